/* The pieces of two-dimensional PCA that the kernel variant shares. */
#pragma once

#include "lib/sided/sided.h"

typedef struct {
    double *mean;  /* rows x cols */
    double scale;  /* a power of two that brings the largest magnitude near 1 */
    double spread; /* the mean squared norm of scale (X - mean) */
} mn_summary;

/* Fills in the summary, whose `mean` the caller provides. */
mnpca_status mn_summarise(const mn_run *run, const mn_sample *sample, mn_summary *summary);
/* Fits the leading eigenvectors of the mean of (X - mean)(X - mean)', or on the right of its transpose's. */
mnpca_status mn_fit_linear_side(const mn_run *run, const mn_sample *sample, const mn_summary *summary,
                                int side, mnpca_model *model);
/* What those two allocate beside the model. */
double mn_linear_side_bytes(const mn_workload *work, int side, size_t dims);
/* out = A' half, or a copy where the left side is kept whole. `half` is p1 x d2. */
mnpca_status mn_apply_left(const mn_run *run, const mnpca_model *model, const double *half, double *out);
