/* The state that the two-sided methods share: on each side, coefficients over the input itself or over a
 * kernel's basis. Such a method's state starts with an mn_sided. */
#pragma once

#include "lib/linalg/spectrum.h"
#include "lib/model/method.h"
#include "lib/simd/simd.h"

typedef struct {
    size_t length;     /* p: the input's size on this side */
    size_t basis_size; /* q; p on a side without a kernel */
    size_t dims;       /* d */
    size_t eigenvalue_count;
    double explained;
    double ridge; /* what the fit added to the kernel matrix's diagonal */
    double *eigenvalues;
    double *basis;        /* q x p, on a kernel side */
    double *coefficients; /* d x q, unless the side is left whole */
    mn_kernel_map map;    /* derived from the basis and options; not stored */
} mn_side;

typedef struct {
    mn_side sides[2];
    size_t centre_rows;
    double *centre; /* centre_rows x p2, subtracted from the input */
    double *mean;   /* d1 x d2, subtracted from the output */
} mn_sided;

typedef enum { MN_SIDE_WHOLE, MN_SIDE_LINEAR, MN_SIDE_KERNEL } mn_side_kind;
typedef enum { MN_CENTRE_NONE, MN_CENTRE_ROW, MN_CENTRE_MATRIX } mn_centre_kind;

typedef struct mn_sided_layout {
    size_t state_size;
    mn_side_kind sides[2];
    mn_centre_kind centre;
    /* With a kernel side: its values between `vectors` and the basis, a row for each. */
    void (*kernel_rows)(const mnpca_model *model, int side, const double *vectors, size_t count, double *out);
} mn_sided_layout;

static inline mn_sided *mn_sided_of(const mnpca_model *model) {
    return model->state;
}

static inline mn_side *mn_side_of(const mnpca_model *model, int side) {
    return &mn_sided_of(model)->sides[side];
}

/* ---- Fitting and projecting: sided.c */

/* Gives the model its state, with both sides whole. */
mnpca_status mn_start_sides(mnpca_model *model, mnpca_error *error);
/* Gives a kernel side room for a basis of `size` vectors, plain and packed. Failure shows in the arena. */
void mn_make_basis(mnpca_model *model, int side, size_t size);
/* Lays out a side's basis for mn_simd()->kernel_rows. */
void mn_pack_basis(mn_side *side);
/* The kernel's values within the basis, without the ridge. */
mnpca_status mn_kernel_within_basis(const mn_run *run, const mnpca_model *model, int side, double *matrix);
/* Stores a side's eigenvalues, undoing the data's `scale`, and makes room for its coefficients. */
mnpca_status mn_keep_spectrum(mnpca_model *model, int side, const mn_spectrum *spectrum, double scale,
                              mnpca_error *error);
/* +1 or -1: what makes the entry of largest magnitude positive. Near ties go to the first entry or, given
 * the basis that the entries belong to, to the greatest basis vector, which no reordering changes. */
double mn_sign_of(const double *entries, size_t count, const double *basis, size_t length);
/* From each of `count` matrices' features, once the model has a mean. */
void mn_subtract_mean(const mnpca_model *model, double *features, size_t count);
/* What a kernel side of a model takes. */
double mn_kernel_side_bytes(size_t length, size_t basis_size, size_t dims);

/* ---- The method table's `walk` and `describe`: contents.c */

void mn_walk_sides(mn_stream *stream, mnpca_model *model);
void mn_describe_sides(mn_listing *listing, const mnpca_model *model);
/* The basis sizes, eigenvalues and explained variances. */
void mn_show_side_summary(mn_listing *listing, const mn_side sides[2]);
