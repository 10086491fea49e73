/* Kernel 2DPCA (Kong et al.): centred kernel PCA over the rows of all matrices gives p1 x d2, and a linear
 * 2DPCA then reduces the rows (Yu et al.). With a capped basis, the kernel PCA is restricted to its span.
 *
 * Distance kernels see rows with the mean row subtracted, which changes nothing but the rounding. */
#include <float.h>
#include <string.h>

#include "lib/core/random.h"
#include "lib/linalg/products.h"
#include "lib/linalg/whitener.h"
#include "lib/methods/linear.h"

enum { ROWS_PER_TASK = 256, BLOCK_ROWS = 8 * ROWS_PER_TASK };

static bool uses_distances(const mnpca_options *options) {
    return mn_option_size(options, MNPCA_KERNEL, 0) <= MNPCA_LAPLACE;
}

static mnpca_status check(const mnpca_options *options, size_t rows, size_t cols, mnpca_error *error) {
    (void)rows, (void)cols;
    for (int option = MNPCA_KERNEL; option <= MNPCA_COEF0; option++)
        if (mn_option(options, option, 0) != mn_option(options, option, 1))
            return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", mn_option_name(option),
                           "k2dpca has one kernel, so %s takes one value", mn_option_name(option));
    return MNPCA_OK;
}

static double fit_bytes(const mnpca_options *options, const mn_workload *work) {
    size_t rows = work->count * work->rows, dims = mn_option_size(options, MNPCA_DIMS, MNPCA_RIGHT);
    double q = (double)mn_min(rows, mn_option_size(options, MNPCA_MAX_BASIS, 0)), cols = (double)work->cols;
    /* At most a fifth of any values lie two standard deviations above their mean. */
    double width = dims == SIZE_MAX ? q / 5 + 1 : fmin(q, (double)dims);
    double tasks = (double)work->threads * (ROWS_PER_TASK + (double)work->rows) * (q + cols + width);
    mn_workload halves = {work->count, work->rows, mn_max(work->cols, (size_t)width), work->threads};
    return 8 * (5 * q * q + (BLOCK_ROWS + 2 * cols + 256) * q + (double)rows * width + tasks) +
           mn_linear_side_bytes(&halves, MNPCA_LEFT);
}

/* The vectorised map gives plain inner products here; kernel_rows makes the kernel of them. */
static mnpca_status prepare(mnpca_model *model, mnpca_error *error) {
    mn_side *right = &model->sides[MNPCA_RIGHT];
    right->map.terms[0] = 1;
    right->map.term_count = 1;
    right->map.odd = true;
    right->basis_squares = mn_doubles(&model->arena, 1, right->basis_size);
    MN_TRY(mn_pack_basis(model, MNPCA_RIGHT, error));
    for (size_t i = 0; i < right->basis_size; i++) {
        const double *vector = right->basis + i * right->length;
        right->basis_squares[i] = mn_dot(vector, vector, right->length);
    }
    return MNPCA_OK;
}

/* Turns x . y into |x - y|^2, directly where the expansion would cancel. */
static void squared_distances(const mn_side *side, const double *x, double *values) {
    double square = mn_dot(x, x, side->length);
    for (size_t j = 0; j < side->basis_size; j++) {
        double sum = square + side->basis_squares[j];
        values[j] = sum - 2 * values[j];
        if (values[j] > 1e-4 * sum)
            continue;
        values[j] = 0;
        for (size_t k = 0; k < side->length; k++) {
            double difference = x[k] - side->basis[j * side->length + k];
            values[j] += difference * difference;
        }
    }
}

static void kernel_rows(const mnpca_model *model, int side, const double *vectors, size_t count, double *out,
                        size_t stride) {
    const mnpca_options *options = &model->options;
    const mn_side *own = &model->sides[side];
    size_t kernel = mn_option_size(options, MNPCA_KERNEL, 0), size = own->basis_size;
    double sigma2 = mn_option(options, MNPCA_SIGMA2, 0) * mn_option(options, MNPCA_SIGMA2_SCALE, 0);
    double degree = mn_option(options, MNPCA_DEGREE, 0), coef0 = mn_option(options, MNPCA_COEF0, 0);
    mn_simd()->kernel_rows(&own->map, vectors, count, out, stride);
    for (size_t i = 0; i < count; i++) {
        double *values = out + i * stride;
        for (size_t j = 0; j < size && kernel == MNPCA_POLYNOMIAL; j++)
            values[j] = pow(values[j] + coef0, degree);
        if (!uses_distances(options))
            continue;
        squared_distances(own, vectors + i * own->length, values);
        mn_simd()->scale(values, size, (kernel == MNPCA_LAPLACE ? 1 : 0.5) / sigma2);
        for (size_t j = 0; j < size && kernel == MNPCA_LAPLACE; j++)
            values[j] = sqrt(values[j]);
        mn_simd()->decay(values, size);
    }
}

