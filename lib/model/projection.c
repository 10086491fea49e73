/* Projecting a sample through any method, in tasks. */
#include <stdio.h>
#include <string.h>

#include "lib/linalg/panels.h"
#include "lib/linalg/svd.h"
#include "lib/model/method.h"

/* A side so many times shorter than the time is surely channels, and no axis to stretch. */
enum { CHANNELS_ASPECT = 3 };

typedef struct {
    const mnpca_model *model;
    const mn_sample *sample;
    size_t per_task;
    const mn_outputs *out;
} projection;

/* Resizing would hide a series that is transposed or lacks a channel. */
static mnpca_status check_channels(const mnpca_model *model, const mnpca_matrices *matrices,
                                   mnpca_error *error) {
    size_t planes = mn_option_size(&model->options, MNPCA_PLANES, 0);
    size_t time_axis = mn_option_size(&model->options, MNPCA_TIME_AXIS, 0),
           side = time_axis == MNPCA_FIRST_AXIS;
    size_t channels = side ? matrices->cols : matrices->rows;
    bool are_kept = time_axis != MNPCA_LONGER_SIDE && model->input[side] == model->prepared[side] &&
                    CHANNELS_ASPECT * model->input[side] <= model->input[!side];
    if (matrices->cols % planes)
        return MN_FAIL(error, MNPCA_BAD_DATA, "wrong_shape", "matrices",
                       "matrices have %zu columns, which are not the model's %zu planes side by side",
                       matrices->cols, planes);
    if (are_kept && channels != model->input[side])
        return MN_FAIL(
            error, MNPCA_BAD_DATA, "wrong_shape", "matrices",
            "matrices are %zu x %zu, but the model takes series of any length with %zu channels as their %s",
            matrices->rows, matrices->cols, model->input[side], side ? "columns" : "rows");
    return MNPCA_OK;
}

mnpca_status mn_check_input(const mnpca_model *model, const mnpca_matrices *matrices, mnpca_error *error) {
    MN_TRY(mn_check_view(matrices, error));
    size_t rows = model->input[0], cols = model->input[1];
    if (matrices->rows == rows && matrices->cols == cols)
        return MNPCA_OK;
    if (mn_given(&model->options, MNPCA_RESIZE))
        return check_channels(model, matrices, error);
    bool transposed = matrices->rows == cols && matrices->cols == rows;
    return MN_FAIL(error, MNPCA_BAD_DATA, "wrong_shape", "matrices",
                   "matrices are %zu x %zu, but the model takes %zu x %zu%s", matrices->rows, matrices->cols,
                   rows, cols, transposed ? "; they look transposed" : "");
}

size_t mn_projected_per_task(const mnpca_context *context, const mnpca_model *model, size_t count) {
    size_t most = mn_min(mn_matrices_per_task(model->prepared[0], model->prepared[1]),
                         mn_items_per_report(model->method->project_flops(model)));
    if (!model->method->uses_views)
        return mn_max(1, most);
    /* Views take long enough that even a small batch is worth sharing out. */
    return mn_max(1, mn_min(mn_fill_tiles(most), mn_pieces(count, mn_threads(context))));
}

mnpca_status mn_features_overflow(const mn_sample *sample, size_t i, mnpca_error *error) {
    char field[48];
    snprintf(field, sizeof field, "matrices[%zu]", mn_sample_index(sample, i));
    return MN_FAIL(error, MNPCA_BAD_DATA, "value_overflow", field,
                   "the features of %s overflow a double; rescale its values", field);
}

mn_outputs mn_outputs_from(const mnpca_model *model, const mn_outputs *out, size_t first) {
    mn_outputs rest = *out;
    if (rest.features)
        rest.features += first * mn_feature_count(model);
    if (rest.tied)
        rest.tied += first;
    if (rest.probabilities)
        rest.probabilities += first * model->class_count;
    if (rest.labels)
        rest.labels += first;
    return rest;
}

static mnpca_status project_task(const mn_run *run, void *state, size_t index) {
    const projection *job = state;
    const mnpca_model *model = job->model;
    size_t first = index * job->per_task, count = mn_min(job->per_task, job->sample->count - first);
    size_t size = mn_feature_count(model);
    const mn_outputs out = mn_outputs_from(model, job->out, first);
    if (out.tied)
        memset(out.tied, 0, count * sizeof *out.tied);
    MN_TRY(model->method->project(run, model, job->sample, first, count, &out));
    for (size_t k = 0; k < count * size && out.features; k++) {
        if (!isfinite(out.features[k]))
            return mn_features_overflow(job->sample, first + k / size, run->error);
        /* This turns -0 into 0, so that null components print as plain zeros. */
        out.features[k] += 0.0;
    }
    return MNPCA_OK;
}

mnpca_status mn_project_outputs(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                                const mn_outputs *out) {
    size_t per_task = mn_projected_per_task(run->task ? NULL : run->context, model, sample->count);
    projection job = {.model = model, .sample = sample, .per_task = per_task, .out = out};
    return mn_parallel(run, mn_pieces(sample->count, job.per_task), project_task, &job);
}

mnpca_status mn_project_sample(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                               double *features, bool *tied) {
    mn_outputs out = {0};
    out.features = features;
    out.tied = tied;
    return mn_project_outputs(run, model, sample, &out);
}
