/* The factors of the whitened F_i = Q1' S Q2 (see moments.h), for a block of samples. */
#pragma once

#include "lib/linalg/svd.h"
#include "lib/linalg/whitener.h"
#include "lib/sided/sided.h"

typedef struct {
    const mnpca_model *model;
    const mn_whitener *whiteners;
    const mn_sample *sample; /* decomposed block by block, unless it has its triplets cached */
    size_t rank;
    double scale; /* multiplies every singular value */
    /* For each matrix and each of its `rank` triplets, 1 + its place in the basis, or 0. If NULL, basis
     * vectors get no short cut. */
    const size_t *basis_places;
    bool *tied; /* gets a flag for each matrix */
    double
        *losses; /* with whiteners of few directions, gets what each scaled F_i loses of its squared norm */
} mn_moment_input;

typedef struct {
    const mn_moment_input *input;
    size_t rank; /* the input's; or twice that, for the factors of F_i - F_0 */
    size_t size; /* q, or the whiteners' width */
    size_t first, count;
    double *weighted[2]; /* count x rank x q: G and H */
    double *right_basis; /* count x rank x q: Q2 */
} mn_factors;

/* Fills in the factors of samples `first` to `first + count - 1`, in parallel. */
mnpca_status mn_compute_factors(const mn_run *run, mn_factors *factors);
/* What its tasks allocate for `count` samples, beside their SVDs' working space. */
double mn_factor_bytes(const mn_workload *work, size_t count, size_t rank);