/* Row `index` of all the sample's rows, stacked. */
static void read_centred_row(const mnpca_model *model, const mn_sample *sample, size_t index, double *out) {
    size_t rows = sample->matrices->rows;
    mn_read_row(sample, index / rows, index % rows, out);
    mn_add_scaled(out, -1, model->centre, sample->matrices->cols);
}

typedef struct {
    mnpca_model *model;
    const mn_sample *sample;
    mn_arena arena;
    mn_whitener whitener;
    int *order;     /* the basis vectors that the whitener covers */
    double *origin; /* their mean kernel row: subtracting it first leaves little for centring to cancel */
    double *block;  /* BLOCK_ROWS whitened rows */
    size_t first, count;
} fit_job;

static mnpca_status choose_basis(const mn_run *run, fit_job *job) {
    mnpca_model *model = job->model;
    mn_side *right = &model->sides[MNPCA_RIGHT];
    size_t rows = model->sides[MNPCA_LEFT].length, total = job->sample->count * rows;
    right->basis_size = mn_min(total, mn_option_size(&model->options, MNPCA_MAX_BASIS, 0));
    MN_TRY(mn_check_dims(&model->options, MNPCA_RIGHT, right->basis_size, "basis rows", run->error));
    mn_summary summary = {.mean = mn_doubles(&job->arena, rows, right->length)};
    model->centre_rows = 1;
    model->centre = mn_doubles(&model->arena, 1, right->length);
    right->basis = mn_doubles(&model->arena, right->basis_size, right->length);
    if (job->arena.failed || model->arena.failed)
        return mn_no_memory(run->error);
    MN_TRY(mn_summarise(run, job->sample, &summary));
    for (size_t row = 0; row < rows && uses_distances(&model->options); row++)
        mn_add_scaled(model->centre, 1 / (double)rows, summary.mean + row * right->length, right->length);
    if (!mn_given(&model->options, MNPCA_SIGMA2) && uses_distances(&model->options)) {
        double sigma2 = 2 * summary.spread / summary.scale / summary.scale;
        if (mnpca_set(&model->options, MNPCA_SIGMA2, sigma2, NULL) != MNPCA_OK)
            return mn_overflow(run->error);
    }
    mn_sampler sampler = {(uint64_t)mn_option(&model->options, MNPCA_SEED, 0), right->basis_size, total};
    for (size_t index = 0, taken = 0; taken < right->basis_size; index++)
        if (mn_sampler_takes(&sampler))
            read_centred_row(model, job->sample, index, right->basis + taken++ * right->length);
    return prepare(model, run->error);
}

static mnpca_status factor_kernel(const mn_run *run, fit_job *job) {
    const mn_side *right = &job->model->sides[MNPCA_RIGHT];
    size_t size = right->basis_size;
    job->whitener = (mn_whitener){.size = size, .root = mn_doubles(&job->arena, size, size)};
    job->order = mn_allocate(&job->arena, size, sizeof(int));
    job->origin = mn_doubles(&job->arena, 1, size);
    if (job->arena.failed)
        return mn_no_memory(run->error);
    kernel_rows(job->model, MNPCA_RIGHT, right->basis, size, job->whitener.root, size);
    double peak = mn_simd()->peak(job->whitener.root, size * size);
    if (!(peak < 1e290))
        return mn_overflow(run->error);
    if (peak < 1e-290)
        return MN_FAIL(run->error, MNPCA_BAD_DATA, "zero_kernel", "matrices",
                       "the kernel is zero on every basis row; raise max_basis or rescale the matrices");
    for (size_t i = 0; i < size; i++)
        mn_add_scaled(job->origin, 1 / (double)size, job->whitener.root + i * size, size);
    return mn_whitener_factor_pivoted(run, &job->whitener, job->order);
}

