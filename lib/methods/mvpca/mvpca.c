/* Multi-view kernel PCA: this project's own method for features without labels. It is kernel PCA under the
 * equal mix of the views' terms. docs/extensions.md describes it. */
#include <string.h>

#include "lib/methods/landmarks/axes.h"
#include "lib/novelty/novelty.h"

enum { USUAL_DIMS = 16 };

/* Added to the diagonal of the landmarks' own matrix, to cover single precision's rounding in it. */
#define KERNEL_JITTER 1e-4

typedef struct {
    mn_kernel kernel;
    mn_axes axes;
} mvpca;

static mn_dims_limit dims_limit(const mnpca_options *options, const mn_workload *work, int side) {
    (void)side;
    return (mn_dims_limit){mn_min(work->count - 1, mn_landmark_count(options, work->count)),
                           "landmarks, or of matrices less one"};
}

typedef struct {
    const mn_kernel *kernel;
    const mn_sample *sample;
    double *among_landmarks;
} row_source;

static mnpca_status rows_of_items(const mn_run *run, const void *state, size_t first, size_t count,
                                  double *out) {
    const row_source *source = state;
    size_t size = source->kernel->landmark_count;
    if (size < source->sample->count)
        return mn_kernel_values(run, source->kernel, source->sample, first, count, out, NULL);
    memcpy(out, source->among_landmarks + first * size, count * size * sizeof(double));
    return MNPCA_OK;
}

static mnpca_status rows_of_basis(const mn_run *run, const void *state, size_t first, size_t count,
                                  double *out) {
    (void)run;
    const row_source *source = state;
    size_t size = source->kernel->landmark_count;
    memcpy(out, source->among_landmarks + first * size, count * size * sizeof(double));
    for (size_t i = 0; i < count; i++)
        out[i * size + first + i] *= 1 + KERNEL_JITTER;
    return MNPCA_OK;
}

static mnpca_status find_axes(const mn_run *run, const mn_sample *sample, mn_arena *arena,
                              mnpca_model *model) {
    mvpca *own = model->state;
    const mn_run evaluating = mn_part(run, "kernels", 0, 0.05), solving = mn_part(run, NULL, 0.05, 1);
    const mn_workload work = mn_workload_of(run, sample);
    size_t size = own->kernel.landmark_count;
    const row_source rows = {&own->kernel, sample, mn_doubles(arena, size, size)};
    if (arena->failed)
        return mn_no_memory(run->error);
    MN_TRY(mn_kernel_of_landmarks(&evaluating, &own->kernel, rows.among_landmarks));
    const mn_kernel_source source = {.items = sample->count,
                                     .size = size,
                                     .row_flops = mn_kernel_flops(&own->kernel),
                                     .of_items = rows_of_items,
                                     .of_basis = rows_of_basis,
                                     .state = &rows,
                                     .basis = rows.among_landmarks,
                                     .length = size};
    double dims = mn_keeps_share(&model->options, MNPCA_RIGHT)
                      ? mn_option(&model->options, MNPCA_DIMS, MNPCA_RIGHT)
                      : (double)mn_expected_dims(&model->options, &work, MNPCA_RIGHT);
    mn_kernel_pca found;
    MN_TRY(mn_solve_kernel_pca(&solving, &source, dims, arena, &found));
    return mn_keep_output_axes(model, &found, size, &own->axes, run->error);
}

static mnpca_status fit_in(const mn_run *run, const mn_sample *sample, mn_arena *scratch,
                           mnpca_model *model) {
    /* The kernel and the novelty each cost about as much as so many matrices do in the axes. */
    const size_t fixed = 1000, total = 2 * fixed + sample->count;
    const mn_run learning = mn_share(run, 0, fixed, total),
                 solving = mn_share(run, fixed, sample->count, total);
    const mn_run ending = mn_share(run, total - fixed, fixed, total);
    mvpca *own = model->state;
    mn_sources sources;
    MN_TRY(mn_learn_kernel(&learning, sample, model, scratch, &own->kernel, &sources));
    mn_arena arena = mn_arena_new(run);
    mnpca_status status = find_axes(&solving, sample, &arena, model);
    mn_arena_free(&arena);
    MN_TRY(status);
    return mn_fit_novelty(&ending, sample, &sources, model);
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, mnpca_model *model) {
    model->state = mn_allocate(&model->arena, 1, sizeof(mvpca));
    if (!model->state)
        return mn_no_memory(run->error);
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = fit_in(run, sample, &scratch, model);
    mn_arena_free(&scratch);
    return status;
}

static mnpca_estimate estimate(const mnpca_options *options, const mn_workload *work) {
    const mn_kernel_estimate kernel = mn_estimate_kernel(options, work);
    const mn_kernel_source sizes = {
        .items = work->count, .size = mn_landmark_count(options, work->count), .row_flops = 1};
    size_t dims = mn_expected_dims(options, work, MNPCA_RIGHT);
    double solving = sizeof(double) * (double)sizes.size * (double)sizes.size + kernel.evaluating +
                     mn_kernel_pca_bytes(&sizes, 0, dims, work->threads, work->worst_case);
    mnpca_estimate total = {.model_bytes = sizeof(mvpca) + kernel.kept + mn_axes_bytes(sizes.size, dims)};
    total.peak_bytes = fmax(kernel.choosing, total.model_bytes + solving);
    mn_estimate_novelty(options, work, &total);
    return total;
}

static mnpca_status project(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                            size_t first, size_t count, const mn_outputs *out) {
    const mvpca *own = model->state;
    mn_arena arena = mn_arena_new(run);
    double *values = mn_doubles(&arena, count, own->kernel.landmark_count);
    if (!values)
        return mn_no_memory(run->error);
    mnpca_status status = mn_kernel_values(run, &own->kernel, sample, first, count, values, out->tied);
    mn_apply_axes(&own->axes, values, count, out->features);
    mn_arena_free(&arena);
    return status;
}

static double project_bytes(const mnpca_model *model, size_t count) {
    size_t landmarks = model->kernel->landmark_count;
    return mn_block_bytes(count * landmarks, sizeof(double)) +
           mn_kernel_bytes(model->viewer, count, landmarks);
}

static double project_flops(const mnpca_model *model) {
    return mn_kernel_flops(model->kernel) + 2 * (double)(model->kernel->landmark_count * model->output[1]);
}

static void walk(mn_stream *stream, mnpca_model *model) {
    mvpca *own = mn_walk_shape(stream, model, sizeof *own);
    mn_require(stream, model->viewer != NULL, "the views are missing");
    if (!own || !model->viewer)
        return;
    mn_walk_kernel(stream, model, &own->kernel);
    mn_walk_output_axes(stream, model, &own->axes, own->kernel.landmark_count);
}

static void describe(mn_listing *listing, const mnpca_model *model) {
    const mvpca *own = model->state;
    mn_show_kernel(listing, &own->kernel);
    if (mn_wants_arrays(listing))
        mn_show_axes(listing, &own->axes);
    else
        mn_show_row_summary(listing, &own->axes, 1, own->kernel.landmark_count);
}

const mn_method mn_mvpca = {
    .name = "mvpca",
    .options = MN_COMMON_OPTIONS | MN_VIEW_OPTIONS,
    .rows = MN_ONE_ROW,
    .uses_views = true,
    .usual_dims = USUAL_DIMS,
    .check = mn_check_views,
    .dims_limit = dims_limit,
    .estimate = estimate,
    .fit = fit,
    .project = project,
    .project_bytes = project_bytes,
    .project_flops = project_flops,
    .walk = walk,
    .describe = describe,
};
