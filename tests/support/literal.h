/* Each method exactly as its paper states it, however slow: what the library is checked against. */
#pragma once

#include "lib/mnpca.h"

typedef struct {
    size_t dims[2]; /* 0 for the automatic rule */
    mnpca_kernel kernel[2];
    mnpca_parity parity;
    double sigma2_scale[2], degree[2], coef0[2], epsilon;
    size_t rank, basis_rank;
    const double *basis[2]; /* if set, `basis_size` vectors to use in place of the data's own */
    size_t basis_size;
} literal_options;

typedef struct {
    size_t dims[2], eigenvalue_count[2];
    double sigma2[2], *eigenvalues[2];
    double *features; /* of every matrix, those past the training ones too */
} literal_result;

/* The paper's defaults, with 2 x 2 features. */
literal_options literal_defaults(void);
/* Each fits on the first `train` matrices, which must be contiguous doubles. */
literal_result literal_mnpca(const mnpca_matrices *matrices, size_t train, const literal_options *options);
/* (2D)^2PCA; 2DPCA if `one_sided`. */
literal_result literal_2d2pca(const mnpca_matrices *matrices, size_t train, const size_t dims[2],
                              bool one_sided);
literal_result literal_k2dpca(const mnpca_matrices *matrices, size_t train, const literal_options *options);
