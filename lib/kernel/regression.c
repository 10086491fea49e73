#include "lib/kernel/regression.h"

/* Past so many matrices, the survey's ridge stands unless it fails. */
enum { MOST_SEARCHED = 2500 };

/* Shifts that follow the targets by less than this, beyond what single matrices do, change next to nothing.
 */
#define LEAST_SHIFT 0.02

mn_scorer mn_scorer_new(mn_arena *arena, size_t width, size_t landmarks) {
    return (mn_scorer){.width = width,
                       .weights = mn_doubles(arena, width, landmarks),
                       .biases = mn_doubles(arena, 1, width)};
}

void mn_centre_scores(const mn_scorer *scorer, const double *mean, size_t landmarks) {
    for (size_t c = 0; c < scorer->width; c++)
        scorer->biases[c] = -mn_dot(scorer->weights + c * landmarks, mean, landmarks);
}

void mn_score(const mn_scorer *scorer, const double *values, size_t count, size_t landmarks, double *scores) {
    mn_simd()->dots(values, count, landmarks, scorer->weights, scorer->width, landmarks, landmarks, scores);
    for (size_t i = 0; i < count; i++)
        mn_add_scaled(scores + i * scorer->width, 1, scorer->biases, scorer->width);
}

void mn_walk_scorer(mn_stream *stream, size_t width, size_t landmarks, mn_scorer *scorer) {
    if (mn_is_reading(stream))
        scorer->width = width;
    mn_walk_array(stream, &scorer->weights, width, landmarks);
    mn_walk_array(stream, &scorer->biases, 1, width);
}

/* Of some scores on the centred targets. */
static double slope_of(const mn_holdout_plan *plan, const double *scores) {
    double products = 0, squares = 0;
    for (size_t c = 0; c < plan->width; c++)
        for (size_t i = 0; i < plan->count; i++) {
            double target = mn_target_at(plan, i, c) - plan->means[c],
                   weight = plan->testable[i] * plan->weights[i];
            products += weight * target * scores[c * plan->count + i];
            squares += weight * target * target;
        }
    return squares > 0 ? products / squares : 0;
}

/* Holding out a large unit of one class makes that class rarer. A fit that knows nothing passes all of that
 * shift on to its predictions, which is why scores leave the mean out. One whose scores follow the targets
 * with a slope b passes on only 1 - b of it, so leaving all of it out would favour the right class. */
void mn_correct_for_shifts(const mn_evidence *evidence) {
    const mn_holdout_plan *plan = &evidence->plan;
    double leak = -slope_of(plan, evidence->shifts);
    if (leak < LEAST_SHIFT + 2 / (double)plan->count)
        return;
    double slope = fmax(0, fmin(1, slope_of(plan, evidence->held_out) / (1 + leak)));
    mn_add_scaled(evidence->held_out, slope, evidence->shifts, plan->width * plan->count);
}

static void find_shifts(const mn_evidence *evidence, double *means) {
    const mn_holdout_plan *plan = &evidence->plan;
    for (size_t unit = 0; unit < plan->unit_count && plan->testable_count; unit++) {
        mn_means_without(plan, unit, means);
        for (size_t place = plan->starts[unit]; place < plan->starts[unit + 1]; place++)
            for (size_t c = 0; c < plan->width; c++)
                evidence->shifts[c * plan->count + plan->members[place]] = means[c] - plan->means[c];
    }
}

static mnpca_status regress_exactly(const mn_run *run, mn_regression_job *job, mn_arena *arena) {
    mn_evidence *evidence = &job->evidence;
    const mn_holdout_plan *plan = &evidence->plan;
    size_t count = job->sample->count;
    const mn_run placing = mn_part(run, NULL, 0, 0.25), evaluating = mn_part(run, NULL, 0.25, 0.35);
    const mn_run solving = mn_part(run, NULL, 0.35, 1);
    MN_TRY(mn_set_landmarks(&placing, job->sample, job->kept, job->kernel));
    MN_TRY(mn_plan_holdout(run, job->sample, job->scratch, &evidence->plan));
    job->scorer = mn_scorer_new(job->kept, plan->width, count);
    mn_regression result = mn_regression_new(job->scratch, plan);
    double *kernel = mn_doubles(arena, count, count),
           *means = mn_doubles(arena, 1, mn_max(count, plan->width));
    evidence->shifts = mn_doubles(job->scratch, plan->width, count);
    if (arena->failed || job->scratch->failed || job->kept->failed)
        return mn_no_memory(run->error);
    MN_TRY(mn_kernel_of_landmarks(&evaluating, job->kernel, kernel));
    mn_centre_kernel(plan, kernel, means);
    if (count > MOST_SEARCHED)
        MN_TRY(mn_regress(&solving, plan, kernel, job->ridge, &result));
    if (!isfinite(result.error))
        MN_TRY(mn_regress_at_best_ridge(&solving, plan, kernel, job->ridge, &result));
    if (!isfinite(result.error))
        return mn_no_convergence(run->error, "dpotrf");

    /* A weighted residual is the ridge times its coefficient, so the fitted scores need no product. */
    job->ridge = result.ridge;
    for (size_t c = 0; c < plan->width; c++)
        for (size_t i = 0; i < count; i++) {
            double *coefficient = &result.coefficients[c * count + i];
            job->scorer.weights[c * count + i] = *coefficient;
            *coefficient =
                mn_target_at(plan, i, c) - plan->means[c] - result.ridge * *coefficient / plan->weights[i];
        }
    mn_centre_scores(&job->scorer, means, count);
    evidence->fitted = result.coefficients;
    evidence->held_out = result.held_out;
    find_shifts(evidence, means);
    return MNPCA_OK;
}

mnpca_status mn_regress_exactly(const mn_run *run, mn_regression_job *job) {
    mn_arena arena = mn_arena_new(run);
    mnpca_status status = regress_exactly(run, job, &arena);
    mn_arena_free(&arena);
    return status;
}
