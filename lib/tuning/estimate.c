/* The memory that a search and its refit take. */
#include "lib/tuning/plan.h"
#include "lib/tuning/tuning.h"

/* Bounds how many trials the search proposes, with the check of the refit. */
static size_t most_trials(const mn_search *s) {
    enum {
        UNTUNED_AND_CHECK = 3,
        NEARBY_SCALES = 4,
        COARSE_SCALES = (MN_MOST_POWER - MN_LEAST_POWER) / 2 + 1
    };
    size_t parities = mn_is_open(s, MNPCA_PARITY) ? 2 : 1, trials = UNTUNED_AND_CHECK + parities - 1;
    if (mn_is_open(s, MNPCA_SIGMA2_SCALE))
        trials += parities * COARSE_SCALES + NEARBY_SCALES;
    if (mn_is_open(s, MNPCA_RANK) || mn_is_open(s, MNPCA_EPSILON))
        trials += 2 * (size_t)MN_RANK_SETTINGS;
    return trials;
}

/* The search and refit, if every candidate had these options and the largest shape. */
static mnpca_estimate estimate_candidate(const mn_search *s, const mnpca_options *options) {
    const mn_folds *folds = &s->data.folds;
    mn_trial largest = {.options = *options};
    mn_give_shapes(s, &largest);
    const double *shape = largest.shapes[largest.shape_count - 1];
    const mnpca_options in_fold = mn_fold_options(options, shape);
    size_t held_out = mn_pieces(folds->count, folds->folds);
    mn_workload fold_work = s->work;
    fold_work.count = folds->count - folds->count / folds->folds;
    fold_work.threads = 1;
    mnpca_estimate fold = mn_method_of(options)->estimate(&in_fold, &fold_work);

    mn_put(&largest.options, MNPCA_DIMS, shape[0], shape[1]);
    mnpca_estimate whole = mn_estimate_fit(&largest.options, &s->work);
    size_t features = (size_t)whole.features, most_qda = folds->most_qda_features;
    double classifying = mn_qda_bytes(folds->count, held_out, mn_min(features, most_qda), folds->class_count);
    if (features > most_qda)
        classifying = fmax(classifying, mn_neighbour_bytes(folds->count, features, folds->class_count));
    double scoring = 2.0 * sizeof(double) * (double)folds->count * (whole.features + 3) + classifying;
    double threads = (double)s->work.threads;
    double searching = threads * fmax(fold.peak_bytes, fold.model_bytes + scoring);
    double checking = whole.model_bytes + fmin(threads, (double)(folds->repeats * folds->folds)) * scoring;
    double outcomes = (double)(most_trials(s) * largest.shape_count) *
                      (double)(folds->repeats * folds->count * sizeof(mn_outcome) + sizeof(mn_candidate));
    whole.peak_bytes = outcomes + fmax(whole.peak_bytes, fmax(searching, checking));
    return whole;
}

static mnpca_estimate estimate_search(const mn_search *s) {
    const mnpca_options deepest = mn_deepest_options(s);
    mnpca_estimate estimate = estimate_candidate(s, &deepest);
    if (s->has_rival)
        estimate.peak_bytes = fmax(estimate.peak_bytes, estimate_candidate(s, &s->rival).peak_bytes);
    size_t depth = mn_shared_depth(s), rows = s->work.rows, cols = s->work.cols;
    if (depth) {
        double decomposing =
            (double)s->work.threads * mn_decompose_bytes(rows, cols, depth, s->work.worst_case);
        estimate.peak_bytes = fmax(estimate.peak_bytes, decomposing);
        estimate.peak_bytes += mn_triplets_bytes(s->data.folds.count, depth, rows, cols);
    }
    return estimate;
}

mnpca_status mn_estimate_tuning(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                                const mn_workload *work, mnpca_estimate *estimate) {
    mn_search s = {.request = options, .work = *work, .arena = mn_arena_new(run)};
    mnpca_status status = mn_plan_search(run, &s, sample);
    if (status == MNPCA_OK) {
        *estimate = estimate_search(&s);
        estimate->peak_bytes += (double)s.arena.bytes;
    }
    mn_arena_free(&s.arena);
    return status;
}
