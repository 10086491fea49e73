/* The public fit: check, prepare, then fit or tune. Everything is checked here, before a method sees it. */
#include "lib/inverse/preimage.h"
#include "lib/pipeline/advice.h"
#include "lib/pipeline/auto.h"
#include "lib/pipeline/inspection.h"
#include "lib/pipeline/preset.h"
#include "lib/tuning/tuning.h"

/* The shares of a fit's progress that come before the method's own. */
#define CHECKED 0.01
#define CHOSEN 0.04
#define PREPARED 0.05
/* Where the method's ends, if a pre-image map follows. */
#define FITTED_BEFORE_PREIMAGE 0.6
/* Covers the small arrays that no estimate counts. */
#define SLACK_BYTES 262144.0

typedef struct {
    const mnpca_matrices *matrices;
    mnpca_options options;
    mn_arena arena; /* holds what is known of each matrix */
    mn_targets targets;
    mn_units units;
    mn_sample sample;
    mn_workload work; /* as the method will see it */
    double preparation_bytes;
    size_t planes;
    bool settles_auto;
} request;

static mnpca_status take_answers(const mnpca_answers *answers, request *r, mnpca_error *error) {
    const mn_method *method = mn_method_of(&r->options);
    size_t count = r->sample.count;
    if (answers->labels && answers->targets)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "labels_and_targets", "targets",
                       "both labels and targets were sent, and a model learns one of them; leave one out");
    if (!answers->labels && !answers->targets && !method->uses_views)
        return answers->groups ? MN_FAIL(error, MNPCA_BAD_OPTION, "unused_option", "groups",
                                         "groups says what to hold out when labels are scored, and there are "
                                         "none; send labels too")
                               : MNPCA_OK;
    bool ignores_labels = method->uses_views && !method->supervised;
    if (answers->labels && !ignores_labels)
        MN_TRY(mn_number_classes(answers->labels, count, &r->arena, &r->targets, error));
    else
        MN_TRY(mn_take_quantities(answers, count, &r->arena, &r->targets, error));
    r->targets.balanced = mn_option(&r->options, MNPCA_CLASS_WEIGHT, 0) == MNPCA_BALANCED;
    r->sample.targets = &r->targets;
    r->sample.units = &r->units;
    return mn_number_units(answers, count, &r->arena, &r->units, error);
}

/* The caller frees the arena, also on failure. */
static mnpca_status check_request(const mnpca_context *context, const mnpca_matrices *matrices,
                                  const mnpca_answers *answers, const mnpca_options *options, request *r,
                                  mnpca_error *error) {
    *r = (request){.matrices = matrices, .arena = {.context = context}};
    if (options)
        r->options = *options;
    MN_TRY(mn_check_view(matrices, error));
    if (matrices->count < 2)
        return MN_FAIL(error, MNPCA_BAD_DATA, "too_few_matrices", "matrices",
                       "matrices holds 1 matrix, expected at least 2 to fit");
    r->sample = (mn_sample){.matrices = matrices, .count = matrices->count};
    r->settles_auto = mn_pick_method(&r->options, answers);
    MN_TRY(take_answers(answers, r, error));
    r->planes = mn_option_size(&r->options, MNPCA_PLANES, 0);
    if (matrices->cols % r->planes)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "planes",
                       "planes is %zu, but so many channels cannot lie side by side in %zu columns",
                       r->planes, matrices->cols);
    size_t shape[2] = {matrices->rows, matrices->cols};
    r->preparation_bytes = mn_plan_preparation(&r->options, shape);
    if (!mn_is_possible_shape(shape[0], shape[1]))
        return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "resize",
                       "resize is %zu x %zu, which is more than LAPACK can index; lower it", shape[0],
                       shape[1]);
    r->work = (mn_workload){.count = matrices->count,
                            .rows = shape[0],
                            .cols = shape[1],
                            .threads = mn_threads(context),
                            .classes = r->targets.labels ? r->targets.width : 0,
                            .quantities = r->targets.quantities ? r->targets.width : 0};
    if (r->settles_auto)
        mn_allow_likely_views(&r->options, &r->work);
    mn_expand_preset(&r->options, &r->work);
    return mn_check_options(&r->options, &r->work, error);
}

