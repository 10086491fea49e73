#include "lib/linalg/whitener.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <string.h>

#include "lib/linalg/cholesky.h"
#include "lib/linalg/spectrum.h"
#include "lib/linalg/stepwise.h"
#include "lib/simd/simd.h"

/* The inversion goes panel by panel, as LAPACK's does, so that a large one can be cancelled. */
enum { PANEL = 256, ROWS_PER_TASK = 64, COLS_PER_TASK = 256 };

/* Rounding in the kernel's values can push its eigenvalues about 1e-10 of the largest below zero. */
#define LEAST_LIFTING_EPSILON 1e-8

/* The rows left of a corner that is inverted, as is all above them. */
typedef struct {
    const double *inverse;
    double *rows;
    size_t height, width;
    int stride;
} band;

static mnpca_status multiply_rows_task(const mn_run *run, void *state, size_t index) {
    (void)run;
    const band *b = state;
    size_t first = index * ROWS_PER_TASK;
    cblas_dtrmm(CblasRowMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit,
                (int)mn_min(ROWS_PER_TASK, b->height - first), (int)b->width, 1, b->inverse, b->stride,
                b->rows + first * (size_t)b->stride, b->stride);
    return MNPCA_OK;
}

static mnpca_status multiply_columns_task(const mn_run *run, void *state, size_t index) {
    (void)run;
    const band *b = state;
    size_t first = index * COLS_PER_TASK;
    cblas_dtrmm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, (int)b->height,
                (int)mn_min(COLS_PER_TASK, b->width - first), -1, b->rows + b->width, b->stride,
                b->rows + first, b->stride);
    return MNPCA_OK;
}

/* Inverts the lower triangle in place. */
static mnpca_status invert_triangle(const mn_run *run, double *matrix, size_t size) {
    int n = (int)size;
    for (size_t first = 0; first < size; first += PANEL) {
        const mn_run part = mn_share(run, first, 0, size);
        MN_TRY(mn_report(&part, 0));
        band b = {.inverse = matrix, .height = mn_min(PANEL, size - first), .width = first, .stride = n};
        b.rows = matrix + first * size;
        if (LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', (int)b.height, b.rows + first, n) != 0)
            return mn_no_convergence(run->error, "dtrtri");
        if (!first)
            continue;
        MN_TRY(mn_parallel(&part, mn_pieces(b.height, ROWS_PER_TASK), multiply_rows_task, &b));
        MN_TRY(mn_parallel(&part, mn_pieces(first, COLS_PER_TASK), multiply_columns_task, &b));
    }
    return MNPCA_OK;
}

static mnpca_status pseudo_inverse_root(const mn_run *run, mn_whitener *whitener, double epsilon) {
    size_t size = whitener->size;
    mn_arena arena = mn_arena_new(run);
    double *values = mn_doubles(&arena, 1, size);
    mnpca_status status =
        arena.failed ? mn_no_memory(run->error) : mn_all_eigenpairs(run, whitener->root, size, values);
    if (status == MNPCA_OK) {
        whitener->ridge = epsilon * values[size - 1];
        double least = (double)size * DBL_EPSILON * values[size - 1];
        for (size_t i = 0; i < size; i++) {
            double value = values[i] + whitener->ridge;
            mn_simd()->scale(whitener->root + i * size, size, value > least ? 1 / sqrt(value) : 0);
        }
    }
    mn_arena_free(&arena);
    return status;
}

bool mn_whitener_is_triangular(double epsilon) {
    return epsilon >= LEAST_LIFTING_EPSILON;
}

mnpca_status mn_whitener_factor_ridged(const mn_run *run, mn_whitener *whitener, double ridge) {
    size_t size = whitener->size;
    const mn_run factoring = mn_part(run, NULL, 0, 0.5), inverting = mn_part(run, NULL, 0.5, 1);
    whitener->triangular = true;
    whitener->ridge = ridge;
    for (size_t i = 0; i < size; i++)
        whitener->root[i * size + i] += ridge;
    MN_TRY(mn_cholesky(&factoring, whitener->root, size));
    mn_mirror(whitener->root, size);
    return invert_triangle(&inverting, whitener->root, size);
}

mnpca_status mn_whitener_factor(const mn_run *run, mn_whitener *whitener, double epsilon) {
    size_t size = whitener->size;
    whitener->triangular = mn_whitener_is_triangular(epsilon);
    if (!whitener->triangular)
        return pseudo_inverse_root(run, whitener, epsilon);
    double norm = 0;
    const mn_run sizing = mn_part(run, NULL, 0, 0.2), factoring = mn_part(run, NULL, 0.2, 1);
    MN_TRY(mn_spectral_norm(&sizing, whitener->root, size, &norm));
    return mn_whitener_factor_ridged(&factoring, whitener, epsilon * norm);
}

mnpca_status mn_whitener_factor_pivoted(const mn_run *run, mn_whitener *whitener, int *order) {
    size_t size = whitener->size;
    double *root = whitener->root;
    const mn_run factoring = mn_part(run, NULL, 0, 0.5), inverting = mn_part(run, NULL, 0.5, 1);
    MN_TRY(mn_pivoted_cholesky(&factoring, root, size, order, &whitener->size));
    whitener->triangular = true;
    for (size_t row = 0; row < whitener->size; row++)
        memmove(root + row * whitener->size, root + row * size, whitener->size * sizeof(double));
    return invert_triangle(&inverting, root, whitener->size);
}

void mn_whiten(const mn_whitener *whitener, double *rows, size_t count, double *scratch) {
    int size = (int)whitener->size;
    if (whitener->triangular) {
        cblas_dtrmm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, (int)count, size, 1,
                    whitener->root, size, rows, size);
        return;
    }
    memcpy(scratch, rows, count * whitener->size * sizeof(double));
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)count, size, size, 1, scratch, size,
                whitener->root, size, 0, rows, size);
}

void mn_whiten_within(const mn_whitener *whitener, double *rows, size_t count, double *out, double *losses) {
    size_t size = whitener->size, directions = whitener->directions, width = whitener->width;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)count, (int)directions, (int)size, 1, rows,
                (int)size, whitener->root, (int)size, 0, out, (int)width);
    for (size_t i = 0; i < count; i++, rows += size, out += width) {
        double *stretched = rows;
        double whole = mn_dot(rows, rows, size);
        memset(out + directions, 0, (width - directions) * sizeof(double));
        for (size_t j = 0; j < directions; j++)
            stretched[j] = whitener->stretches[j] * out[j];
        losses[i] = fabs(whole - mn_dot(stretched, out, directions)) / whitener->ridge;
    }
}

/* With K + ridge I = L L' and W the inverse of L, K W' = L - ridge W'. */
void mn_whitened_basis_row(const mn_whitener *whitener, size_t index, double *out) {
    const double *column = whitener->root + index;
    for (size_t j = 0; j < whitener->size; j++)
        out[j] = column[j * whitener->size] * (j < index ? 1 : -whitener->ridge);
    out[index] += 1 / column[index * whitener->size];
}

void mn_fold_root(const mn_whitener *whitener, const double *rows, size_t count, double *out) {
    int size = (int)whitener->size;
    if (!whitener->triangular) {
        int depth = whitener->directions ? (int)whitener->directions : size;
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)count, size, depth, 1, rows,
                    (int)mn_whitened_size(whitener), whitener->root, size, 0, out, size);
        return;
    }
    memcpy(out, rows, count * whitener->size * sizeof(double));
    cblas_dtrmm(CblasRowMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, (int)count, size, 1,
                whitener->root, size, out, size);
}
