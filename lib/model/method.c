#include "lib/model/method.h"

#include <string.h>

#include "lib/linalg/svd.h"
#include "lib/simd/simd.h"

/* The automatic rule mostly keeps from half to twice this on a side. */
enum { USUAL_AUTOMATIC_DIMS = 2, USUAL_DIMS_FOR_A_SHARE = 16 };
/* Flops that a fit spends on a singular vector after its SVD, at the default basis. Only progress uses it. */
#define USUAL_FLOPS_PER_VECTOR 2e6

mn_workload mn_workload_of(const mn_run *run, const mn_sample *sample) {
    const mn_targets *targets = sample->targets;
    return (mn_workload){.count = sample->count,
                         .rows = mn_rows(sample),
                         .cols = mn_cols(sample),
                         .threads = mn_threads(run->context),
                         .classes = targets && targets->labels ? targets->width : 0,
                         .quantities = targets && targets->quantities ? targets->width : 0};
}

mnpca_status mn_check_dims(const mnpca_options *options, int side, mn_dims_limit limit, mnpca_error *error) {
    size_t dims = mn_option_size(options, MNPCA_DIMS, side);
    if (dims == SIZE_MAX || dims <= limit.most)
        return MNPCA_OK;
    return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "dims",
                   "dims is %zu on the %s, expected at most %zu (the number of %s)", dims, mn_side_name(side),
                   limit.most, limit.counts);
}

mnpca_status mn_check_rank(const mnpca_options *options, mnpca_option option, const mn_workload *work,
                           mnpca_error *error) {
    size_t rank = mn_option_size(options, option, 0), most = mn_min(work->rows, work->cols);
    if (!mn_given(options, option) || rank <= most)
        return MNPCA_OK;
    return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", mnpca_option_name(option),
                   "%s is %zu, expected at most %zu for matrices of %zu x %zu", mnpca_option_name(option),
                   rank, most, work->rows, work->cols);
}

mnpca_status mn_check_options(const mnpca_options *options, const mn_workload *work, mnpca_error *error) {
    const mn_method *method = mn_method_of(options);
    unsigned unused = options->given & ~method->options & ~mn_pipeline_options();
    if (work->quantities && !method->supervised)
        return MN_FAIL(
            error, MNPCA_BAD_OPTION, "unused_option", "targets",
            "method %s does not learn from targets; give method=auto or method=mnda, or leave them out",
            method->name);
    if (unused & MN_BIT(MNPCA_PLANES))
        return MN_FAIL(error, MNPCA_BAD_OPTION, "unused_option", "channels",
                       "method %s takes matrices without a third axis; give channels=stack in place of "
                       "channels=keep or planes, or use method=auto",
                       method->name);
    for (int option = 0; option < mn_option_count; option++)
        if (unused & MN_BIT(option))
            return MN_FAIL(error, MNPCA_BAD_OPTION, "unused_option", mnpca_option_name(option),
                           "method %s does not use %s; leave it out", method->name,
                           mnpca_option_name(option));
    if (mn_option(options, MNPCA_CLASS_WEIGHT, 0) == MNPCA_BALANCED && !work->classes)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "unused_option", "class_weight",
                       "class_weight weighs the classes, and there are no labels; send labels too");
    if (method->check)
        MN_TRY(method->check(options, work, error));
    for (int side = method->rows != MN_ROWS_REDUCED; side < 2; side++)
        MN_TRY(mn_check_dims(options, side, method->dims_limit(options, work, side), error));
    return MNPCA_OK;
}

void mn_resolve_options(mnpca_model *model) {
    mnpca_options *options = &model->options;
    unsigned used = model->method->options & ~mn_idle_kernel_options(options);
    used |= options->given & mn_pipeline_options();
    mn_put(options, MNPCA_DIMS, (double)model->output[0], (double)model->output[1]);
    for (int option = 0; option < mn_option_count; option++) {
        if (mn_option_rules[option].only_if_given && !mn_given(options, option))
            used &= ~MN_BIT(option);
        mn_put(options, option, mn_option(options, option, 0), mn_option(options, option, 1));
    }
    options->given = used;
}

