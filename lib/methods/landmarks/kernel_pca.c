#include "lib/methods/landmarks/kernel_pca.h"

#include <float.h>

#include "lib/linalg/products.h"
#include "lib/linalg/whitener.h"
#include "lib/methods/landmarks/plain_kernel.h"
#include "lib/sided/sided.h"

enum { MOST_PER_TASK = 256, BLOCK_ROWS = 8 * MOST_PER_TASK, FOLDED_TOGETHER = 64 };

/* Kernel values beyond this, or its inverse, leave a Cholesky factor no room in a double. */
#define LARGEST_KERNEL_VALUE 1e290

/* Of a distance kernel, whose largest value is 1. On Fashion-MNIST, accuracy falls towards chance about where
 * most images have no neighbour above this. */
#define FAINT_KERNEL_VALUE 0.05

typedef struct {
    const mn_kernel_source *source;
    size_t per_task;
    mn_arena *arena;
    mn_whitener whitener;
    int *order;     /* the basis vectors that the whitener covers */
    double *origin; /* their mean kernel row: subtracting it first leaves little for centring to cancel */
    double *mean;   /* of the whitened rows */
    double *block;  /* BLOCK_ROWS whitened rows */
    size_t first, count;
    bool isolated;
} solver;

size_t mn_kernel_rows_per_task(double row_flops) {
    return mn_min(MOST_PER_TASK, mn_items_per_report(row_flops));
}

static mnpca_status basis_task(const mn_run *run, void *state, size_t index) {
    const solver *job = state;
    const mn_kernel_source *source = job->source;
    size_t first = index * job->per_task, count = mn_min(job->per_task, source->size - first);
    return source->of_basis(run, source->state, first, count, job->whitener.root + first * source->size);
}

/* Into the whitener's room. */
static mnpca_status evaluate_basis(const mn_run *run, solver *job) {
    return mn_parallel(run, mn_pieces(job->source->size, job->per_task), basis_task, job);
}

static bool most_are_isolated(const double *kernel, size_t size) {
    size_t isolated = 0;
    for (size_t i = 0; i < size; i++) {
        const double *row = kernel + i * size;
        double before = mn_simd()->peak(row, i), after = mn_simd()->peak(row + i + 1, size - i - 1);
        isolated += fmax(before, after) < FAINT_KERNEL_VALUE;
    }
    return size > 1 && 2 * isolated > size;
}

static mnpca_status factor_kernel(const mn_run *run, solver *job) {
    size_t size = job->source->size;
    job->whitener = (mn_whitener){.size = size, .root = mn_doubles(job->arena, size, size)};
    job->order = mn_allocate(job->arena, size, sizeof(int));
    job->origin = mn_doubles(job->arena, 1, size);
    if (job->arena->failed)
        return mn_no_memory(run->error);
    const mn_run evaluating = mn_part(run, NULL, 0, 0.3), factoring = mn_part(run, NULL, 0.3, 1);
    MN_TRY(evaluate_basis(&evaluating, job));
    double peak = mn_simd()->peak(job->whitener.root, size * size);
    if (!(peak < LARGEST_KERNEL_VALUE))
        return mn_overflow(run->error);
    if (peak < 1 / LARGEST_KERNEL_VALUE)
        return MN_FAIL(run->error, MNPCA_BAD_DATA, "zero_kernel", "matrices",
                       "the kernel is zero on every basis row; raise max_basis or rescale the matrices");
    for (size_t i = 0; i < size; i++)
        mn_add_scaled(job->origin, 1 / (double)size, job->whitener.root + i * size, size);
    job->isolated = most_are_isolated(job->whitener.root, size);
    return mn_whitener_factor_pivoted(&factoring, &job->whitener, job->order);
}

static mnpca_status whiten_task(const mn_run *run, void *state, size_t index) {
    const solver *job = state;
    const mn_kernel_source *source = job->source;
    size_t first = index * job->per_task, count = mn_min(job->per_task, job->count - first);
    size_t covered = job->whitener.size;
    mn_arena arena = mn_arena_new(run);
    double *values = mn_doubles(&arena, count, source->size), *out = job->block + first * covered;
    if (!values)
        return mn_no_memory(run->error);
    mnpca_status status = source->of_items(run, source->state, job->first + first, count, values);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < covered; j++)
            out[i * covered + j] =
                values[i * source->size + (size_t)job->order[j]] - job->origin[job->order[j]];
    mn_whiten(&job->whitener, out, count, NULL);
    mn_arena_free(&arena);
    return status;
}

