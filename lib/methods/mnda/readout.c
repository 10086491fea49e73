#include "lib/methods/mnda/readout.h"

#include <float.h>

#include "lib/linalg/dense.h"
#include "lib/linalg/products.h"
#include "lib/sided/sided.h"

enum { MOST_STEPS = 60, MOST_HALVINGS = 30 };

/* Twice the scores' own range. More gains little, and leaves less of the scores' detail. */
#define PULL 2.0
/* Where nothing can be held out. With it, a clear score gives a probability of about 0.99. */
#define USUAL_SHARPNESS 6.0
/* Above zero, so that the scores still order the classes; and finite, where they hardly vary. */
#define LEAST_SHARPNESS 1e-2
#define MOST_SHARPNESS 1e3
/* The multiple of the log shares is drawn toward the usual one, as if by this many matrices. */
#define PRIOR_STRENGTH 1.0
#define SETTLED 1e-9

size_t mn_probabilities(const mn_readout *readout, const double *scores, double *probabilities) {
    size_t count = readout->class_count, best = 0;
    for (size_t c = 0; c < count; c++) {
        probabilities[c] = readout->sharpness * scores[c] + readout->offsets[c];
        if (probabilities[c] > probabilities[best])
            best = c;
    }
    double highest = probabilities[best], total = 0;
    for (size_t c = 0; c < count; c++)
        probabilities[c] = highest - probabilities[c];
    mn_simd()->decay(probabilities, count);
    for (size_t c = 0; c < count; c++)
        total += probabilities[c];
    mn_simd()->scale(probabilities, count, 1 / total);
    return best;
}

void mn_read_features(const mn_readout *readout, double *scores, const double *probabilities,
                      double *features) {
    size_t count = readout->class_count;
    mn_add_scaled(scores, readout->pull, probabilities, count);
    mn_simd()->dots(readout->axes, readout->dims, count, scores, 1, 0, count, features);
    mn_add_scaled(features, -1, readout->mean, readout->dims);
}

void mn_take_scores(const mn_holdout_plan *plan, const double *all, size_t i, double *scores) {
    for (size_t c = 0; c < plan->width; c++)
        scores[c] = all[c * plan->count + i];
}

void mn_walk_readout(mn_stream *stream, size_t classes, size_t dims, mn_readout *readout) {
    if (mn_is_reading(stream)) {
        readout->class_count = classes;
        readout->dims = dims;
    }
    mn_walk_real(stream, &readout->sharpness);
    mn_walk_real(stream, &readout->pull);
    mn_walk_array(stream, &readout->offsets, 1, classes);
    mn_walk_array(stream, &readout->axes, dims, classes);
    mn_walk_array(stream, &readout->mean, 1, dims);
    mn_walk_array(stream, &readout->variances, 1, classes - 1);
}

typedef struct {
    const mn_evidence *evidence;
    const mn_holdout_plan *plan;
    double usual_multiple; /* of the log shares: none, if the classes are to count alike */
    mn_readout *readout;
    mn_arena arena;
    double *log_shares, *scores, *probabilities; /* class_count each */
} readout_job;

/* The calibration's loss, gradient and Hessian in its two parameters. */
typedef struct {
    double at[2], loss, gradient[2], hessian[3];
} point;

static void set_parameters(const readout_job *job, const double at[2]) {
    job->readout->sharpness = at[0];
    for (size_t c = 0; c < job->readout->class_count; c++)
        job->readout->offsets[c] = at[1] * job->log_shares[c];
}

/* As in Platt's scaling, each target leaves a little to the other classes, so that no errors is no certainty.
 */
static void add_matrix(const readout_job *job, size_t i, point *p) {
    size_t count = job->readout->class_count, truth = mn_class_at(job->plan, i);
    double means[2] = {0}, weight = job->plan->weights[i],
           doubt = 2 / ((double)job->plan->testable_count + 2);
    for (size_t c = 0; c < count; c++) {
        double probability = job->probabilities[c], x[2] = {job->scores[c], job->log_shares[c]};
        double target = (1 - doubt) * (c == truth) + doubt / (double)count;
        p->loss -= weight * target * log(fmax(probability, DBL_MIN));
        for (int k = 0; k < 2; k++) {
            means[k] += probability * x[k];
            p->gradient[k] += weight * (probability - target) * x[k];
        }
        p->hessian[0] += weight * probability * x[0] * x[0];
        p->hessian[1] += weight * probability * x[0] * x[1];
        p->hessian[2] += weight * probability * x[1] * x[1];
    }
    p->hessian[0] -= weight * means[0] * means[0];
    p->hessian[1] -= weight * means[0] * means[1];
    p->hessian[2] -= weight * means[1] * means[1];
}

static point evaluate(const readout_job *job, double sharpness, double multiple) {
    const mn_holdout_plan *plan = job->plan;
    double stray = multiple - job->usual_multiple;
    point p = {.at = {fmin(MOST_SHARPNESS, fmax(LEAST_SHARPNESS, sharpness)), multiple},
               .loss = PRIOR_STRENGTH * stray * stray / 2,
               .gradient = {0, PRIOR_STRENGTH * stray},
               .hessian = {SETTLED, 0, PRIOR_STRENGTH}};
    set_parameters(job, p.at);
    for (size_t i = 0; i < plan->count; i++) {
        if (!plan->testable[i])
            continue;
        mn_take_scores(plan, job->evidence->held_out, i, job->scores);
        mn_probabilities(job->readout, job->scores, job->probabilities);
        add_matrix(job, i, &p);
    }
    return p;
}

