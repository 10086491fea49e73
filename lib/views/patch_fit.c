#include "lib/views/patch_fit.h"

#include <cblas.h>
#include <stdlib.h>

#include "lib/core/random.h"
#include "lib/linalg/dense.h"
#include "lib/linalg/whitener.h"

enum { SAMPLE_MATRICES = 200, SAMPLE_PATCHES = 5000 };

/* Whitening stops at this share of the mean variance, so that it does not blow up noise. */
#define VARIANCE_RIDGE 0.1
/* The basis's kernel matrix gets this share of its norm as a ridge. */
#define BASIS_EPSILON 1e-3
/* Added to every patch's length, as a share of the mean one: a shorter patch's direction is rounding. */
#define LENGTH_FLOOR 1e-4
/* Patches have been scaled to at most 1, and held in single precision. Less variance than this is rounding.
 */
#define LEAST_VARIANCE 1e-13

typedef struct {
    double key;
    size_t index;
} ranked;

typedef struct {
    const mn_sample *sample;
    mn_patch_kind kind;
    uint64_t seed;
    mn_arena scratch;
    size_t matrices, per_matrix, count, cells, axes;
    double *matrix;
    double *patches;  /* count x cells, centred */
    double *centre;   /* cells */
    double *whitened; /* count x axes */
} patch_fit;

static void read_sampled(const patch_fit *job, size_t i) {
    mn_read_matrix(job->sample, i * job->sample->count / job->matrices, false, job->matrix,
                   mn_cols(job->sample));
}

/* Brings the values into single precision's best range. */
static mnpca_status find_level(const mn_run *run, const patch_fit *job, mn_patches *patches) {
    size_t size = mn_rows(job->sample) * mn_cols(job->sample);
    double lowest = INFINITY, highest = -INFINITY, mean = 0;
    for (size_t i = 0; i < job->matrices; i++) {
        MN_TRY(mn_report(run, 0));
        read_sampled(job, i);
        for (size_t k = 0; k < size; k++) {
            double value = job->matrix[k];
            lowest = value < lowest ? value : lowest;
            highest = value > highest ? value : highest;
            mean += value;
        }
    }
    patches->level = mean / (double)(job->matrices * size);
    patches->scale = mn_unit_scale(highest - lowest);
    if (!isfinite(patches->level) || !isfinite(highest - lowest))
        return mn_overflow(run->error);
    return MNPCA_OK;
}

static void subtract_own_mean(double *values, size_t count) {
    double mean = 0;
    for (size_t k = 0; k < count; k++)
        mean += values[k] / (double)count;
    for (size_t k = 0; k < count; k++)
        values[k] -= mean;
}

/* A square's brightness says little about its texture, so it loses its own mean. A lag's level matters. */
static mnpca_status sample_patches(const mn_run *run, patch_fit *job, const mn_patches *patches) {
    size_t cells = job->cells;
    float *gathered = mn_allocate(&job->scratch, cells + 1, sizeof(float));
    if (!gathered)
        return mn_no_memory(run->error);
    double *patch = job->patches;
    for (size_t i = 0; i < job->matrices; i++) {
        MN_TRY(mn_report(run, 0));
        read_sampled(job, i);
        mn_sampler sampler = {mn_random(&job->seed), job->per_matrix, mn_patch_positions(patches)};
        for (size_t position = 0; position < mn_patch_positions(patches); position++) {
            if (!mn_sampler_takes(&sampler))
                continue;
            mn_gather_patch(patches, job->matrix, position, gathered);
            mn_simd()->widen(MNPCA_FLOAT32, (const char *)gathered, sizeof(float), cells, patch);
            if (job->kind == MN_SQUARES)
                subtract_own_mean(patch, cells);
            mn_add_scaled(job->centre, 1 / (double)job->count, patch, cells);
            patch += cells;
        }
    }
    for (size_t i = 0; i < job->count; i++)
        mn_add_scaled(job->patches + i * cells, -1, job->centre, cells);
    return MNPCA_OK;
}

/* Leaves the whitener without values if the patches do not vary. */
static mnpca_status fit_whitener(const mn_run *run, patch_fit *job, mn_arena *arena, mn_patches *patches) {
    size_t cells = job->cells;
    double *vectors = mn_doubles(&job->scratch, cells, cells), *values = mn_doubles(&job->scratch, 1, cells);
    if (job->scratch.failed)
        return mn_no_memory(run->error);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)cells, (int)job->count, 1 / (double)job->count,
                job->patches, (int)cells, 0, vectors, (int)cells);
    double mean_variance = 0;
    for (size_t k = 0; k < cells; k++)
        mean_variance += vectors[k * cells + k] / (double)cells;
    if (!(mean_variance > LEAST_VARIANCE))
        return MNPCA_OK;
    MN_TRY(mn_all_eigenpairs(run, vectors, cells, values));
    patches->whitener = mn_panels_new(arena, cells + 1, job->axes);
    if (arena->failed)
        return mn_no_memory(run->error);

    double *top = vectors + (cells - job->axes) * cells;
    for (size_t j = 0; j < job->axes; j++) {
        double *axis = top + j * cells, variance = fmax(0, values[cells - job->axes + j]);
        mn_simd()->scale(axis, cells, 1 / sqrt(variance + VARIANCE_RIDGE * mean_variance));
        /* An axis without a mean of its own ignores a patch's. */
        if (job->kind == MN_SQUARES)
            subtract_own_mean(axis, cells);
        for (size_t k = 0; k < cells; k++)
            *mn_panel_entry(&patches->whitener, k, j) = (float)axis[k];
        *mn_panel_entry(&patches->whitener, cells, j) = (float)-mn_dot(axis, job->centre, cells);
    }
    mn_simd()->dots(job->patches, job->count, cells, top, job->axes, cells, cells, job->whitened);
    return MNPCA_OK;
}

