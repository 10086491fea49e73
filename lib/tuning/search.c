/* The search: which candidates to try, in what order, and the refit of the winner. */
#include <string.h>

#include "lib/holdout/verdict.h"
#include "lib/tuning/plan.h"
#include "lib/tuning/tuning.h"

/* Roughly: the search costs as much as so many fits of its subsample. */
enum { SEARCH_COST = 20, LEAST_REFITS = 3 };

/* The share of the search's time that its one pass of SVDs takes. */
#define SVD_SHARE 0.03

static bool same_setting(const mnpca_options *a, const mnpca_options *b) {
    for (int option = 0; option < mn_option_count; option++)
        if (mn_option(a, option, 0) != mn_option(b, option, 0))
            return false;
    return true;
}

static void propose(mn_search *s, const mnpca_options *options) {
    for (size_t i = 0; i < s->table.count; i++)
        if (same_setting(&s->table.trials[i].options, options))
            return;
    if (s->table.count == MN_MAX_TRIALS || mn_check_options(options, &s->work, NULL) != MNPCA_OK)
        return;
    mn_trial *trial = &s->table.trials[s->table.count++];
    trial->options = *options;
    mn_give_shapes(s, trial);
    trial->outcomes = mn_allocate(&s->arena, trial->shape_count * s->data.folds.repeats * s->data.folds.count,
                                  sizeof(mn_outcome));
}

static mnpca_status score_proposals(const mn_run *run, mn_search *s, double from, double to) {
    if (s->arena.failed)
        return mn_no_memory(run->error);
    mn_run part = mn_part(run, NULL, from, to);
    size_t first = s->scored;
    s->scored = s->table.count;
    return mn_run_trials(&part, &s->data, s->table.trials + first, s->table.count - first);
}

static void propose_nearby_scales(mn_search *s, size_t trial, double factor) {
    const mnpca_options base = s->table.trials[trial].options;
    double scale = mn_option(&base, MNPCA_SIGMA2_SCALE, 0);
    for (int up = 0; up < 2; up++) {
        mnpca_options options = mn_varied(s, &base, MNPCA_SIGMA2_SCALE, up ? scale * factor : scale / factor);
        propose(s, &options);
    }
}

static void propose_rank_and_epsilon(mn_search *s, size_t trial) {
    static const double settings[MN_RANK_SETTINGS][2] = {{2, 0.02}, {2, 0.001}, {1, 0.2},
                                                         {4, 0.2},  {4, 0.02},  {MN_DEEPEST_RANK, 0.001}};
    const mnpca_options base = s->table.trials[trial].options;
    for (size_t i = 0; i < MN_RANK_SETTINGS; i++) {
        mnpca_options ranked =
            mn_varied(s, &base, MNPCA_RANK, fmin(settings[i][0], (double)mn_min(s->work.rows, s->work.cols)));
        mnpca_options options = mn_varied(s, &ranked, MNPCA_EPSILON, settings[i][1]);
        propose(s, &options);
    }
}

/* Coarse to fine. Trials before `plain_end` are the untuned ones, and the last of them is the default. */
static mnpca_status explore(const mn_run *run, mn_search *s, size_t *plain_end) {
    if (s->has_rival)
        propose(s, &s->rival);
    mnpca_options plain = *s->request;
    for (int option = MNPCA_PARITY; option < mn_option_count; option++)
        plain = mn_varied(s, &plain, option, mn_option(&plain, option, 0));
    plain = mn_varied(s, &plain, MNPCA_RANK,
                      (double)mn_min(mn_rank_of(s->request), mn_min(s->work.rows, s->work.cols)));
    size_t first = s->table.count;
    propose(s, &plain);
    *plain_end = s->table.count;
    for (int parity = MNPCA_ODD; parity <= MNPCA_EVEN; parity++)
        for (int power = MN_MOST_POWER; power >= MN_LEAST_POWER; power -= 2) {
            mnpca_options sided = mn_varied(s, &plain, MNPCA_PARITY, parity);
            mnpca_options options = mn_varied(s, &sided, MNPCA_SIGMA2_SCALE, ldexp(1, power));
            propose(s, &options);
        }
    MN_TRY(score_proposals(run, s, 0, 0.4));
    propose_nearby_scales(s, mn_leader(&s->table, first).trial, 2);
    MN_TRY(score_proposals(run, s, 0.4, 0.45));
    propose_rank_and_epsilon(s, mn_leader(&s->table, first).trial);
    propose_rank_and_epsilon(s, first);
    MN_TRY(score_proposals(run, s, 0.45, 0.9));
    propose_nearby_scales(s, mn_leader(&s->table, first).trial, M_SQRT2);
    return score_proposals(run, s, 0.9, 1);
}

