/* MNPCA's two bases: the training set's leading singular vectors, or a seeded subset of them. */
#pragma once

#include "lib/sided/sided.h"

typedef struct {
    double scale;     /* a power of two that brings the singular values near 1 */
    size_t *matrices; /* for each basis vector, the sample's matrix that it came from... */
    size_t *depths;   /* ...and which of its singular vectors it is */
} mn_basis_origins;

/* Fills both sides' bases. A sample without cached triplets needs a basis_rank of 1. */
mnpca_status mn_choose_basis(const mn_run *run, const mn_sample *sample, mnpca_model *model, mn_arena *arena,
                             mn_basis_origins *origins);
/* ||G||_F / q for the Gram matrix G of the side's basis. */
mnpca_status mn_default_bandwidth(const mn_run *run, const mn_side *side, double *sigma2);