static bool is_tuned(const request *r) {
    return r->sample.targets && !mn_method_of(&r->options)->uses_views;
}

static mnpca_status run_pipeline(const mn_run *run, request *r, mn_arena *prepared, mnpca_model **model) {
    const mn_run checking = mn_part(run, "checking", 0, CHECKED),
                 choosing = mn_part(run, "preparing", CHECKED, CHOSEN);
    const mn_run preparing = mn_part(run, "preparing", CHOSEN, PREPARED);
    double fitted = mn_needs_preimage(&r->options) ? FITTED_BEFORE_PREIMAGE : 1;
    const mn_run fitting = mn_part(run, NULL, PREPARED, fitted),
                 inverting = mn_part(run, "inverse", fitted, 1);
    const mn_run end = mn_part(run, "done", 1, 1);
    const mn_method *method = mn_method_of(&r->options);
    mnpca_preview *preview = run->context ? run->context->preview : NULL;
    mn_preparation preparation = {0};
    mn_unevenness unevenness[2] = {0};

    mn_inspection found;
    MN_TRY(mn_inspect(&checking, &r->sample, r->planes, &r->units, &r->arena, prepared, &found));
    if (r->settles_auto)
        MN_TRY(mn_settle_auto(&choosing, &r->sample, &r->work, &r->options));
    if (method->choose_preparation)
        MN_TRY(method->choose_preparation(&choosing, &r->sample, &r->options));
    else if (!mn_given(&r->options, MNPCA_STANDARDIZE))
        MN_TRY(mn_measure_unevenness(&choosing, &r->sample, unevenness));
    if (!method->uses_views)
        r->sample.outlying = NULL;
    /* The tuner has its weights now. A fit of its choice needs no labels, so its options must not either. */
    if (is_tuned(r))
        r->options.given &= ~MN_BIT(MNPCA_CLASS_WEIGHT);
    MN_TRY(mn_fit_preparation(&preparing, &r->options, prepared, &r->sample, &preparation));
    if (is_tuned(r))
        MN_TRY(mn_fit_tuned(&fitting, &r->sample, &r->options, preview, model));
    else
        MN_TRY(mn_fit_sample(&fitting, &r->sample, &r->options, preview, model));
    if (mn_needs_preimage(&(*model)->options))
        MN_TRY(mn_fit_preimage(&inverting, &r->sample, *model));
    (*model)->input[0] = r->matrices->rows;
    (*model)->input[1] = r->matrices->cols;
    (*model)->preparation = preparation;
    mn_arena_bequeath(prepared, &(*model)->arena);
    mn_keep_inspection(run, &r->sample, &found, *model);
    mn_warn_of_units(unevenness, *model);
    if (!is_tuned(r) || mn_given(&r->options, MNPCA_DIMS))
        mn_warn_of_few_features(&r->options, *model);
    if (is_tuned(r) && !mn_given(&r->options, MNPCA_METHOD))
        mn_advise_supervision(*model);
    return mn_report(&end, 1);
}

static mnpca_status check_preview(const mnpca_context *context, size_t count, mnpca_error *error) {
    if (!context || !context->preview)
        return MNPCA_OK;
    for (size_t i = 0; i < context->preview->count; i++)
        if (context->preview->picks[i] >= count)
            return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "preview",
                           "the preview picks matrix %zu, but there are %zu", context->preview->picks[i],
                           count);
    return MNPCA_OK;
}

static mnpca_status fit_request(const mnpca_context *context, request *r, mnpca_model **model,
                                mnpca_error *error) {
    MN_TRY(check_preview(context, r->sample.count, error));
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(context, &monitor, "checking", error);
    mn_arena prepared = mn_arena_new(&run);
    mnpca_status status = run_pipeline(&run, r, &prepared, model);
    mn_arena_free(&prepared);
    if (status == MNPCA_OK) {
        mn_arena_unmeter(&(*model)->arena);
    } else {
        mnpca_model_free(*model);
        *model = NULL;
    }
    return status;
}

