#include "lib/linalg/svd.h"

#include <float.h>
#include <string.h>

#include "lib/linalg/krylov.h"
#include "lib/linalg/products.h"
#include "lib/simd/simd.h"

enum {
    MAX_GROUP = 8,       /* matrices that share the lanes of the tridiagonal solver */
    LANCZOS_WIDTH = 128, /* from here on, a few passes over the matrix beat forming its Gram matrix */
    LANCZOS_BLOCK = 2
};

mn_triplets mn_triplets_new(mn_arena *arena, size_t count, size_t rank, size_t rows, size_t cols) {
    return (mn_triplets){
        .rank = rank,
        .lengths = {rows, cols},
        .values = mn_doubles(arena, count, rank),
        .vectors = {mn_doubles(arena, count * rank, rows), mn_doubles(arena, count * rank, cols)},
        .tied = mn_allocate(arena, count, sizeof(bool))};
}

mn_triplets mn_triplets_from(const mn_triplets *triplets, size_t first) {
    mn_triplets rest = *triplets;
    rest.values += first * rest.rank;
    rest.tied += first;
    for (int side = 0; side < 2; side++)
        rest.vectors[side] = mn_singular_vector(triplets, side, first, 0);
    return rest;
}

size_t mn_matrices_per_task(size_t rows, size_t cols) {
    return mn_max(1, mn_min(128, ((size_t)1 << 20) / (rows * cols)));
}

static size_t group_size(size_t height, size_t width) {
    return mn_max(1, mn_min(MAX_GROUP, 32768 / ((height + width) * mn_padded(width))));
}

double mn_decompose_bytes(size_t rows, size_t cols, size_t rank) {
    size_t height = mn_max(rows, cols), width = mn_min(rows, cols), stride = mn_padded(width);
    double item = (double)(height + stride + rank + 4) * (double)stride;
    double fallbacks = (double)width * (double)(2 * height + 8 * width + 256) + (double)height;
    return 8 * (item * (double)group_size(height, width) + fallbacks) + 65536;
}

/* Every matrix is turned so that its longer side runs down, and scaled by a power of two. */
typedef struct {
    mn_arena arena;
    size_t height, width, stride, rank;
    bool transposed;
    mn_gram_item items[MAX_GROUP];
    double scales[MAX_GROUP];
    double *scratch;
    mn_krylov krylov;
    double *ritz_values, *ritz_vectors;
    mn_svd_workspace lapack; /* allocated on first need */
} decomposer;

static void apply_gram(void *state, const double *vectors, size_t count, double *images) {
    const decomposer *d = state;
    memset(images, 0, count * d->stride * sizeof(double));
    mn_add_gram_products(d->items[0].tall, d->height, d->stride, 1, vectors, count, images);
}

/* Trusts its result on the Gram route's terms: clear gaps down to the first value left out. */
static mnpca_status try_lanczos(const mn_run *run, decomposer *d) {
    mn_gram_item *item = &d->items[0];
    const mn_operator gram = {.size = d->stride, .apply = apply_gram, .state = d};
    const mn_eigen_request request = {.wanted = d->rank + 1, .exact = d->rank, .only_separate = true};
    const double *values = d->ritz_values;
    MN_TRY(
        mn_krylov_solve(run, &d->krylov, &gram, &request, d->ritz_values, d->ritz_vectors, &item->trusted));
    for (size_t j = 0; j < d->rank; j++)
        item->trusted &= values[j] - values[j + 1] > 1e-3 * values[j] + 1e-4 * values[0];
    for (size_t j = 0; j < d->rank && item->trusted; j++)
        memcpy(item->vectors + j * d->stride, d->ritz_vectors + j * d->stride, d->width * sizeof(double));
    return MNPCA_OK;
}

static void finish_from_vectors(const decomposer *d, size_t slot, const mn_triplets *out) {
    const mn_gram_item *item = &d->items[slot];
    for (size_t j = 0; j < d->rank; j++) {
        const double *right = item->vectors + j * d->stride;
        double *left = mn_singular_vector(out, d->transposed, 0, j);
        mn_simd()->dots(item->tall, d->height, d->stride, right, 1, 0, d->stride, left);
        double value = sqrt(mn_dot(left, left, d->height));
        mn_simd()->scale(left, d->height, 1 / value);
        memcpy(mn_singular_vector(out, !d->transposed, 0, j), right, d->width * sizeof(double));
        out->values[j] = value / d->scales[slot];
    }
    out->tied[0] = false;
}

static mnpca_status finish_with_lapack(decomposer *d, size_t slot, const mn_triplets *out,
                                       mnpca_error *error) {
    if (!d->lapack.copy)
        d->lapack = mn_svd_workspace_new(&d->arena, d->height, d->width);
    if (d->arena.failed)
        return mn_no_memory(error);
    MN_TRY(mn_dense_svd(&d->lapack, d->items[slot].tall, d->stride, error));
    const double *values = d->lapack.values;
    double noise = (double)d->height * DBL_EPSILON * values[0];
    out->tied[0] = false;
    for (size_t j = 0; j < d->rank; j++) {
        bool zero = values[j] <= noise;
        double *left = mn_singular_vector(out, d->transposed, 0, j);
        double *right = mn_singular_vector(out, !d->transposed, 0, j);
        out->values[j] = zero ? 0 : values[j] / d->scales[slot];
        for (size_t k = 0; k < d->height; k++)
            left[k] = zero ? 0 : d->lapack.left[k * d->width + j];
        for (size_t k = 0; k < d->width; k++)
            right[k] = zero ? 0 : d->lapack.right[j * d->width + k];
        if (j + 1 < d->width && values[j] > 1e-10 * values[0])
            out->tied[0] |= values[j] - values[j + 1] <= 1e-10 * values[j] + 8 * noise;
    }
    return MNPCA_OK;
}