static int by_key(const void *first, const void *second) {
    const ranked *a = first, *b = second;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

/* Draws patches in proportion to their length, and writes their directions. */
static mnpca_status pick_directions(const mn_run *run, patch_fit *job, size_t wanted, double *directions,
                                    mn_patches *patches) {
    size_t axes = job->axes;
    ranked *order = mn_allocate(&job->scratch, job->count, sizeof *order);
    if (!order)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < job->count; i++) {
        double length = sqrt(mn_dot(job->whitened + i * axes, job->whitened + i * axes, axes));
        order[i] = (ranked){mn_sampling_key(&job->seed, length), i};
        patches->floor += LENGTH_FLOOR * length / (double)job->count;
    }
    qsort(order, job->count, sizeof *order, by_key);
    for (size_t j = 0; j < wanted; j++) {
        const double *patch = job->whitened + order[j].index * axes;
        mn_add_scaled(directions + j * axes, 1 / (sqrt(mn_dot(patch, patch, axes)) + patches->floor), patch,
                      axes);
    }
    return MNPCA_OK;
}

static mnpca_status fit_basis(const mn_run *run, patch_fit *job, mn_arena *arena, mn_patches *patches) {
    size_t axes = job->axes, size = mn_min(MN_PATCH_FEATURES, job->count);
    double *directions = mn_doubles(&job->scratch, size, axes);
    mn_whitener kernel = {.size = size, .root = mn_doubles(&job->scratch, size, size)};
    patches->basis = mn_panels_new(arena, axes + 1, size);
    patches->root = mn_panels_new(arena, size, size);
    if (job->scratch.failed || arena->failed)
        return mn_no_memory(run->error);
    MN_TRY(pick_directions(run, job, size, directions, patches));
    mn_simd()->dots(directions, size, axes, directions, size, axes, axes, kernel.root);
    for (size_t k = 0; k < size * size; k++)
        kernel.root[k] = exp(MN_PATCH_SHARPNESS * (kernel.root[k] - 1));
    MN_TRY(mn_whitener_factor(run, &kernel, BASIS_EPSILON));
    for (size_t j = 0; j < size; j++) {
        for (size_t k = 0; k < axes; k++)
            *mn_panel_entry(&patches->basis, k, j) = (float)(MN_PATCH_SHARPNESS * directions[j * axes + k]);
        *mn_panel_entry(&patches->basis, axes, j) = 1;
        for (size_t k = 0; k <= j; k++)
            *mn_panel_entry(&patches->root, k, j) = (float)kernel.root[j * size + k];
    }
    return MNPCA_OK;
}

static mnpca_status fit(const mn_run *run, patch_fit *job, mn_arena *arena, mn_patches *patches) {
    const size_t shape[2] = {mn_rows(job->sample), mn_cols(job->sample)};
    if (!mn_plan_patches(job->kind, shape[0], shape[1], &patches->layout))
        return MNPCA_OK;
    patches->pooling = mn_allocate(arena, mn_place_patches(patches, shape), sizeof(float));
    job->matrices = mn_min(SAMPLE_MATRICES, job->sample->count);
    job->per_matrix = mn_min(mn_patch_positions(patches), SAMPLE_PATCHES / job->matrices);
    job->count = job->matrices * job->per_matrix;
    job->cells = patches->layout.size[0] * patches->layout.size[1];
    job->axes = mn_min(MN_PANEL, job->cells);
    job->matrix = mn_doubles(&job->scratch, shape[0], shape[1]);
    job->patches = mn_doubles(&job->scratch, job->count, job->cells);
    job->centre = mn_doubles(&job->scratch, 1, job->cells);
    job->whitened = mn_doubles(&job->scratch, job->count, job->axes);
    if (job->scratch.failed || arena->failed)
        return mn_no_memory(run->error);
    mn_fill_pooling(patches);
    MN_TRY(find_level(run, job, patches));
    MN_TRY(sample_patches(run, job, patches));
    MN_TRY(fit_whitener(run, job, arena, patches));
    if (!patches->whitener.values)
        return MNPCA_OK;
    return fit_basis(run, job, arena, patches);
}

mnpca_status mn_fit_patches(const mn_run *run, const mn_sample *sample, mn_patch_kind kind, uint64_t seed,
                            mn_arena *arena, mn_patches *patches) {
    patch_fit job = {.sample = sample, .kind = kind, .seed = seed + kind, .scratch = mn_arena_new(run)};
    mnpca_status status = fit(run, &job, arena, patches);
    mn_arena_free(&job.scratch);
    return status;
}
