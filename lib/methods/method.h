/* What a method must provide, and what the methods share. */
#pragma once

#include "lib/core/input.h"
#include "lib/core/run.h"
#include "lib/linalg/spectrum.h"
#include "lib/model/model.h"

typedef enum { MN_SIDE_WHOLE, MN_SIDE_LINEAR, MN_SIDE_KERNEL } mn_side_kind;
typedef enum { MN_CENTRE_NONE, MN_CENTRE_ROW, MN_CENTRE_MATRIX } mn_centre_kind;

typedef struct {
    size_t count, rows, cols, threads;
} mn_workload;

typedef struct {
    const char *name;
    unsigned options; /* an MN_BIT for each option it uses */
    mn_side_kind sides[2];
    mn_centre_kind centre;
    bool nested; /* fewer dims give the top left corner of the same features */

    /* Optional: checks beyond each option's range. */
    mnpca_status (*check)(const mnpca_options *options, size_t rows, size_t cols, mnpca_error *error);
    double (*fit_bytes)(const mnpca_options *options, const mn_workload *work);
    /* The model arrives with its options and input shape, and must leave ready to project. */
    mnpca_status (*fit)(const mn_run *run, const mn_sample *sample, mnpca_model *model);
    /* Optional: checks a loaded model and rebuilds what the file leaves out. */
    mnpca_status (*prepare)(mnpca_model *model, mnpca_error *error);
    /* Projects `count` matrices from `first` on, on this thread, before the mean is subtracted. */
    mnpca_status (*project)(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                            size_t first, size_t count, double *features, bool *tied);
    /* With a kernel side: its values between `vectors` and the basis. */
    void (*kernel_rows)(const mnpca_model *model, int side, const double *vectors, size_t count, double *out,
                        size_t stride);
} mn_method;

#define MN_COMMON_OPTIONS (MN_BIT(MNPCA_METHOD) | MN_BIT(MNPCA_DIMS) | MN_BIT(MNPCA_SEED))
#define MN_KERNEL_OPTIONS                                                                                    \
    (MN_BIT(MNPCA_KERNEL) | MN_BIT(MNPCA_SIGMA2) | MN_BIT(MNPCA_SIGMA2_SCALE) | MN_BIT(MNPCA_DEGREE) |       \
     MN_BIT(MNPCA_COEF0) | MN_BIT(MNPCA_MAX_BASIS))

extern const mn_method mn_mnpca, mn_2d2pca, mn_2dpca, mn_k2dpca;

const mn_method *mn_method_of(const mnpca_options *options);
/* Fits with options already checked; nothing is tuned. */
mnpca_status mn_fit_sample(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                           mnpca_model **model);
mnpca_status mn_project_sample(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                               double *features, bool *tied);
/* The most features that a fit with these options can have. */
size_t mn_feature_bound(const mnpca_options *options, const mn_workload *work);

/* Refuses more dimensions than the side's `available` rows, columns or basis vectors. */
mnpca_status mn_check_dims(const mnpca_options *options, int side, size_t available, const char *what,
                           mnpca_error *error);
/* Stores a side's eigenvalues, undoing the data's `scale`, and makes room for its coefficients. */
mnpca_status mn_keep_spectrum(mnpca_model *model, int side, const mn_spectrum *spectrum, double scale,
                              mnpca_error *error);
/* +1 or -1: what makes the entry of largest magnitude positive. Near ties go to the first entry or, given
 * the basis that the entries belong to, to the greatest basis vector, which no reordering changes. */
double mn_sign_of(const double *entries, size_t count, const double *basis, size_t length);
/* Lays out a side's basis for mn_simd()->kernel_rows. */
mnpca_status mn_pack_basis(mnpca_model *model, int side, mnpca_error *error);