static mnpca_status decompose_group(const mn_run *run, decomposer *d, const mn_sample *sample, size_t first,
                                    size_t count, const mn_triplets *out) {
    const mn_simd_table *simd = mn_simd();
    for (size_t slot = 0; slot < count; slot++) {
        double *tall = d->items[slot].tall;
        mn_read_matrix(sample, first + slot, d->transposed, tall, d->stride);
        double peak = simd->peak(tall, d->height * d->stride);
        if (!isfinite(peak))
            return mn_non_finite(sample, first + slot, run->error);
        d->scales[slot] = peak > 1e-9 && peak < 1e9 ? 1 : mn_unit_scale(peak);
        if (d->scales[slot] != 1)
            simd->scale(tall, d->height * d->stride, d->scales[slot]);
        d->items[slot].trusted = false;
    }
    if (d->krylov.basis)
        MN_TRY(try_lanczos(run, d));
    if (!d->items[0].trusted)
        simd->gram_vectors(d->items, count, d->height, d->width, d->rank, d->scratch);
    for (size_t slot = 0; slot < count; slot++) {
        mn_triplets own = mn_triplets_from(out, slot);
        if (d->items[slot].trusted)
            finish_from_vectors(d, slot, &own);
        else
            MN_TRY(finish_with_lapack(d, slot, &own, run->error));
    }
    return MNPCA_OK;
}

static void copy_cached(const mn_sample *sample, size_t first, size_t count, const mn_triplets *out) {
    for (size_t i = 0; i < count; i++) {
        mn_triplets from =
            mn_triplets_from(sample->cached, sample->slots ? sample->slots[first + i] : first + i);
        mn_triplets to = mn_triplets_from(out, i);
        memcpy(to.values, from.values, to.rank * sizeof(double));
        for (int side = 0; side < 2; side++)
            memcpy(to.vectors[side], from.vectors[side], to.rank * to.lengths[side] * sizeof(double));
    }
}

mnpca_status mn_decompose_range(const mn_run *run, const mn_sample *sample, size_t first, size_t count,
                                const mn_triplets *out) {
    if (sample->cached) {
        copy_cached(sample, first, count, out);
        return MNPCA_OK;
    }
    size_t rows = out->lengths[0], cols = out->lengths[1];
    decomposer d = {.height = mn_max(rows, cols), .width = mn_min(rows, cols), .rank = out->rank};
    d.transposed = rows < cols;
    d.stride = mn_padded(d.width);
    size_t group = mn_min(count, group_size(d.height, d.width));
    if (d.width >= LANCZOS_WIDTH && 12 * (d.rank + 1) <= d.width) {
        group = 1;
        d.krylov = mn_krylov_new(&d.arena, d.stride, LANCZOS_BLOCK, d.width / 4, d.rank + 1);
        d.ritz_values = mn_doubles(&d.arena, 1, d.rank + 1);
        d.ritz_vectors = mn_doubles(&d.arena, d.rank + 1, d.stride);
    }
    for (size_t slot = 0; slot < group; slot++)
        d.items[slot] = (mn_gram_item){.tall = mn_doubles(&d.arena, d.height, d.stride),
                                       .gram = mn_doubles(&d.arena, d.stride, d.stride),
                                       .bands = mn_doubles(&d.arena, 4, d.stride),
                                       .vectors = mn_doubles(&d.arena, d.rank, d.stride)};
    d.scratch = mn_doubles(&d.arena, MN_GRAM_SCRATCH_ROWS, d.width);

    mnpca_status status = d.arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    for (size_t done = 0; done < count && status == MNPCA_OK; done += group) {
        mn_triplets rest = mn_triplets_from(out, done);
        status = decompose_group(run, &d, sample, first + done, mn_min(group, count - done), &rest);
    }
    mn_arena_free(&d.arena);
    return status;
}

typedef struct {
    const mn_sample *sample;
    const mn_triplets *out;
    size_t per_task;
} decomposition;

static mnpca_status decompose_task(const mn_run *run, void *state, size_t index) {
    const decomposition *job = state;
    size_t first = index * job->per_task;
    mn_triplets out = mn_triplets_from(job->out, first);
    return mn_decompose_range(run, job->sample, first, mn_min(job->per_task, job->sample->count - first),
                              &out);
}

mnpca_status mn_decompose(const mn_run *run, const mn_sample *sample, const mn_triplets *out) {
    decomposition job = {sample, out, mn_matrices_per_task(out->lengths[0], out->lengths[1])};
    return mn_parallel(run, mn_pieces(sample->count, job.per_task), decompose_task, &job);
}