mnpca_status mnpca_fit_answers(const mnpca_context *context, const mnpca_matrices *matrices,
                               const mnpca_answers *answers, const mnpca_options *options,
                               mnpca_model **model, mnpca_error *error) {
    *model = NULL;
    request r;
    mnpca_status status =
        check_request(context, matrices, answers ? answers : &(mnpca_answers){0}, options, &r, error);
    if (status == MNPCA_OK)
        status = fit_request(context, &r, model, error);
    mn_arena_free(&r.arena);
    return status;
}

mnpca_status mnpca_fit_grouped(const mnpca_context *context, const mnpca_matrices *matrices,
                               const int32_t *labels, const int32_t *groups, const mnpca_options *options,
                               mnpca_model **model, mnpca_error *error) {
    const mnpca_answers answers = {.labels = labels, .groups = groups};
    return mnpca_fit_answers(context, matrices, &answers, options, model, error);
}

mnpca_status mnpca_fit(const mnpca_context *context, const mnpca_matrices *matrices, const int32_t *labels,
                       const mnpca_options *options, mnpca_model **model, mnpca_error *error) {
    return mnpca_fit_grouped(context, matrices, labels, NULL, options, model, error);
}

static mnpca_status estimate_request(const mnpca_context *context, const request *r, mnpca_estimate *estimate,
                                     mnpca_error *error) {
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(context, &monitor, "checking", error);
    if (is_tuned(r))
        MN_TRY(mn_estimate_tuning(&run, &r->sample, &r->options, &r->work, estimate));
    else
        *estimate = mn_estimate_fit(&r->options, &r->work);
    if (mn_needs_preimage(&r->options))
        mn_estimate_preimage(&r->options, &r->work, estimate);
    size_t rows = r->matrices->rows, cols = r->matrices->cols;
    double checking =
        fmax(mn_inspection_bytes(&r->sample, r->planes, r->work.threads), mn_unevenness_bytes(rows, cols));
    estimate->peak_bytes = fmax(checking, estimate->peak_bytes + r->preparation_bytes) + SLACK_BYTES;
    if (r->sample.targets)
        estimate->peak_bytes += mn_numbering_bytes(r->sample.count);
    estimate->model_bytes += r->preparation_bytes;
    return MNPCA_OK;
}

static mnpca_status estimate_fit(const mnpca_context *context, const mnpca_matrices *matrices,
                                 const mnpca_answers *answers, const mnpca_options *options, bool worst_case,
                                 mnpca_estimate *estimate, mnpca_error *error) {
    request r;
    mnpca_status status =
        check_request(context, matrices, answers ? answers : &(mnpca_answers){0}, options, &r, error);
    r.work.worst_case = worst_case;
    if (status == MNPCA_OK)
        status = estimate_request(context, &r, estimate, error);
    mn_arena_free(&r.arena);
    return status;
}

mnpca_status mnpca_estimate_fit(const mnpca_context *context, const mnpca_matrices *matrices,
                                const int32_t *labels, const int32_t *groups, const mnpca_options *options,
                                mnpca_estimate *estimate, mnpca_error *error) {
    const mnpca_answers answers = {.labels = labels, .groups = groups};
    return estimate_fit(context, matrices, &answers, options, false, estimate, error);
}

mnpca_status mnpca_estimate_answers(const mnpca_context *context, const mnpca_matrices *matrices,
                                    const mnpca_answers *answers, const mnpca_options *options,
                                    mnpca_estimate *estimate, mnpca_error *error) {
    return estimate_fit(context, matrices, answers, options, false, estimate, error);
}

mnpca_status mnpca_fit_memory(const mnpca_context *context, const mnpca_matrices *matrices,
                              const int32_t *labels, const mnpca_options *options, double *bytes,
                              mnpca_error *error) {
    mnpca_estimate bound;
    MN_TRY(estimate_fit(context, matrices, &(mnpca_answers){.labels = labels}, options, true, &bound, error));
    *bytes = bound.peak_bytes;
    return MNPCA_OK;
}