/* Newton's step; or, where that would push the sharpness past a bound that it is at, the multiple's own. */
static void find_step(const point *p, double step[2]) {
    double determinant = p->hessian[0] * p->hessian[2] - p->hessian[1] * p->hessian[1];
    step[0] = (p->hessian[1] * p->gradient[1] - p->hessian[2] * p->gradient[0]) / determinant;
    step[1] = (p->hessian[1] * p->gradient[0] - p->hessian[0] * p->gradient[1]) / determinant;
    if (p->at[0] == (step[0] < 0 ? LEAST_SHARPNESS : MOST_SHARPNESS)) {
        step[0] = 0;
        step[1] = -p->gradient[1] / p->hessian[2];
    }
}

static mnpca_status calibrate(const mn_run *run, const readout_job *job) {
    point best = evaluate(job, job->plan->testable_count ? 1 : USUAL_SHARPNESS, job->usual_multiple);
    for (int round = 0; round < MOST_STEPS && job->plan->testable_count; round++) {
        double step[2], before = best.loss;
        find_step(&best, step);
        for (int halving = 0; halving < MOST_HALVINGS && best.loss == before; halving++) {
            MN_TRY(mn_report(run, 0));
            point next =
                evaluate(job, best.at[0] + ldexp(step[0], -halving), best.at[1] + ldexp(step[1], -halving));
            if (next.loss < best.loss)
                best = next;
            else if (next.loss - best.loss < SETTLED * before)
                break;
        }
        if (before - best.loss < SETTLED * before)
            break;
    }
    set_parameters(job, best.at);
    return MNPCA_OK;
}

/* Writes the overall mean of s + pull p, and each class's difference from it times the root of its share. */
static void find_class_means(const readout_job *job, double *overall, double *means) {
    const mn_holdout_plan *plan = job->plan;
    size_t count = plan->width;
    for (size_t i = 0; i < plan->count; i++) {
        size_t class = mn_class_at(plan, i);
        mn_take_scores(plan, job->evidence->fitted, i, job->scores);
        mn_probabilities(job->readout, job->scores, job->probabilities);
        mn_add_scaled(job->scores, PULL, job->probabilities, count);
        double share = mn_stands_for(plan, i) / (double)plan->sample.targets->sizes[class];
        mn_add_scaled(means + class * count, share, job->scores, count);
    }
    for (size_t c = 0; c < count; c++)
        mn_add_scaled(overall, exp(job->log_shares[c]), means + c * count, count);
    for (size_t c = 0; c < count; c++) {
        mn_add_scaled(means + c * count, -1, overall, count);
        mn_simd()->scale(means + c * count, count, exp(job->log_shares[c] / 2));
    }
}

static mnpca_status fit_axes(const mn_run *run, readout_job *job) {
    mn_readout *readout = job->readout;
    size_t count = readout->class_count;
    double *overall = mn_doubles(&job->arena, 1, count), *means = mn_doubles(&job->arena, count, count);
    double *between = mn_doubles(&job->arena, count, count), *values = mn_doubles(&job->arena, 1, count);
    if (job->arena.failed)
        return mn_no_memory(run->error);
    find_class_means(job, overall, means);
    /* Scores and probabilities have constant sums. This puts that direction last, whatever else is flat. */
    for (size_t k = 0; k < count * count; k++)
        between[k] = -1 / (double)count;
    MN_TRY(mn_accumulate_products(run, &(mn_product){means, means, between, 1, false}, 1, count, count));
    MN_TRY(mn_all_eigenpairs(run, between, count, values));
    for (size_t j = 0; j + 1 < count; j++)
        readout->variances[j] = fmax(0, values[count - 1 - j]);
    for (size_t j = 0; j < readout->dims; j++) {
        const double *vector = between + (count - 1 - j) * count;
        mn_add_scaled(readout->axes + j * count, mn_sign_of(vector, count, NULL, 0), vector, count);
        readout->mean[j] = mn_dot(readout->axes + j * count, overall, count);
    }
    return MNPCA_OK;
}

static mnpca_status fit_readout(const mn_run *run, readout_job *job) {
    const mn_targets *classes = job->plan->sample.targets;
    job->log_shares = mn_doubles(&job->arena, 1, classes->width);
    job->scores = mn_doubles(&job->arena, 1, classes->width);
    job->probabilities = mn_doubles(&job->arena, 1, classes->width);
    if (job->arena.failed)
        return mn_no_memory(run->error);
    for (size_t c = 0; c < classes->width; c++)
        job->log_shares[c] = log((double)classes->sizes[c] / (double)classes->count);
    job->usual_multiple = !classes->balanced;
    MN_TRY(calibrate(run, job));
    return fit_axes(run, job);
}

mnpca_status mn_fit_readout(const mn_run *run, const mn_evidence *evidence, size_t dims, mn_arena *arena,
                            mn_readout *readout) {
    size_t count = evidence->plan.width;
    *readout = (mn_readout){.class_count = count,
                            .dims = dims,
                            .pull = PULL,
                            .offsets = mn_doubles(arena, 1, count),
                            .axes = mn_doubles(arena, dims, count),
                            .mean = mn_doubles(arena, 1, dims),
                            .variances = mn_doubles(arena, 1, count - 1)};
    if (arena->failed)
        return mn_no_memory(run->error);
    readout_job job = {
        .evidence = evidence, .plan = &evidence->plan, .readout = readout, .arena = mn_arena_new(run)};
    mnpca_status status = fit_readout(run, &job);
    mn_arena_free(&job.arena);
    return status;
}

double mn_readout_bytes(size_t class_count, size_t count) {
    return sizeof(double) *
           (4.0 * (double)(class_count * class_count) + 2.0 * (double)(class_count + 1) * (double)count);
}
