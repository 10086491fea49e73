#include "lib/kernel/mixture.h"

#include <string.h>

#include "lib/linalg/dense.h"
#include "lib/simd/simd.h"

unsigned mn_views_of(const mn_mixture *mixture) {
    unsigned views = 0;
    for (size_t view = 0; view < mn_view_count; view++)
        if (mixture->counts[view])
            views |= MN_BIT(view);
    return views;
}

/* One row of a view's term up to the diagonal, before it is scaled. */
static void term_row(const mn_survey *survey, size_t view, double sharpness, size_t row, double *out) {
    size_t count = row + 1, stride = mn_whole_panels(survey->plan.count);
    const float *products = survey->of[view].products;
    mn_widen_floats(products + row * stride, count, out);
    if (sharpness == 0)
        return;
    double own = out[row];
    for (size_t col = 0; col < count; col++) {
        double half_distance = 0.5 * (own + survey->of[view].squares[col]) - out[col];
        out[col] = half_distance > 0 ? sharpness * half_distance : 0;
    }
    mn_simd()->decay(out, count);
}

/* The mean of the term's centred diagonal. A linear term's is 1, as the view is scaled. */
static double term_variance(const mn_survey *survey, size_t view, double sharpness, double *row) {
    size_t count = survey->plan.count;
    if (sharpness == 0)
        return 1;
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        term_row(survey, view, sharpness, i, row);
        for (size_t col = 0; col < i; col++)
            total += 2 * (1 - row[col]);
    }
    return total / (double)(count * count);
}

static size_t count_terms(const mn_mixture *mixture) {
    size_t terms = 0;
    for (size_t view = 0; view < mn_view_count; view++)
        terms += mixture->counts[view];
    return terms;
}

double mn_term_weight(const mn_mixture *mixture, size_t view) {
    return (double)mixture->counts[view] / (double)count_terms(mixture) / mixture->variances[view];
}

static void find_variances(const mn_survey *survey, mn_mixture *mixture, double *row) {
    for (size_t view = 0; view < mn_view_count; view++)
        if (mixture->counts[view] && mixture->variances[view] == 0)
            mixture->variances[view] = term_variance(survey, view, mixture->sharpness[view], row);
}

mnpca_status mn_find_variances(const mn_run *run, const mn_survey *survey, mn_mixture *mixture) {
    mn_arena arena = mn_arena_new(run);
    double *row = mn_doubles(&arena, 1, survey->plan.count);
    if (!row)
        return mn_no_memory(run->error);
    find_variances(survey, mixture, row);
    mn_arena_free(&arena);
    return MNPCA_OK;
}

/* Adds the mixture's terms, each as often as it has it more than the base, to a lower triangle. */
static void add_terms(const mn_survey *survey, const mn_mixture *mixture, const mn_mixture *base, double *row,
                      double *sum) {
    size_t count = survey->plan.count;
    for (size_t view = 0; view < mn_view_count; view++) {
        double more = (double)mixture->counts[view] - (double)(base ? base->counts[view] : 0);
        for (size_t i = 0; i < count && more != 0; i++) {
            term_row(survey, view, mixture->sharpness[view], i, row);
            mn_add_scaled(sum + i * count, more / mixture->variances[view], row, i + 1);
        }
    }
}

mnpca_status mn_set_base(const mn_run *run, mn_mixture_search *s, const mn_mixture *base) {
    size_t count = s->survey->plan.count;
    if (!s->base_sum)
        s->base_sum = mn_doubles(&s->arena, count + 1, count);
    if (!s->base_sum)
        return mn_no_memory(run->error);
    add_terms(s->survey, base, s->base, s->base_sum + count * count, s->base_sum);
    s->base = base;
    return MNPCA_OK;
}

/* Records the ridge, and its scores, in the mixture. */
static mnpca_status regress_mixture(const mn_run *run, const mn_mixture_search *s, mn_mixture *mixture,
                                    mn_regression *result) {
    const mn_holdout_plan *plan = &s->survey->plan;
    size_t count = plan->count;
    mn_arena arena = mn_arena_new(run);
    double *kernel = mn_doubles(&arena, count + 1, count);
    if (!kernel)
        return mn_no_memory(run->error);
    double *row = kernel + count * count;
    if (s->base)
        memcpy(kernel, s->base_sum, count * count * sizeof *kernel);
    find_variances(s->survey, mixture, row);
    add_terms(s->survey, mixture, s->base, row, kernel);
    mn_mirror(kernel, count);
    mn_simd()->scale(kernel, count * count, 1 / (double)count_terms(mixture));
    mn_centre_kernel(plan, kernel, row);
    mnpca_status status =
        (s->base ? mn_regress : mn_regress_at_best_ridge)(run, plan, kernel, mixture->ridge, result);
    mn_arena_free(&arena);
    mixture->ridge = result->ridge;
    mixture->error = result->error;
    mixture->accuracy = result->accuracy;
    return status;
}

static mnpca_status score_task(const mn_run *run, void *state, size_t index) {
    const mn_mixture_search *s = state;
    size_t place = s->scored + index;
    mn_arena arena = mn_arena_new(run);
    mn_regression result = mn_regression_new(&arena, &s->survey->plan);
    result.losses = s->losses + place * s->survey->plan.count;
    mnpca_status status = arena.failed ? mn_no_memory(run->error)
                                       : regress_mixture(run, s, &s->selection->tried[place], &result);
    mn_arena_free(&arena);
    return status;
}

mnpca_status mn_score_proposals(const mn_run *run, mn_mixture_search *s, size_t *best) {
    const mn_selection *selection = s->selection;
    size_t count = selection->count - s->scored;
    /* A lone one spreads its own steps over the threads. */
    MN_TRY(count == 1 ? score_task(run, s, 0) : mn_parallel(run, count, score_task, s));
    for (*best = s->scored; s->scored < selection->count; s->scored++)
        if (selection->tried[s->scored].error < selection->tried[*best].error)
            *best = s->scored;
    return MNPCA_OK;
}

mn_mixture *mn_propose(mn_mixture_search *s, const mn_mixture *from) {
    mn_mixture *mixture = &s->selection->tried[s->selection->count++];
    *mixture = from ? *from : (mn_mixture){.ridge = MN_USUAL_RIDGE};
    return mixture;
}

void mn_add_term(mn_mixture *mixture, size_t view, double sharpness) {
    mixture->counts[view]++;
    mixture->sharpness[view] = sharpness;
}