static mnpca_options options_of(const mn_search *s, mn_choice c) {
    mnpca_options options = s->table.trials[c.trial].options;
    mn_put(&options, MNPCA_DIMS, s->table.trials[c.trial].shapes[c.shape][0],
           s->table.trials[c.trial].shapes[c.shape][1]);
    mn_put_both(&options, MNPCA_METHOD, mn_option(&options, MNPCA_METHOD, 0));
    return options;
}

static mnpca_status keep_record(const mn_search *s, mn_choice winner, mnpca_model *model,
                                mnpca_error *error) {
    size_t most = 0;
    for (size_t trial = 0; trial < s->table.count; trial++)
        most += s->table.trials[trial].shape_count;
    mn_tuning *tuning = &model->tuning;
    tuning->candidates = mn_allocate(&model->arena, most, sizeof(mn_candidate));
    if (model->arena.failed)
        return mn_no_memory(error);
    tuning->folds = s->data.folds.folds;
    tuning->samples = s->data.folds.count;
    for (mn_choice c = {0, 0}; c.trial < s->table.count; c.trial++)
        for (c.shape = 0; c.shape < s->table.trials[c.trial].shape_count; c.shape++) {
            mn_outcome mean = mn_mean_outcome(&s->table, c);
            if (isnan(mean.wrong))
                continue;
            if (c.trial == winner.trial && c.shape == winner.shape)
                tuning->winner = tuning->count;
            tuning->candidates[tuning->count++] =
                (mn_candidate){options_of(s, c), fmax(0, 1 - mean.wrong), mean.brier};
        }
    if (!tuning->count)
        mn_warn(model, "no candidate could be fitted on every fold, so the options are not tuned");
    return MNPCA_OK;
}

/* One SVD of each matrix serves every fold of every candidate. */
static mnpca_status decompose_subsample(const mn_run *run, mn_search *s) {
    mn_sample *subsample = &s->data.subsample;
    size_t depth = mn_shared_depth(s);
    if (!depth)
        return MNPCA_OK;
    s->triplets = mn_triplets_new(&s->arena, subsample->count, depth, s->work.rows, s->work.cols);
    if (s->arena.failed)
        return mn_no_memory(run->error);
    MN_TRY(mn_decompose(run, subsample, &s->triplets));
    subsample->cached = &s->triplets;
    return MNPCA_OK;
}

static mnpca_status give_verdict(const mn_run *run, mn_search *s, mn_choice choice, mnpca_model *model) {
    const mn_folds *folds = &s->data.folds;
    double *right = mn_doubles(&s->arena, 1, folds->count);
    if (!right)
        return mn_no_memory(run->error);
    for (size_t slot = 0; slot < folds->count; slot++)
        right[slot] = 1 - mn_outcome_of(&s->table, choice, slot).wrong;
    if (folds->lone_count)
        mn_warn(model,
                "classes of a single matrix were left out of the cross-validation: %zu, the first being that "
                "of labels[%zu]",
                folds->lone_count, folds->first_lone);
    if (isnan(mn_mean_outcome(&s->table, choice).wrong))
        return MNPCA_OK;
    return mn_give_verdict(run, &folds->plan, right, model, &(mn_verdict){0});
}

/* The trial that holds the outcomes of a finished model's features. NULL if there is no memory for it. */
static mn_trial *start_check(mn_search *s) {
    size_t count = s->data.folds.repeats * s->data.folds.count;
    mn_trial *check = &s->table.trials[MN_MAX_TRIALS];
    *check = (mn_trial){.shape_count = 1,
                        .shapes = {{HUGE_VAL, HUGE_VAL}},
                        .outcomes = mn_allocate(&s->arena, count, sizeof(mn_outcome))};
    return check->outcomes ? check : NULL;
}