size_t mn_rank_of(const mnpca_options *options) {
    size_t usual = mn_method_of(options)->usual_rank;
    return usual && !mn_given(options, MNPCA_RANK) ? usual : mn_option_size(options, MNPCA_RANK, 0);
}

size_t mn_expected_dims(const mnpca_options *options, const mn_workload *work, int side) {
    const mn_method *method = mn_method_of(options);
    if (side == MNPCA_LEFT && method->rows != MN_ROWS_REDUCED)
        return method->rows == MN_ROWS_KEPT ? work->rows : 1;
    size_t most = method->dims_limit(options, work, side).most;
    size_t dims = mn_option_size(options, MNPCA_DIMS, side);
    if (dims != SIZE_MAX || method->supervised)
        return mn_min(most, dims);
    if (method->usual_dims && !mn_keeps_share(options, side))
        return mn_min(most, method->usual_dims);
    if (mn_keeps_share(options, side)) {
        /* The largest values hold at least their share. */
        size_t enough = (size_t)(mn_option(options, MNPCA_DIMS, side) * (double)most) + 1;
        return work->worst_case ? enough : mn_min(enough, USUAL_DIMS_FOR_A_SHARE);
    }
    /* At most a fifth of any values lie two standard deviations above their mean. */
    size_t bound = most / 5 + 1;
    return work->worst_case ? bound : mn_min(bound, USUAL_AUTOMATIC_DIMS);
}

/* How many triplets of each matrix to cache; 0 for none. */
static size_t cached_depth(const mnpca_options *options, const mn_workload *work) {
    const mn_method *method = mn_method_of(options);
    if (!method->singular_depth || (method->streams && method->streams(options, work)))
        return 0;
    return method->singular_depth(options, work);
}

mnpca_estimate mn_estimate_fit(const mnpca_options *options, const mn_workload *work) {
    mnpca_estimate estimate = mn_method_of(options)->estimate(options, work);
    size_t depth = cached_depth(options, work);
    if (depth) {
        size_t tasks =
            mn_min(work->threads, mn_pieces(work->count, mn_matrices_per_task(work->rows, work->cols)));
        double decomposing =
            (double)tasks * mn_decompose_bytes(work->rows, work->cols, depth, work->worst_case);
        estimate.peak_bytes = mn_triplets_bytes(work->count, depth, work->rows, work->cols) +
                              fmax(estimate.peak_bytes, decomposing);
    }
    estimate.features = (double)mn_expected_dims(options, work, MNPCA_LEFT) *
                        (double)mn_expected_dims(options, work, MNPCA_RIGHT);
    estimate.model_bytes += sizeof(mnpca_model);
    estimate.peak_bytes += sizeof(mnpca_model);
    return estimate;
}

void mn_copy_corner(const mnpca_model *model, const double *features, const size_t corner[2], double *out) {
    for (size_t row = 0; row < corner[0]; row++)
        memcpy(out + row * corner[1], features + row * model->output[1], corner[1] * sizeof(double));
}

typedef struct {
    const mnpca_model *model;
    const mn_sample *sample;
    mnpca_preview *preview;
    size_t per_task;
} preview_job;

static mnpca_status preview_task(const mn_run *run, void *state, size_t index) {
    const preview_job *job = state;
    const mnpca_preview *preview = job->preview;
    size_t first = index * job->per_task, size = mn_feature_count(job->model);
    mn_sample some = *job->sample;
    some.count = mn_min(job->per_task, preview->count - first);
    some.picks = some.slots = &preview->picks[first];
    mn_arena arena = mn_arena_new(run);
    double *features = mn_doubles(&arena, some.count, size);
    if (!features)
        return mn_no_memory(run->error);
    mnpca_status status = mn_project_sample(run, job->model, &some, features, NULL);
    for (size_t i = 0; i < some.count; i++)
        mn_copy_corner(job->model, features + i * size, preview->shape,
                       preview->features + (first + i) * preview->shape[0] * preview->shape[1]);
    mn_arena_free(&arena);
    return status;
}

