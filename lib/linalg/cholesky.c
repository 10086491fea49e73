#include "lib/linalg/cholesky.h"

#include <cblas.h>
#include <lapacke.h>

enum { PANEL = 128, BAND = 192, ROWS_PER_SOLVE = 128 };

/* The rows below a factored corner, in bands. */
typedef struct {
    const double *corner;
    double *below;
    int stride, width;
    size_t rest;
} panel;

static mnpca_status divide_task(const mn_run *run, void *state, size_t index) {
    (void)run;
    const panel *p = state;
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit,
                (int)mn_min(BAND, p->rest - index * BAND), p->width, 1, p->corner, p->stride,
                p->below + index * BAND * (size_t)p->stride, p->stride);
    return MNPCA_OK;
}

/* The longest bands come first, which evens out the threads. */
static mnpca_status update_task(const mn_run *run, void *state, size_t index) {
    (void)run;
    const panel *p = state;
    size_t first = (mn_pieces(p->rest, BAND) - 1 - index) * BAND;
    int height = (int)mn_min(BAND, p->rest - first);
    double *band = p->below + first * (size_t)p->stride, *out = band + p->width;
    if (first)
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, height, (int)first, p->width, -1, band,
                    p->stride, p->below, p->stride, 1, out, p->stride);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, height, p->width, -1, band, p->stride, 1,
                out + first, p->stride);
    return MNPCA_OK;
}

mnpca_status mn_cholesky(const mn_run *run, double *matrix, size_t size) {
    for (size_t first = 0; first < size; first += PANEL) {
        const mn_run part = mn_share(run, first, 0, size);
        MN_TRY(mn_report(&part, 0));
        size_t width = mn_min(PANEL, size - first);
        double *corner = matrix + first * size + first;
        if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)width, corner, (int)size) != 0)
            return mn_no_convergence(run->error, "dpotrf");
        if (first + width == size)
            break;
        panel p = {corner, corner + width * size, (int)size, (int)width, size - first - width};
        MN_TRY(mn_parallel(&part, mn_pieces(p.rest, BAND), divide_task, &p));
        MN_TRY(mn_parallel(&part, mn_pieces(p.rest, BAND), update_task, &p));
    }
    return MNPCA_OK;
}

mnpca_status mn_cholesky_solve(const mn_run *run, const double *factor, size_t size, double *rows,
                               size_t count) {
    int n = (int)size;
    for (size_t first = 0; first < count; first += ROWS_PER_SOLVE) {
        MN_TRY(mn_report(run, 1));
        LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', n, (int)mn_min(ROWS_PER_SOLVE, count - first), factor, n,
                            rows + first * size, n);
    }
    return MNPCA_OK;
}