static mnpca_status whiten_task(const mn_run *run, void *state, size_t index) {
    const fit_job *job = state;
    const mn_side *right = &job->model->sides[MNPCA_RIGHT];
    size_t first = index * ROWS_PER_TASK, count = mn_min(ROWS_PER_TASK, job->count - first);
    size_t size = job->whitener.size;
    mn_arena arena = {0};
    double *rows = mn_doubles(&arena, count, right->length),
           *values = mn_doubles(&arena, count, right->basis_size);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    if (status == MNPCA_OK) {
        double *out = job->block + first * size;
        for (size_t i = 0; i < count; i++)
            read_centred_row(job->model, job->sample, job->first + first + i, rows + i * right->length);
        kernel_rows(job->model, MNPCA_RIGHT, rows, count, values, right->basis_size);
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0; j < size; j++)
                out[i * size + j] =
                    values[i * right->basis_size + (size_t)job->order[j]] - job->origin[job->order[j]];
        mn_whiten(&job->whitener, out, count, NULL);
    }
    mn_arena_free(&arena);
    return status;
}

static mnpca_status accumulate(const mn_run *run, fit_job *job, mn_covariance *covariance) {
    const mn_side *right = &job->model->sides[MNPCA_RIGHT];
    size_t size = job->whitener.size, total = job->sample->count * job->sample->matrices->rows;
    double *mean = mn_doubles(&job->arena, 1, size), *dense = mn_doubles(&job->arena, size, size);
    job->block = mn_doubles(&job->arena, mn_min(total, BLOCK_ROWS), size);
    if (job->arena.failed)
        return mn_no_memory(run->error);
    double share = 1 / (double)total;
    for (job->first = 0; job->first < total; job->first += BLOCK_ROWS) {
        job->count = mn_min(BLOCK_ROWS, total - job->first);
        mn_run part =
            mn_part(run, NULL, (double)job->first * share, (double)(job->first + job->count) * share);
        MN_TRY(mn_parallel(&part, mn_pieces(job->count, ROWS_PER_TASK), whiten_task, job));
        MN_TRY(mn_accumulate_products(&part, &(mn_product){job->block, job->block, dense, share, false}, 1,
                                      size, job->count));
        for (size_t i = 0; i < job->count; i++)
            mn_add_scaled(mean, share, job->block + i * size, size);
    }
    double bulk = mn_trace(dense, size);
    for (size_t i = 0; i < size; i++)
        mn_add_scaled(dense + i * size, -mean[i], mean, i + 1);
    *covariance = (mn_covariance){.size = size,
                                  .dense = dense,
                                  .trace = mn_trace(dense, size),
                                  .bulk = bulk,
                                  .floor = DBL_EPSILON * mn_simd()->peak(job->origin, right->basis_size),
                                  .population = right->basis_size};
    return MNPCA_OK;
}

/* Which vectors the pivoting picks depends on their order, so signs follow the basis rows' centred scores,
 * which with a full basis are the usual kernel PCA coefficients up to a positive factor. */
static mnpca_status fix_signs(fit_job *job, mnpca_error *error) {
    mn_side *right = &job->model->sides[MNPCA_RIGHT];
    size_t size = right->basis_size;
    double *kernel = mn_doubles(&job->arena, size, size), *scores = mn_doubles(&job->arena, 1, size);
    if (job->arena.failed)
        return mn_no_memory(error);
    kernel_rows(job->model, MNPCA_RIGHT, right->basis, size, kernel, size);
    for (size_t i = 0; i < size; i++)
        mn_add_scaled(kernel + i * size, -1, job->origin, size);
    for (double *row = right->coefficients; row < right->coefficients + right->dims * size; row += size) {
        mn_simd()->dots(kernel, size, size, row, 1, 0, size, scores);
        mn_simd()->scale(row, size, mn_sign_of(scores, size, right->basis, right->length));
    }
    return MNPCA_OK;
}

static mnpca_status fit_columns(const mn_run *run, fit_job *job) {
    mnpca_model *model = job->model;
    mn_side *right = &model->sides[MNPCA_RIGHT];
    mn_run kernels = mn_part(run, "kernels", 0, 0.05), moments = mn_part(run, "moments", 0.05, 1);
    mn_covariance covariance;
    mn_spectrum spectrum;
    MN_TRY(choose_basis(&kernels, job));
    MN_TRY(factor_kernel(&kernels, job));
    MN_TRY(accumulate(&moments, job, &covariance));
    MN_TRY(mn_solve_spectrum(&moments, &covariance, mn_option_size(&model->options, MNPCA_DIMS, MNPCA_RIGHT),
                             &job->arena, &spectrum));
    MN_TRY(mn_keep_spectrum(model, MNPCA_RIGHT, &spectrum, 1, run->error));
    size_t size = job->whitener.size;
    for (size_t i = 0; i < spectrum.live; i++) {
        mn_fold_root(&job->whitener, spectrum.vectors + i * size, 1, job->block);
        for (size_t j = 0; j < size; j++)
            right->coefficients[i * right->basis_size + (size_t)job->order[j]] = job->block[j];
    }
    return fix_signs(job, run->error);
}