static mnpca_status accumulate(const mn_run *run, solver *job, mn_covariance *covariance) {
    size_t size = job->whitener.size, total = job->source->items;
    double *dense = mn_doubles(job->arena, size, size);
    job->mean = mn_doubles(job->arena, 1, size);
    job->block = mn_doubles(job->arena, mn_min(total, BLOCK_ROWS), size);
    if (job->arena->failed)
        return mn_no_memory(run->error);
    double share = 1 / (double)total;
    for (job->first = 0; job->first < total; job->first += BLOCK_ROWS) {
        job->count = mn_min(BLOCK_ROWS, total - job->first);
        const mn_run part = mn_share(run, job->first, job->count, total);
        const mn_run whitening = mn_part(&part, NULL, 0, 0.5), summing = mn_part(&part, NULL, 0.5, 1);
        MN_TRY(mn_parallel(&whitening, mn_pieces(job->count, job->per_task), whiten_task, job));
        MN_TRY(mn_accumulate_products(&summing, &(mn_product){job->block, job->block, dense, share, false}, 1,
                                      size, job->count));
        for (size_t i = 0; i < job->count; i++)
            mn_add_scaled(job->mean, share, job->block + i * size, size);
    }
    double bulk = mn_trace(dense, size);
    for (size_t i = 0; i < size; i++)
        mn_add_scaled(dense + i * size, -job->mean[i], job->mean, i + 1);
    *covariance = (mn_covariance){.size = size,
                                  .dense = dense,
                                  .trace = mn_trace(dense, size),
                                  .bulk = bulk,
                                  .floor = DBL_EPSILON * mn_simd()->peak(job->origin, job->source->size),
                                  .population = job->source->size};
    return MNPCA_OK;
}

/* Eigenvectors to coefficients of the kernel's values. */
static mnpca_status unwhiten(const mn_run *run, const solver *job, mn_kernel_pca *result) {
    const mn_spectrum *spectrum = &result->spectrum;
    size_t size = job->source->size, covered = job->whitener.size;
    result->coefficients = mn_doubles(job->arena, spectrum->dims, size);
    result->mean = mn_doubles(job->arena, 1, spectrum->dims);
    if (job->arena->failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < spectrum->live; i++) {
        const double *vector = spectrum->vectors + i * covered;
        size_t place = i % FOLDED_TOGETHER;
        if (place == 0) {
            MN_TRY(mn_report(run, (double)i / (double)spectrum->live));
            mn_fold_root(&job->whitener, vector, mn_min(FOLDED_TOGETHER, spectrum->live - i), job->block);
        }
        double *row = result->coefficients + i * size;
        for (size_t j = 0; j < covered; j++)
            row[job->order[j]] = job->block[place * covered + j];
        result->mean[i] = mn_dot(vector, job->mean, covered) + mn_dot(row, job->origin, size);
    }
    return MNPCA_OK;
}

/* Which vectors the pivoting picks depends on their order, so signs follow the basis rows' centred scores,
 * which with a full basis are the usual kernel PCA coefficients up to a positive factor. */
static mnpca_status fix_signs(const mn_run *run, solver *job, const mn_kernel_pca *result) {
    const mn_kernel_source *source = job->source;
    size_t size = source->size;
    double *kernel = job->whitener.root, *scores = mn_doubles(job->arena, 1, size);
    if (!scores)
        return mn_no_memory(run->error);
    MN_TRY(evaluate_basis(run, job));
    for (size_t i = 0; i < size; i++)
        mn_add_scaled(kernel + i * size, -1, job->origin, size);
    for (size_t i = 0; i < result->spectrum.live; i++) {
        MN_TRY(mn_report(run, 1));
        double *row = result->coefficients + i * size;
        mn_simd()->dots(kernel, size, size, row, 1, 0, size, scores);
        double sign = mn_sign_of(scores, size, source->basis, source->length);
        mn_simd()->scale(row, size, sign);
        result->mean[i] *= sign;
    }
    return MNPCA_OK;
}

mnpca_status mn_solve_kernel_pca(const mn_run *run, const mn_kernel_source *source, double dims,
                                 mn_arena *arena, mn_kernel_pca *result) {
    const mn_run factoring = mn_part(run, "kernels", 0, 0.08), summing = mn_part(run, "moments", 0.08, 0.9);
    const mn_run solving = mn_part(run, "eigenvectors", 0.9, 0.98),
                 ending = mn_part(run, "eigenvectors", 0.98, 1);
    solver job = {.source = source, .per_task = mn_kernel_rows_per_task(source->row_flops), .arena = arena};
    mn_covariance covariance;
    MN_TRY(factor_kernel(&factoring, &job));
    result->isolated = job.isolated;
    MN_TRY(accumulate(&summing, &job, &covariance));
    MN_TRY(mn_solve_spectrum(&solving, &covariance, dims, arena, &result->spectrum));
    MN_TRY(unwhiten(&ending, &job, result));
    return source->basis ? fix_signs(&ending, &job, result) : MNPCA_OK;
}

void mn_warn_of_isolation(mnpca_model *model, const mn_kernel_pca *found, const char *items) {
    if (found->isolated && mn_uses_distances(&model->options))
        mn_warn(model,
                "the kernel is so narrow that most %s are near no other, so new ones may get nearly the same "
                "features; raise sigma2 or sigma2_scale, or leave them unset",
                items);
}

double mn_kernel_pca_bytes(const mn_kernel_source *source, double source_bytes, size_t dims, size_t threads,
                           bool worst_case) {
    size_t per_task = mn_min(source->items, mn_kernel_rows_per_task(source->row_flops));
    double row = sizeof(double) * (double)source->size;
    double tasks = (double)mn_min(threads, mn_pieces(source->items, per_task));
    double summing = tasks * (source_bytes + (double)per_task * row);
    double solving = mn_spectrum_bytes(source->size, dims, worst_case) + (double)dims * row;
    return (double)(2 * source->size + mn_min(source->items, BLOCK_ROWS)) * row + fmax(summing, solving);
}
