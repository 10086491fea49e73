/* The public fit and transform: everything is checked here, before a method sees it. */
#include "lib/linalg/svd.h"
#include "lib/methods/method.h"
#include "lib/tuning/tuning.h"

static const mnpca_options no_options;

static mnpca_status check_request(const mnpca_matrices *matrices, const mnpca_options *options,
                                  mnpca_error *error) {
    MN_TRY(mn_check_view(matrices, error));
    if (matrices->count < 2)
        return MN_FAIL(error, MNPCA_BAD_DATA, "too_few_matrices", "matrices",
                       "matrices holds 1 matrix, expected at least 2 to fit");
    return mn_check_options(options, matrices->rows, matrices->cols, error);
}

static mnpca_status scan_values(const mn_run *run, const mn_sample *sample, double *first, double *other) {
    size_t cells = sample->matrices->rows * sample->matrices->cols;
    bool floating = sample->matrices->type <= MNPCA_FLOAT16, varied = false;
    MN_TRY(mn_read_finite(sample, 0, first, run->error));
    for (size_t i = 1; i < sample->count && (floating || !varied); i++) {
        MN_TRY(mn_read_finite(sample, i, other, run->error));
        for (size_t k = 0; k < cells && !varied; k++)
            varied = first[k] != other[k];
    }
    if (varied)
        return MNPCA_OK;
    if (mn_simd()->peak(first, cells) == 0)
        return MN_FAIL(run->error, MNPCA_BAD_DATA, "zero_matrices", "matrices",
                       "all %zu matrices are zero, so there is no variance to fit", sample->count);
    return MN_FAIL(run->error, MNPCA_BAD_DATA, "identical_matrices", "matrices",
                   "all %zu matrices are identical, so there is no variance to fit", sample->count);
}

static mnpca_status check_values(const mn_run *run, const mn_sample *sample) {
    mn_arena arena = {0};
    double *first = mn_doubles(&arena, sample->matrices->rows, sample->matrices->cols);
    double *other = mn_doubles(&arena, sample->matrices->rows, sample->matrices->cols);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : scan_values(run, sample, first, other);
    mn_arena_free(&arena);
    return status;
}

mnpca_status mnpca_fit(const mnpca_context *context, const mnpca_matrices *matrices, const int32_t *labels,
                       const mnpca_options *options, mnpca_model **model, mnpca_error *error) {
    *model = NULL;
    options = options ? options : &no_options;
    MN_TRY(check_request(matrices, options, error));
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = {
        .context = context, .monitor = &monitor, .error = error, .stage = "checking", .to = 1};
    const mn_sample sample = {.matrices = matrices, .count = matrices->count};
    MN_TRY(mn_report(&run, 0));
    MN_TRY(check_values(&run, &sample));
    MN_TRY(labels ? mn_fit_tuned(&run, &sample, labels, options, model)
                  : mn_fit_sample(&run, &sample, options, model));
    const mn_run end = mn_part(&run, "done", 1, 1);
    mnpca_status status = mn_report(&end, 1);
    if (status != MNPCA_OK) {
        mnpca_model_free(*model);
        *model = NULL;
    }
    return status;
}

mnpca_status mnpca_fit_memory(const mnpca_context *context, const mnpca_matrices *matrices,
                              const int32_t *labels, const mnpca_options *options, double *bytes,
                              mnpca_error *error) {
    options = options ? options : &no_options;
    MN_TRY(check_request(matrices, options, error));
    const mn_workload work = {matrices->count, matrices->rows, matrices->cols, mn_threads(context)};
    if (labels)
        MN_TRY(mn_tuning_bytes(labels, options, &work, bytes, error));
    else
        *bytes = mn_method_of(options)->fit_bytes(options, &work);
    *bytes += 16.0 * (double)(work.rows * work.cols) + (double)sizeof(mnpca_model);
    return MNPCA_OK;
}

mnpca_status mnpca_transform(const mnpca_context *context, const mnpca_model *model,
                             const mnpca_matrices *matrices, double *features, bool *tied,
                             mnpca_error *error) {
    MN_TRY(mn_check_view(matrices, error));
    size_t rows = model->sides[MNPCA_LEFT].length, cols = model->sides[MNPCA_RIGHT].length;
    if (matrices->rows != rows || matrices->cols != cols)
        return MN_FAIL(error, MNPCA_BAD_DATA, "wrong_shape", "matrices",
                       "matrices are %zu x %zu, but the model takes %zu x %zu%s", matrices->rows,
                       matrices->cols, rows, cols,
                       matrices->rows == cols && matrices->cols == rows ? "; they look transposed" : "");
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = {
        .context = context, .monitor = &monitor, .error = error, .stage = "projecting", .to = 1};
    const mn_sample sample = {.matrices = matrices, .count = matrices->count};
    return mn_project_sample(&run, model, &sample, features, tied);
}

double mnpca_transform_memory(const mnpca_context *context, const mnpca_model *model, size_t count) {
    const mn_side *left = &model->sides[MNPCA_LEFT], *right = &model->sides[MNPCA_RIGHT];
    size_t rows = left->length, cols = right->length, per_task = mn_matrices_per_task(rows, cols);
    size_t tasks = mn_min(mn_threads(context), mn_pieces(count, per_task));
    size_t rank = mn_option_size(&model->options, MNPCA_RANK, 0), size = mn_padded(right->basis_size);
    double triplets =
        (double)(mn_min(count, per_task) * rank) * (double)(rows + cols + left->dims + right->dims + 2);
    double kernels = (double)(rows + 16) * (double)(size + right->dims);
    return (double)tasks * (8 * (triplets + kernels) + mn_decompose_bytes(rows, cols, rank));
}
