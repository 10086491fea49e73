/* (2D)^2PCA (Zhang and Zhou) and one-sided 2DPCA (Yang et al.). */
#include "lib/methods/linear.h"

#include <float.h>
#include <string.h>

#include "lib/linalg/products.h"

enum { BLOCK_DOUBLES = 1 << 18 };

static mnpca_status sum_differences(const mn_run *run, const mn_sample *sample, mn_summary *summary,
                                    double *origin, double *matrix) {
    const mn_simd_table *simd = mn_simd();
    size_t size = sample->matrices->rows * sample->matrices->cols;
    double share = 1 / (double)sample->count, peak = 0;
    /* Differences from the first matrix keep the digits that a large common part would take. */
    mn_read_matrix(sample, 0, false, origin, sample->matrices->cols);
    memset(summary->mean, 0, size * sizeof(double));
    for (size_t i = 0; i < sample->count; i++) {
        if (i % 1024 == 0)
            MN_TRY(mn_report(run, 0.5 * (double)i * share));
        mn_read_matrix(sample, i, false, matrix, sample->matrices->cols);
        peak = fmax(peak, simd->peak(matrix, size));
        mn_add_scaled(matrix, -1, origin, size);
        mn_add_scaled(summary->mean, share, matrix, size);
    }
    mn_add_scaled(summary->mean, 1, origin, size);
    summary->scale = mn_unit_scale(peak);
    summary->spread = 0;
    for (size_t i = 0; i < sample->count; i++) {
        mn_read_matrix(sample, i, false, matrix, sample->matrices->cols);
        mn_add_scaled(matrix, -1, summary->mean, size);
        simd->scale(matrix, size, summary->scale);
        summary->spread += share * mn_dot(matrix, matrix, size);
    }
    return isfinite(summary->spread) ? MNPCA_OK : mn_overflow(run->error);
}

mnpca_status mn_summarise(const mn_run *run, const mn_sample *sample, mn_summary *summary) {
    mn_arena arena = {0};
    double *origin = mn_doubles(&arena, sample->matrices->rows, sample->matrices->cols);
    double *matrix = mn_doubles(&arena, sample->matrices->rows, sample->matrices->cols);
    mnpca_status status =
        arena.failed ? mn_no_memory(run->error) : sum_differences(run, sample, summary, origin, matrix);
    mn_arena_free(&arena);
    return status;
}

double mn_linear_side_bytes(const mn_workload *work, int side) {
    double length = (double)(side == MNPCA_LEFT ? work->rows : work->cols);
    return 8 * (4 * length * length + 256 * length + 4 * (double)(work->rows * work->cols) + BLOCK_DOUBLES);
}

static mnpca_status accumulate_scatter(const mn_run *run, const mn_sample *sample, const mn_summary *summary,
                                       int side, mn_arena *arena, mn_covariance *covariance) {
    size_t rows = sample->matrices->rows, cols = sample->matrices->cols, cells = rows * cols;
    size_t size = covariance->size, block = mn_min(sample->count, mn_pieces(BLOCK_DOUBLES, cells));
    double *stack = mn_doubles(arena, block, cells), *transposed_mean = mn_doubles(arena, 1, cells);
    covariance->dense = mn_doubles(arena, size, size);
    if (arena->failed)
        return mn_no_memory(run->error);
    mn_transpose(summary->mean, rows, cols, transposed_mean);

    const mn_product sum = {stack, stack, covariance->dense, 1 / (double)sample->count, false};
    for (size_t first = 0; first < sample->count; first += block) {
        size_t count = mn_min(block, sample->count - first);
        for (size_t i = 0; i < count; i++) {
            mn_read_matrix(sample, first + i, side == MNPCA_LEFT, stack + i * cells, size);
            mn_add_scaled(stack + i * cells, -1, side == MNPCA_LEFT ? transposed_mean : summary->mean, cells);
        }
        mn_simd()->scale(stack, count * cells, summary->scale);
        mn_run part = mn_part(run, NULL, (double)first * sum.weight, (double)(first + count) * sum.weight);
        MN_TRY(mn_accumulate_products(&part, &sum, 1, size, count * cells / size));
    }
    covariance->trace = covariance->bulk = summary->spread;
    covariance->floor = (double)cells * DBL_EPSILON * DBL_EPSILON;
    return MNPCA_OK;
}

