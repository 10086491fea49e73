#include "lib/kernel/blending.h"

enum {
    PARTS = 2, /* of each view in the equal mix. A boost is half of that mix. */
    MOST_BOOSTS = 3,
    CONTENDERS = 5, /* views that stay in the running after the first round */
    MOST_HALVINGS = 2,
    LEAST_EASY_TESTS = 20
};

/* Wide, since these views are long and their distances much alike. */
#define SOFT_SHARPNESS 0.35
/* The usual ridge for so wide a kernel. */
#define FIRST_RIDGE 0.01
/* A mixture that makes no mistake, and leaves at most this share of the variance, needs nothing more. */
#define EASY_ERROR 0.04

static bool is_soft(size_t view) {
    return mn_views[view].family->softness > 0;
}

bool mn_blends(unsigned views) {
    for (size_t view = 0; view < mn_view_count; view++)
        if (views & MN_BIT(view) && is_soft(view))
            return true;
    return false;
}

static void add_parts(mn_mixture *mixture, size_t view, size_t parts) {
    mixture->counts[view] += parts;
    mixture->sharpness[view] = is_soft(view) ? SOFT_SHARPNESS : MN_USUAL_SHARPNESS;
}

mn_mixture mn_equal_mix(unsigned views) {
    mn_mixture mixture = {.ridge = FIRST_RIDGE};
    for (size_t view = 0; view < mn_view_count; view++)
        if (views & MN_BIT(view))
            add_parts(&mixture, view, PARTS);
    return mixture;
}

void mn_propose_blend(mn_mixture_search *s) {
    unsigned mixed = MN_BIT(MNPCA_VIEW_CELLS);
    for (size_t view = 0; view < mn_view_count; view++)
        mixed |= is_soft(view) ? MN_BIT(view) : 0;
    const mn_mixture equal = mn_equal_mix(s->survey->views & mixed);
    mn_propose(s, &equal);
}

static const mn_mixture *leader_of(const mn_mixture_search *s) {
    return &s->selection->tried[s->selection->winner];
}

static mnpca_status lead_with(const mn_run *run, mn_mixture_search *s, size_t winner) {
    s->selection->winner = winner;
    return mn_set_base(run, s, leader_of(s));
}

/* The views whose proposals, from `first` on and in their order, came out best. */
static unsigned best_views(const mn_selection *selection, size_t first, unsigned proposed) {
    unsigned best = 0;
    const mn_mixture *own = selection->tried + first;
    for (size_t view = 0; view < mn_view_count; view++) {
        if (!(proposed & MN_BIT(view)))
            continue;
        size_t better = 0;
        for (const mn_mixture *other = selection->tried + first; other < selection->tried + selection->count;
             other++)
            better += other->error < own->error || (other->error == own->error && other < own);
        best |= better < CONTENDERS ? MN_BIT(view) : 0;
        own++;
    }
    return best;
}

static mnpca_status boost(const mn_run *run, mn_mixture_search *s) {
    size_t parts = (size_t)__builtin_popcount(mn_views_of(leader_of(s)));
    unsigned contenders = s->survey->views;
    for (size_t round = 0; round < MOST_BOOSTS && __builtin_popcount(contenders) > 1; round++) {
        const mn_run part = mn_share(run, round ? round + 1 : 0, round ? 1 : 2, MOST_BOOSTS + 1);
        size_t first = s->selection->count, best = 0;
        for (size_t view = 0; view < mn_view_count; view++)
            if (contenders & MN_BIT(view))
                add_parts(mn_propose(s, leader_of(s)), view, parts);
        MN_TRY(mn_score_proposals(&part, s, &best));
        if (!(s->selection->tried[best].error < (1 - MN_LEAST_GAIN) * leader_of(s)->error))
            break;
        MN_TRY(lead_with(run, s, best));
        contenders = best_views(s->selection, first, contenders);
    }
    return MNPCA_OK;
}

static double target_variance(const mn_holdout_plan *plan) {
    double variance = 0;
    for (size_t i = 0; i < plan->count; i++)
        for (size_t c = 0; c < plan->width; c++) {
            double deviation = mn_target_at(plan, i, c) - plan->means[c];
            variance += plan->weights[i] * deviation * deviation / (double)plan->count;
        }
    return variance;
}

/* What a cheaper mixture must do to take the leader's place. */
typedef struct {
    double most_error, easy_error; /* 0 where the tests are too few to tell */
} standard;

static bool is_good_enough(const standard *bar, const mn_mixture *mixture) {
    return mixture->error < bar->most_error || (mixture->accuracy == 1 && mixture->error < bar->easy_error);
}

