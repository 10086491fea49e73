/* Weighted kernel ridge regression, with every matrix's held-out scores in closed form.
 *
 * With S the roots of the weights, K the kernel matrix and Y the targets, both centred by the weights, and
 * A = S K S + ridge I, the coefficients are S A^-1 S Y. The residuals of a fit without the unit g are
 * S^-1 (A^-1_gg - ss' / (n ridge))^-1 (A^-1 S Y)_g: the usual (I - H_gg)^-1 e_g, for a hat matrix H that
 * includes the intercept. */
#pragma once

#include "lib/holdout/plan.h"

/* Arrays over targets and matrices are width x count. */
typedef struct {
    double ridge;
    double error;    /* the mean squared held-out residual of the testable matrices; infinite if it failed */
    double accuracy; /* of the largest held-out prediction */
    double *coefficients;
    double *held_out; /* scores: predictions less the mean targets of the matrices that made them */
    double *losses;   /* count: each matrix's squared residual */
} mn_regression;

/* Failure shows in the arena. */
mn_regression mn_regression_new(mn_arena *arena, const mn_holdout_plan *plan);
/* Turns a full symmetric kernel matrix into S K S, and writes its columns' weighted means. */
void mn_centre_kernel(const mn_holdout_plan *plan, double *kernel, double *means);
/* `kernel` has been through that. */
mnpca_status mn_regress(const mn_run *run, const mn_holdout_plan *plan, const double *kernel, double ridge,
                        mn_regression *result);
/* Steps through the ridges from `ridge` for as long as the error falls. */
mnpca_status mn_regress_at_best_ridge(const mn_run *run, const mn_holdout_plan *plan, const double *kernel,
                                      double ridge, mn_regression *result);
/* What those allocate, with the result. */
double mn_regression_bytes(size_t count, size_t width);

/* Where the search starts, and the ridge where nothing can be held out. Kernels have a mean variance of 1. */
#define MN_USUAL_RIDGE 0.1
