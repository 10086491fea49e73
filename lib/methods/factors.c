#include "lib/methods/factors.h"

#include <string.h>

#include "lib/linalg/products.h"

enum { ROWS_PER_TASK = 256 };

double mn_factor_task_bytes(size_t rank, size_t length) {
    return 8.0 * (double)(ROWS_PER_TASK + rank) * (double)(length + 3 * rank);
}

/* Row j of a sample's factors is its own triplet j or, past its rank, a triplet of sample 0. */
static size_t source_matrix(const mn_factors *factors, size_t sample, size_t j) {
    return j < factors->input->rank ? factors->first + sample : 0;
}

/* Gram-Schmidt, twice over: rows = triangle x (new rows). A row that adds nothing becomes zero. */
static void orthonormalise_rows(double *rows, size_t rank, size_t size, double *triangle) {
    memset(triangle, 0, rank * rank * sizeof(double));
    for (size_t j = 0; j < rank; j++) {
        double *row = rows + j * size, before = 0, norm = 0;
        for (int pass = 0; pass < (j ? 2 : 1); pass++) {
            for (size_t k = 0; k < j; k++) {
                double overlap = mn_dot(rows + k * size, row, size);
                mn_add_scaled(row, -overlap, rows + k * size, size);
                triangle[j * rank + k] += overlap;
            }
            before = norm;
            norm = sqrt(mn_dot(row, row, size));
        }
        bool independent = norm > 0.5 * before && norm > 1e-140;
        triangle[j * rank + j] = independent ? norm : 0;
        mn_simd()->scale(row, size, independent ? 1 / norm : 0);
    }
}

/* One task's samples and its scratch space. */
typedef struct {
    const mn_factors *factors;
    size_t first, count;
    double *bases[2]; /* Q1 stands where H goes once G is done; Q2 is an output */
    double *vectors, *spare, *triangles[2], *core;
} factor_block;

/* S = T1' D T2, from the two triangles and the singular values. */
static void form_core(const factor_block *block, size_t sample) {
    const mn_moment_input *input = block->factors->input;
    size_t rank = block->factors->rank;
    memset(block->core, 0, rank * rank * sizeof(double));
    for (size_t j = 0; j < rank; j++) {
        size_t matrix = source_matrix(block->factors, block->first + sample, j);
        double value = input->triplets->values[matrix * input->triplets->rank + j % input->rank];
        value *= j < input->rank ? input->scale : -input->scale;
        for (size_t a = 0; a <= j; a++)
            for (size_t b = 0; b <= j; b++)
                block->core[a * rank + b] +=
                    block->triangles[0][j * rank + a] * value * block->triangles[1][j * rank + b];
    }
}

static void factor_sample(const factor_block *block, size_t sample) {
    size_t rank = block->factors->rank, size = block->factors->size;
    for (int side = 0; side < 2; side++)
        orthonormalise_rows(block->bases[side] + sample * rank * size, rank, size, block->triangles[side]);
    form_core(block, sample);
    const double *cores[2] = {block->core, block->triangles[0]};
    mn_transpose(block->core, rank, rank, block->triangles[0]);
    for (int side = 0; side < 2; side++) {
        double *weighted = block->factors->weighted[side] + (block->first + sample) * rank * size;
        memset(weighted, 0, rank * size * sizeof(double));
        mn_simd()->combine(block->bases[side] + sample * rank * size, rank, cores[side], rank, size,
                           weighted);
    }
}

static size_t triplet_of(const factor_block *block, size_t row) {
    const mn_moment_input *input = block->factors->input;
    size_t rank = block->factors->rank;
    return source_matrix(block->factors, block->first + row / rank, row % rank) * input->triplets->rank +
           row % input->rank;
}

/* Moves the `computed` rows at the front to their places, and fills the gaps with the basis vectors' own. */
static void insert_basis_rows(const factor_block *block, int side, size_t computed) {
    const mn_moment_input *input = block->factors->input;
    const mn_side *own = &input->model->sides[side];
    size_t size = own->basis_size;
    for (size_t row = block->count * block->factors->rank; row-- > computed;) {
        size_t triplet = triplet_of(block, row), place = input->basis_places[triplet];
        double *out = block->bases[side] + row * size;
        if (!place) {
            memcpy(out, block->bases[side] + --computed * size, size * sizeof(double));
            continue;
        }
        mn_whitened_basis_row(&input->whiteners[side], place - 1, out);
        const double *vector = mn_singular_vector(input->triplets, side, 0, triplet);
        if (own->map.odd && mn_dot(vector, own->basis + (place - 1) * own->length, own->length) < 0)
            mn_simd()->scale(out, size, -1);
    }
}

static void whitened_kernel_rows(const factor_block *block, int side) {
    const mn_moment_input *input = block->factors->input;
    size_t length = input->triplets->lengths[side], computed = 0;
    for (size_t row = 0; row < block->count * block->factors->rank; row++) {
        size_t triplet = triplet_of(block, row);
        if (!input->basis_places || !input->basis_places[triplet])
            memcpy(block->vectors + computed++ * length,
                   mn_singular_vector(input->triplets, side, 0, triplet), length * sizeof(double));
    }
    mn_simd()->kernel_rows(&input->model->sides[side].map, block->vectors, computed, block->bases[side],
                           block->factors->size);
    mn_whiten(&input->whiteners[side], block->bases[side], computed, block->spare);
    if (input->basis_places)
        insert_basis_rows(block, side, computed);
}

static size_t samples_per_task(const mn_factors *factors) {
    return mn_pieces(ROWS_PER_TASK, factors->rank);
}

static mnpca_status factor_task(const mn_run *run, void *state, size_t index) {
    const mn_factors *factors = state;
    const size_t *lengths = factors->input->triplets->lengths;
    size_t rank = factors->rank, size = factors->size, first = index * samples_per_task(factors);
    size_t count = mn_min(samples_per_task(factors), factors->count - first), rows = count * rank;
    mn_arena arena = {0};
    const factor_block block = {
        .factors = factors,
        .first = first,
        .count = count,
        .bases = {factors->weighted[1] + first * rank * size, factors->right_basis + first * rank * size},
        .vectors = mn_doubles(&arena, rows, mn_max(lengths[0], lengths[1])),
        .spare = factors->weighted[0] + first * rank * size,
        .triangles = {mn_doubles(&arena, rank, rank), mn_doubles(&arena, rank, rank)},
        .core = mn_doubles(&arena, rank, rank)};
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    for (int side = 0; side < 2 && status == MNPCA_OK; side++)
        whitened_kernel_rows(&block, side);
    for (size_t sample = 0; sample < count && status == MNPCA_OK; sample++)
        factor_sample(&block, sample);
    mn_arena_free(&arena);
    return status;
}

mnpca_status mn_compute_factors(const mn_run *run, mn_factors *factors) {
    return mn_parallel(run, mn_pieces(factors->count, samples_per_task(factors)), factor_task, factors);
}