/* With nothing to choose, the labels still tell whether the features are of any use. */
static mnpca_status fit_and_check(const mn_run *run, const mn_sample *sample, mn_search *s,
                                  mnpca_preview *preview, mnpca_model **model) {
    const mn_run fitting = mn_part(run, NULL, 0, 0.8), checking = mn_part(run, "tuning", 0.8, 1);
    const mn_trial *check = start_check(s);
    if (!check)
        return mn_no_memory(run->error);
    MN_TRY(mn_fit_sample(&fitting, sample, s->request, preview, model));
    MN_TRY(mn_score_model(&checking, &s->data, *model, check));
    return give_verdict(run, s, (mn_choice){MN_MAX_TRIALS, 0}, *model);
}

/* Where eigenvalues nearly tie, the fit on everything can keep other components than its folds did, and be
 * far worse. Such a winner takes its refit's score, and so makes way for the next. */
static mnpca_status refit(const mn_run *run, const mn_sample *sample, mn_search *s, size_t plain_end,
                          mnpca_preview *preview, mnpca_model **model) {
    size_t outcome_count = s->data.folds.repeats * s->data.folds.count;
    const mn_trial *check = start_check(s);
    if (!check)
        return mn_no_memory(run->error);
    const mn_run fitting = mn_part(run, NULL, 0, 0.98), checking = mn_part(run, "tuning", 0.98, 1);
    mn_choice winner = mn_pick_winner(&s->table, plain_end);
    /* The refits together may cost about what the search did. */
    size_t most_refits = mn_max(LEAST_REFITS, SEARCH_COST * outcome_count / sample->count);
    for (size_t attempt = 1;; attempt++) {
        bool scored = !isnan(mn_mean_outcome(&s->table, winner).wrong);
        mnpca_options options = scored ? options_of(s, winner) : *s->request;
        MN_TRY(mn_fit_sample(&fitting, sample, &options, preview, model));
        if (!scored || attempt == most_refits)
            break;
        MN_TRY(mn_score_model(&checking, &s->data, *model, check));
        if (!mn_clearly_beats(&s->table, winner, (mn_choice){MN_MAX_TRIALS, 0}))
            break;
        memcpy(s->table.trials[winner.trial].outcomes + winner.shape * outcome_count, check->outcomes,
               outcome_count * sizeof(mn_outcome));
        mn_choice next = mn_pick_winner(&s->table, plain_end);
        if (next.trial == winner.trial && next.shape == winner.shape)
            break;
        winner = next;
        mnpca_model_free(*model);
        *model = NULL;
    }
    MN_TRY(keep_record(s, winner, *model, run->error));
    return give_verdict(run, s, winner, *model);
}

static mnpca_status search_and_fit(const mn_run *run, const mn_sample *sample, mn_search *s,
                                   mnpca_preview *preview, mnpca_model **model) {
    MN_TRY(mn_plan_search(run, s, sample));
    if (!s->open && !s->has_rival)
        return fit_and_check(run, sample, s, preview, model);
    double cost = (double)(SEARCH_COST * s->data.folds.count), share = cost / (cost + (double)sample->count);
    const mn_run decomposing = mn_part(run, "svd", 0, SVD_SHARE * share);
    const mn_run tuning = mn_part(run, "tuning", SVD_SHARE * share, share),
                 fitting = mn_part(run, NULL, share, 1);
    size_t plain_end = 0;
    MN_TRY(decompose_subsample(&decomposing, s));
    MN_TRY(explore(&tuning, s, &plain_end));
    return refit(&fitting, sample, s, plain_end, preview, model);
}

mnpca_status mn_fit_tuned(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                          mnpca_preview *preview, mnpca_model **model) {
    mn_search s = {.request = options, .work = mn_workload_of(run, sample), .arena = mn_arena_new(run)};
    mnpca_status status = search_and_fit(run, sample, &s, preview, model);
    mn_arena_free(&s.arena);
    if (status != MNPCA_OK) {
        mnpca_model_free(*model);
        *model = NULL;
    }
    return status;
}