static mnpca_status fit_side(const mn_run *run, const mn_sample *sample, const mn_summary *summary, int side,
                             mn_arena *arena, mnpca_model *model) {
    mn_side *own = &model->sides[side];
    mn_covariance covariance = {.size = own->length, .population = own->length};
    mn_spectrum spectrum;
    MN_TRY(accumulate_scatter(run, sample, summary, side, arena, &covariance));
    MN_TRY(mn_solve_spectrum(run, &covariance, mn_option_size(&model->options, MNPCA_DIMS, side), arena,
                             &spectrum));
    MN_TRY(mn_keep_spectrum(model, side, &spectrum, summary->scale, run->error));
    for (size_t i = 0; i < spectrum.live; i++) {
        const double *axis = spectrum.vectors + i * own->length;
        mn_add_scaled(own->coefficients + i * own->length, mn_sign_of(axis, own->length, NULL, 0), axis,
                      own->length);
    }
    return MNPCA_OK;
}

mnpca_status mn_fit_linear_side(const mn_run *run, const mn_sample *sample, const mn_summary *summary,
                                int side, mnpca_model *model) {
    mn_arena arena = {0};
    mnpca_status status = fit_side(run, sample, summary, side, &arena, model);
    mn_arena_free(&arena);
    return status;
}

void mn_apply_left(const mnpca_model *model, const double *half, double *out) {
    const mn_side *left = &model->sides[MNPCA_LEFT];
    size_t width = model->sides[MNPCA_RIGHT].dims;
    if (!left->coefficients) {
        memcpy(out, half, left->length * width * sizeof(double));
        return;
    }
    memset(out, 0, left->dims * width * sizeof(double));
    for (size_t i = 0; i < left->dims; i++)
        mn_simd()->combine(half, left->length, left->coefficients + i * left->length, 1, width,
                           out + i * width);
}

static double fit_bytes(const mnpca_options *options, const mn_workload *work) {
    bool both = mn_method_of(options)->sides[MNPCA_LEFT] == MN_SIDE_LINEAR;
    return (both ? mn_linear_side_bytes(work, MNPCA_LEFT) : 0) + mn_linear_side_bytes(work, MNPCA_RIGHT);
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, mnpca_model *model) {
    size_t rows = model->sides[0].length;
    model->centre_rows = rows;
    model->centre = mn_doubles(&model->arena, rows, model->sides[1].length);
    if (model->arena.failed)
        return mn_no_memory(run->error);
    mn_summary summary = {.mean = model->centre};
    mn_run centring = mn_part(run, "mean", 0, 0.3), left = mn_part(run, "moments", 0.3, 0.65);
    mn_run right = mn_part(run, "moments", 0.65, 1);
    MN_TRY(mn_summarise(&centring, sample, &summary));

    size_t left_dims = mn_option_size(&model->options, MNPCA_DIMS, MNPCA_LEFT);
    if (mn_method_of(&model->options)->sides[MNPCA_LEFT] == MN_SIDE_LINEAR)
        MN_TRY(mn_fit_linear_side(&left, sample, &summary, MNPCA_LEFT, model));
    else if (left_dims != rows && left_dims != SIZE_MAX &&
             left_dims != mn_option_size(&model->options, MNPCA_DIMS, MNPCA_RIGHT))
        mn_warn(model, "2dpca keeps all %zu rows, so the left value of dims has no effect", rows);
    MN_TRY(mn_fit_linear_side(&right, sample, &summary, MNPCA_RIGHT, model));
    model->mean = mn_doubles(&model->arena, 1, mn_feature_count(model));
    return model->arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
}

static mnpca_status project(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                            size_t first, size_t count, double *features, bool *tied) {
    (void)tied;
    const mn_side *right = &model->sides[MNPCA_RIGHT];
    size_t rows = model->sides[MNPCA_LEFT].length, cols = right->length;
    mn_arena arena = {0};
    double *matrix = mn_doubles(&arena, rows, cols), *half = mn_doubles(&arena, rows, right->dims);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    for (size_t i = 0; i < count && status == MNPCA_OK; i++) {
        status = mn_read_finite(sample, first + i, matrix, run->error);
        mn_add_scaled(matrix, -1, model->centre, rows * cols);
        mn_simd()->dots(matrix, rows, cols, right->coefficients, right->dims, cols, cols, half);
        mn_apply_left(model, half, features + i * mn_feature_count(model));
    }
    mn_arena_free(&arena);
    return status;
}

const mn_method mn_2d2pca = {.name = "2d2pca",
                             .options = MN_COMMON_OPTIONS,
                             .sides = {MN_SIDE_LINEAR, MN_SIDE_LINEAR},
                             .centre = MN_CENTRE_MATRIX,
                             .nested = true,
                             .fit_bytes = fit_bytes,
                             .fit = fit,
                             .project = project};

const mn_method mn_2dpca = {.name = "2dpca",
                            .options = MN_COMMON_OPTIONS,
                            .sides = {MN_SIDE_WHOLE, MN_SIDE_LINEAR},
                            .centre = MN_CENTRE_MATRIX,
                            .nested = true,
                            .fit_bytes = fit_bytes,
                            .fit = fit,
                            .project = project};
