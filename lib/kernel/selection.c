#include "lib/kernel/selection.h"

#include "lib/simd/simd.h"

enum {
    MOST_TERMS = 3,
    /* With fewer matrices held out than this, a choice is mostly noise, and must clearly beat the equal mix.
     */
    FEW_TESTS = 100
};

/* A further term must cut the error by this share, since every term slows each projection. */
#define LEAST_GAIN 0.01
#define USUAL_SHARPNESS 1.0

/* `cells` has the widest range of scales, so it gets them all; other views get the first two. */
static const double sharpnesses[] = {0, USUAL_SHARPNESS, 0.25, 4};

typedef struct {
    const mn_survey *survey;
    mn_selection *selection;
    size_t scored;
    mn_arena arena;
    double *losses; /* for each mixture, each matrix's */
} search;

unsigned mn_views_of(const mn_mixture *mixture) {
    unsigned views = 0;
    for (size_t view = 0; view < mn_view_count; view++)
        if (mixture->counts[view])
            views |= MN_BIT(view);
    return views;
}

/* One row of a view's term, before it is scaled. */
static void term_row(const mn_survey *survey, size_t view, double sharpness, size_t row, double *out) {
    size_t count = survey->plan.count, stride = mn_whole_panels(count);
    const float *products = survey->of[view].products;
    mn_simd()->widen(MNPCA_FLOAT32, (const char *)(products + row * stride), sizeof(float), count, out);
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

static void build_kernel(const mn_survey *survey, mn_mixture *mixture, double *row, double *kernel) {
    size_t count = survey->plan.count;
    for (size_t view = 0; view < mn_view_count; view++) {
        if (!mixture->counts[view])
            continue;
        if (mixture->variances[view] == 0)
            mixture->variances[view] = term_variance(survey, view, mixture->sharpness[view], row);
        for (size_t i = 0; i < count; i++) {
            term_row(survey, view, mixture->sharpness[view], i, row);
            mn_add_scaled(kernel + i * count, mn_term_weight(mixture, view), row, count);
        }
    }
    mn_centre_kernel(&survey->plan, kernel, row);
}

/* Records the best ridge, and its scores, in the mixture. */
static mnpca_status regress_mixture(const mn_run *run, const mn_survey *survey, mn_mixture *mixture,
                                    mn_regression *result) {
    size_t count = survey->plan.count;
    mn_arena arena = mn_arena_new(run);
    double *kernel = mn_doubles(&arena, count + 1, count);
    if (!kernel)
        return mn_no_memory(run->error);
    build_kernel(survey, mixture, kernel + count * count, kernel);
    mnpca_status status = mn_regress_at_best_ridge(run, &survey->plan, kernel, mixture->ridge, result);
    mn_arena_free(&arena);
    mixture->ridge = result->ridge;
    mixture->error = result->error;
    mixture->accuracy = result->accuracy;
    return status;
}

static mnpca_status score_task(const mn_run *run, void *state, size_t index) {
    const search *s = state;
    size_t place = s->scored + index;
    mn_arena arena = mn_arena_new(run);
    mn_regression result = mn_regression_new(&arena, &s->survey->plan);
    result.losses = s->losses + place * s->survey->plan.count;
    mnpca_status status = arena.failed
                              ? mn_no_memory(run->error)
                              : regress_mixture(run, s->survey, &s->selection->tried[place], &result);
    mn_arena_free(&arena);
    return status;
}

/* Scores what has been proposed since the last call, and finds the best of that. */
static mnpca_status score_proposals(const mn_run *run, search *s, size_t *best) {
    const mn_selection *selection = s->selection;
    MN_TRY(mn_parallel(run, selection->count - s->scored, score_task, s));
    for (*best = s->scored; s->scored < selection->count; s->scored++)
        if (selection->tried[s->scored].error < selection->tried[*best].error)
            *best = s->scored;
    return MNPCA_OK;
}

static mn_mixture *propose(search *s, const mn_mixture *base) {
    mn_mixture *mixture = &s->selection->tried[s->selection->count++];
    *mixture = base ? *base : (mn_mixture){.ridge = MN_USUAL_RIDGE};
    return mixture;
}

static void add_term(mn_mixture *mixture, size_t view, double sharpness) {
    mixture->counts[view]++;
    mixture->sharpness[view] = sharpness;
}

static void propose_single_terms(search *s, bool only_usual) {
    for (size_t view = 0; view < mn_view_count; view++) {
        size_t kinds = view == MNPCA_VIEW_CELLS ? sizeof sharpnesses / sizeof *sharpnesses : 2;
        for (size_t kind = 0; kind < kinds && s->survey->views & MN_BIT(view); kind++)
            if (!only_usual || sharpnesses[kind] == USUAL_SHARPNESS)
                add_term(propose(s, NULL), view, sharpnesses[kind]);
    }
}

/* Adds each view's best single term, among the first `singles` tried, to the leader in turn. */
static void propose_additions(search *s, size_t singles, size_t leader) {
    const mn_mixture *tried = s->selection->tried;
    for (size_t view = 0; view < mn_view_count; view++) {
        const mn_mixture *best = NULL;
        for (const mn_mixture *single = tried; single < tried + singles; single++)
            if (single->counts[view] && (!best || single->error < best->error))
                best = single;
        if (!best || mn_views_of(&tried[leader]) == MN_BIT(view))
            continue;
        mn_mixture *mixture = propose(s, &tried[leader]);
        add_term(mixture, view, best->sharpness[view]);
        mixture->variances[view] = best->variances[view];
    }
}

/* Whether `a` has the smaller losses by more than a standard error of their paired difference. */
static bool clearly_beats(const search *s, size_t a, size_t b) {
    const mn_holdout_plan *plan = &s->survey->plan;
    double gain = s->selection->tried[b].error - s->selection->tried[a].error, squares = 0;
    if (!isfinite(gain))
        return gain > 0;
    for (size_t i = 0; i < plan->count; i++) {
        double deviation = s->losses[b * plan->count + i] - s->losses[a * plan->count + i] - gain;
        deviation *= plan->weights[i];
        squares += plan->testable[i] ? deviation * deviation : 0;
    }
    return gain * (double)plan->testable_count > sqrt(squares);
}

static mnpca_status grow_mixture(const mn_run *run, search *s, size_t *leader) {
    const mn_run singly = mn_part(run, NULL, 0, 0.6), adding = mn_part(run, NULL, 0.6, 1);
    propose_single_terms(s, false);
    MN_TRY(score_proposals(&singly, s, leader));
    size_t singles = s->scored;
    for (size_t terms = 1; terms < MOST_TERMS; terms++) {
        const mn_run part = mn_share(&adding, terms - 1, 1, MOST_TERMS - 1);
        size_t best = 0;
        propose_additions(s, singles, *leader);
        if (s->scored == s->selection->count)
            break;
        MN_TRY(score_proposals(&part, s, &best));
        if (!(s->selection->tried[best].error < (1 - LEAST_GAIN) * s->selection->tried[*leader].error))
            break;
        *leader = best;
    }
    return MNPCA_OK;
}

static mnpca_status select_mixture(const mn_run *run, search *s) {
    const mn_run growing = mn_part(run, NULL, 0, 0.95), mixing = mn_part(run, NULL, 0.95, 1);
    size_t tests = s->survey->plan.testable_count, *winner = &s->selection->winner, equal_mix = 0;
    if (tests)
        MN_TRY(grow_mixture(&growing, s, winner));
    if (tests >= FEW_TESTS)
        return MNPCA_OK;
    mn_mixture *mixture = propose(s, NULL);
    for (size_t view = 0; view < mn_view_count; view++)
        if (s->survey->views & MN_BIT(view))
            add_term(mixture, view, USUAL_SHARPNESS);
    MN_TRY(score_proposals(&mixing, s, &equal_mix));
    if (!clearly_beats(s, *winner, equal_mix))
        *winner = equal_mix;
    return MNPCA_OK;
}

static mnpca_status screen(const mn_run *run, search *s) {
    propose_single_terms(s, true);
    return score_proposals(run, s, &s->selection->winner);
}

static mnpca_status run_search(const mn_run *run, const mn_survey *survey, mn_selection *selection,
                               mnpca_status (*strategy)(const mn_run *, search *)) {
    search s = {.survey = survey, .selection = selection, .arena = mn_arena_new(run)};
    selection->count = selection->winner = 0;
    s.losses = mn_doubles(&s.arena, MN_MOST_MIXTURES, survey->plan.count);
    if (!s.losses)
        return mn_no_memory(run->error);
    mnpca_status status = strategy(run, &s);
    mn_arena_free(&s.arena);
    return status;
}

mnpca_status mn_select_mixture(const mn_run *run, const mn_survey *survey, mn_selection *selection) {
    return run_search(run, survey, selection, select_mixture);
}

mnpca_status mn_screen_views(const mn_run *run, const mn_survey *survey, double *error) {
    mn_selection selection;
    *error = INFINITY;
    if (!survey->views)
        return MNPCA_OK;
    MN_TRY(run_search(run, survey, &selection, screen));
    *error = selection.tried[selection.winner].error;
    return MNPCA_OK;
}

double mn_selection_bytes(const mn_workload *work) {
    double kernel = sizeof(double) * (double)work->count * (double)(work->count + MN_MOST_MIXTURES);
    return (double)work->threads * (kernel + mn_regression_bytes(work->count, work->classes));
}