/* Until the left side has coefficients, the model projects to p1 x d2. */
static mnpca_status fit_rows(const mn_run *run, fit_job *job) {
    mnpca_model *model = job->model;
    size_t rows = model->sides[MNPCA_LEFT].length, width = model->sides[MNPCA_RIGHT].dims,
           count = job->sample->count;
    double *halves = mn_doubles(&job->arena, count, rows * width);
    mn_summary summary = {.mean = mn_doubles(&job->arena, rows, width)};
    double *mean = mn_doubles(&model->arena, rows, width);
    if (job->arena.failed || model->arena.failed)
        return mn_no_memory(run->error);
    mn_run projecting = mn_part(run, "rows", 0, 0.9), reducing = mn_part(run, "rows", 0.9, 1);
    MN_TRY(mn_project_sample(&projecting, model, job->sample, halves, NULL));
    const mnpca_matrices view = {.data = halves, .count = count, .rows = rows, .cols = width};
    const mn_sample sample = {.matrices = &view, .count = count};
    MN_TRY(mn_summarise(&reducing, &sample, &summary));
    model->mean = mean;
    if (mn_option_size(&model->options, MNPCA_DIMS, MNPCA_LEFT) != rows && rows > 1) {
        MN_TRY(mn_fit_linear_side(&reducing, &sample, &summary, MNPCA_LEFT, model));
        mn_apply_left(model, summary.mean, mean);
        return MNPCA_OK;
    }
    /* With every row kept there is no second step: the features are the rows' own centred scores. */
    for (size_t row = 0; row < rows; row++)
        mn_add_scaled(mean, 1 / (double)rows, summary.mean + row * width, width);
    for (size_t row = 1; row < rows; row++)
        memcpy(mean + row * width, mean, width * sizeof(double));
    return MNPCA_OK;
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, mnpca_model *model) {
    fit_job job = {.model = model, .sample = sample};
    mn_run columns = mn_part(run, NULL, 0, 0.8), rows = mn_part(run, NULL, 0.8, 1);
    mnpca_status status = fit_columns(&columns, &job);
    mn_arena_free(&job.arena);
    if (status == MNPCA_OK)
        status = fit_rows(&rows, &job);
    mn_arena_free(&job.arena);
    return status;
}

static mnpca_status project(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                            size_t first, size_t count, double *features, bool *tied) {
    (void)tied;
    const mn_side *right = &model->sides[MNPCA_RIGHT];
    size_t rows = model->sides[MNPCA_LEFT].length, cols = right->length, size = right->basis_size;
    mn_arena arena = {0};
    double *matrix = mn_doubles(&arena, rows, cols), *values = mn_doubles(&arena, rows, size);
    double *half = mn_doubles(&arena, rows, right->dims);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    for (size_t i = 0; i < count && status == MNPCA_OK; i++) {
        status = mn_read_finite(sample, first + i, matrix, run->error);
        for (size_t row = 0; row < rows; row++)
            mn_add_scaled(matrix + row * cols, -1, model->centre, cols);
        kernel_rows(model, MNPCA_RIGHT, matrix, rows, values, size);
        mn_simd()->dots(values, rows, size, right->coefficients, right->dims, size, size, half);
        mn_apply_left(model, half, features + i * mn_feature_count(model));
    }
    mn_arena_free(&arena);
    return status;
}

const mn_method mn_k2dpca = {.name = "k2dpca",
                             .options = MN_COMMON_OPTIONS | MN_KERNEL_OPTIONS,
                             .sides = {MN_SIDE_LINEAR, MN_SIDE_KERNEL},
                             .centre = MN_CENTRE_ROW,
                             .check = check,
                             .fit_bytes = fit_bytes,
                             .fit = fit,
                             .prepare = prepare,
                             .project = project,
                             .kernel_rows = kernel_rows};