static unsigned family_of(size_t view) {
    unsigned views = 0;
    for (size_t other = 0; other < mn_view_count; other++)
        views |= mn_views[other].family == mn_views[view].family ? MN_BIT(other) : 0;
    return views;
}

static unsigned costliest_family(mn_survey *survey, unsigned views) {
    unsigned costliest = 0;
    double most = -1;
    for (size_t view = 0; view < mn_view_count; view++) {
        if (!(views & MN_BIT(view)))
            continue;
        double flops = mn_views[view].family->cost(mn_lens_of(&survey->viewer, view), 1, 1).flops;
        if (flops > most) {
            most = flops;
            costliest = family_of(view);
        }
    }
    return costliest;
}

static mnpca_status drop_families(const mn_run *run, mn_mixture_search *s, const standard *bar) {
    for (unsigned left = mn_views_of(leader_of(s)), family = 0; left; left &= ~family) {
        family = costliest_family(s->survey, left);
        if (!(mn_views_of(leader_of(s)) & ~family))
            break;
        mn_mixture *lighter = mn_propose(s, leader_of(s));
        for (size_t view = 0; view < mn_view_count; view++)
            if (family & MN_BIT(view))
                lighter->counts[view] = 0;
        size_t place = 0;
        MN_TRY(mn_score_proposals(run, s, &place));
        if (is_good_enough(bar, lighter))
            MN_TRY(lead_with(run, s, place));
    }
    return MNPCA_OK;
}

/* Scores the leader on some bands of one family, and narrows the survey to them if that is good enough. */
static mnpca_status try_bands(const mn_run *run, mn_mixture_search *s, const standard *bar, mn_bands bands) {
    mn_survey *whole = s->survey, narrowed;
    mnpca_status status = mn_narrow_survey(run, whole, bands, &narrowed);
    mn_mixture *mixture = mn_propose(s, leader_of(s));
    for (size_t view = 0; view < mn_view_count; view++)
        if (bands.views & MN_BIT(view))
            mixture->variances[view] = 0;
    size_t place = 0;
    s->survey = &narrowed;
    if (status == MNPCA_OK)
        status = mn_score_proposals(run, s, &place);
    s->survey = whole;
    if (status == MNPCA_OK && is_good_enough(bar, mixture)) {
        mn_adopt_narrowed(whole, bands, &narrowed);
        s->selection->winner = place;
    }
    mn_arena_free(&narrowed.arena);
    return status;
}

static mnpca_status drop_bands(const mn_run *run, mn_mixture_search *s, const standard *bar, size_t view) {
    const mn_lens *lens = mn_lens_of(&s->survey->viewer, view);
    unsigned views = family_of(view) & mn_views_of(leader_of(s));
    for (size_t round = 0, total = 0; round < MOST_HALVINGS && total != lens->family->band_count(lens);
         round++) {
        total = lens->family->band_count(lens);
        size_t half = mn_pieces(total, 2);
        for (size_t side = 0; side < 2 && total > 1 && total == lens->family->band_count(lens); side++)
            MN_TRY(try_bands(run, s, bar, (mn_bands){views, side * (total - half), half, total}));
    }
    return MNPCA_OK;
}

static mnpca_status prune(const mn_run *run, mn_mixture_search *s) {
    const mn_holdout_plan *plan = &s->survey->plan;
    size_t tests = mn_min(plan->testable_count, plan->unit_count);
    const standard bar = {
        .most_error = tests >= MN_FEW_TESTS ? leader_of(s)->error : 0,
        .easy_error = plan->testable_count >= LEAST_EASY_TESTS ? EASY_ERROR * target_variance(plan) : 0};
    if (bar.most_error == 0 && !is_good_enough(&bar, leader_of(s)))
        return MNPCA_OK;
    MN_TRY(drop_families(run, s, &bar));
    /* A narrowed term is another one, so the base's sum serves no longer. */
    s->base = NULL;
    for (size_t view = 0; view < mn_view_count; view++)
        if (leader_of(s)->counts[view] && mn_views[view].family->band_count)
            return drop_bands(run, s, &bar, view);
    return MNPCA_OK;
}

mnpca_status mn_blend(const mn_run *run, mn_mixture_search *s) {
    const mn_run starting = mn_part(run, NULL, 0, 0.1), boosting = mn_part(run, NULL, 0.1, 0.7);
    const mn_run pruning = mn_part(run, NULL, 0.7, 1);
    size_t equal = 0;
    mn_propose_blend(s);
    MN_TRY(mn_score_proposals(&starting, s, &equal));
    MN_TRY(lead_with(run, s, equal));
    if (!s->survey->plan.testable_count || !isfinite(leader_of(s)->error))
        return MNPCA_OK;
    MN_TRY(boost(&boosting, s));
    return prune(&pruning, s);
}