static mnpca_status fill_preview(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                                 mnpca_preview *preview) {
    size_t *shape = preview->shape;
    for (int side = 0; side < 2; side++)
        shape[side] = mn_min(model->output[side], preview->most_features);
    while (shape[0] * shape[1] > preview->most_features)
        shape[shape[1] > shape[0]]--;
    /* Views are much cheaper in a batch, while other methods' features may be too large for one. */
    preview_job job = {model, sample, preview, model->method->uses_views ? MN_WHOLE_TILES : 1};
    return mn_parallel(run, mn_pieces(preview->count, job.per_task), preview_task, &job);
}

/* Measuring the state looks at every number that would be stored. */
static mnpca_status check_finite(const mn_run *run, mnpca_model *model) {
    mn_stream stream = {.run = run, .end = SIZE_MAX};
    model->method->walk(&stream, model);
    return stream.status;
}

void mn_warn_of_null_dims(mnpca_model *model, int side, size_t live, size_t dims) {
    if (live < dims)
        mn_warn(model,
                "only %zu of the %zu %s dimensions have any variance; the features of the rest are zero",
                live, dims, mn_side_name(side));
}

void mn_warn_of_ties(mnpca_model *model, const bool *tied, size_t count) {
    char ties[MN_WARNING_SIZE];
    if (mnpca_describe_ties(tied, count, ties, sizeof ties))
        mn_warn(model, "%s", ties);
}

static void warn_of_idle_options(mnpca_model *model, unsigned requested) {
    unsigned idle = requested & mn_idle_kernel_options(&model->options);
    for (int option = 0; option < mn_option_count; option++)
        if (idle & MN_BIT(option))
            mn_warn(model, "%s has no effect on the chosen kernel", mnpca_option_name(option));
}

static mnpca_status fit_model(const mn_run *run, mn_sample sample, mnpca_preview *preview, mn_arena *scratch,
                              mnpca_model *model) {
    const mn_workload work = mn_workload_of(run, &sample);
    unsigned requested = model->options.given;
    size_t depth = sample.cached ? 0 : cached_depth(&model->options, &work);
    double svd_share = 0;
    mn_triplets triplets;
    if (depth) {
        double svd_flops = mn_decompose_flops(work.rows, work.cols, false);
        svd_share = 0.9 * svd_flops / (svd_flops + (double)depth * USUAL_FLOPS_PER_VECTOR);
        const mn_run decomposing = mn_part(run, "svd", 0, svd_share);
        triplets = mn_triplets_new(scratch, sample.count, depth, work.rows, work.cols);
        if (scratch->failed)
            return mn_no_memory(run->error);
        MN_TRY(mn_decompose(&decomposing, &sample, &triplets));
        sample.cached = &triplets;
        sample.slots = NULL;
    }
    const mn_run fitting = mn_part(run, NULL, svd_share, 0.98), ending = mn_part(run, "sampling", 0.98, 1);
    MN_TRY(model->method->fit(&fitting, &sample, model));
    MN_TRY(check_finite(&ending, model));
    warn_of_idle_options(model, requested);
    mn_resolve_options(model);
    if (!preview)
        return MNPCA_OK;
    return fill_preview(&ending, model, &sample, preview);
}

mnpca_status mn_fit_sample(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                           mnpca_preview *preview, mnpca_model **model) {
    mnpca_model *fitted = mn_model_new(run);
    if (!fitted)
        return mn_no_memory(run->error);
    fitted->options = *options;
    fitted->method = mn_method_of(options);
    fitted->samples = sample->count;
    fitted->prepared[0] = mn_rows(sample);
    fitted->prepared[1] = mn_cols(sample);

    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = fit_model(run, *sample, preview, &scratch, fitted);
    mn_arena_free(&scratch);
    if (status == MNPCA_OK)
        *model = fitted;
    else
        mnpca_model_free(fitted);
    return status;
}
