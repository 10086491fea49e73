#include "lib/kernel/selection.h"

#include "lib/kernel/blending.h"

enum { MOST_TERMS = 3 };

/* `cells` has the widest range of scales, so it gets them all; other views get the first two. */
static const double sharpnesses[] = {0, MN_USUAL_SHARPNESS, 0.25, 4};

static void propose_single_terms(mn_mixture_search *s, bool only_usual) {
    for (size_t view = 0; view < mn_view_count; view++) {
        size_t kinds = view == MNPCA_VIEW_CELLS ? sizeof sharpnesses / sizeof *sharpnesses : 2;
        for (size_t kind = 0; kind < kinds && s->survey->views & MN_BIT(view); kind++)
            if (!only_usual || sharpnesses[kind] == MN_USUAL_SHARPNESS)
                mn_add_term(mn_propose(s, NULL), view, sharpnesses[kind]);
    }
}

/* Adds each view's best single term, among the first `singles` tried, to the leader in turn. */
static void propose_additions(mn_mixture_search *s, size_t singles, size_t leader) {
    const mn_mixture *tried = s->selection->tried;
    for (size_t view = 0; view < mn_view_count; view++) {
        const mn_mixture *best = NULL;
        for (const mn_mixture *single = tried; single < tried + singles; single++)
            if (single->counts[view] && (!best || single->error < best->error))
                best = single;
        if (!best || mn_views_of(&tried[leader]) == MN_BIT(view))
            continue;
        mn_mixture *mixture = mn_propose(s, &tried[leader]);
        mn_add_term(mixture, view, best->sharpness[view]);
        mixture->variances[view] = best->variances[view];
    }
}

/* Whether `a` has the smaller losses by more than a standard error of their paired difference. */
static bool clearly_beats(const mn_mixture_search *s, size_t a, size_t b) {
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

static mnpca_status grow_mixture(const mn_run *run, mn_mixture_search *s, size_t *leader) {
    const mn_run singly = mn_part(run, NULL, 0, 0.6), adding = mn_part(run, NULL, 0.6, 1);
    propose_single_terms(s, false);
    MN_TRY(mn_score_proposals(&singly, s, leader));
    size_t singles = s->scored;
    for (size_t terms = 1; terms < MOST_TERMS; terms++) {
        const mn_run part = mn_share(&adding, terms - 1, 1, MOST_TERMS - 1);
        size_t best = 0;
        propose_additions(s, singles, *leader);
        if (s->scored == s->selection->count)
            break;
        MN_TRY(mn_score_proposals(&part, s, &best));
        if (!(s->selection->tried[best].error < (1 - MN_LEAST_GAIN) * s->selection->tried[*leader].error))
            break;
        *leader = best;
    }
    return MNPCA_OK;
}

static mnpca_status select_mixture(const mn_run *run, mn_mixture_search *s) {
    const mn_run growing = mn_part(run, NULL, 0, 0.95), mixing = mn_part(run, NULL, 0.95, 1);
    size_t tests = s->survey->plan.testable_count, *winner = &s->selection->winner, equal_mix = 0;
    if (tests)
        MN_TRY(grow_mixture(&growing, s, winner));
    /* Among few tests a choice is mostly noise, and must clearly beat the equal mix. */
    if (tests >= MN_FEW_TESTS)
        return MNPCA_OK;
    mn_mixture *mixture = mn_propose(s, NULL);
    for (size_t view = 0; view < mn_view_count; view++)
        if (s->survey->views & MN_BIT(view))
            mn_add_term(mixture, view, MN_USUAL_SHARPNESS);
    MN_TRY(mn_score_proposals(&mixing, s, &equal_mix));
    if (!clearly_beats(s, *winner, equal_mix))
        *winner = equal_mix;
    return MNPCA_OK;
}

static mnpca_status screen(const mn_run *run, mn_mixture_search *s) {
    if (mn_blends(s->survey->views))
        mn_propose_blend(s);
    else
        propose_single_terms(s, true);
    return mn_score_proposals(run, s, &s->selection->winner);
}

static mnpca_status run_search(const mn_run *run, mn_survey *survey, mn_selection *selection,
                               mnpca_status (*strategy)(const mn_run *, mn_mixture_search *)) {
    mn_mixture_search s = {.survey = survey, .selection = selection, .arena = mn_arena_new(run)};
    selection->count = selection->winner = 0;
    s.losses = mn_doubles(&s.arena, MN_MOST_MIXTURES, survey->plan.count);
    if (!s.losses)
        return mn_no_memory(run->error);
    mnpca_status status = strategy(run, &s);
    mn_arena_free(&s.arena);
    return status;
}

mnpca_status mn_select_mixture(const mn_run *run, mn_survey *survey, mn_selection *selection) {
    return run_search(run, survey, selection, mn_blends(survey->views) ? mn_blend : select_mixture);
}

mnpca_status mn_screen_views(const mn_run *run, mn_survey *survey, double *error) {
    mn_selection selection;
    *error = INFINITY;
    if (!survey->views)
        return MNPCA_OK;
    MN_TRY(run_search(run, survey, &selection, screen));
    *error = selection.tried[selection.winner].error;
    return MNPCA_OK;
}

double mn_selection_bytes(const mn_workload *work, bool blends) {
    double kernel = sizeof(double) * (double)work->count * (double)(work->count + MN_MOST_MIXTURES);
    /* A blend keeps its leader's kernel, and the products of the bands that it tries. */
    double kept = blends * (1 + MN_MOST_PARTS) * kernel;
    return kept + (double)work->threads * (kernel + mn_regression_bytes(work->count, mn_target_width(work)));
}
