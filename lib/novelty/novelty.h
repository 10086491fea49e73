/* How unlike the training matrices a new one is, after Hoffmann's kernel PCA for novelty.
 *
 * In each of the kernel's terms, with k the values with some landmarks and K those among them,
 *
 *   a = (K + ridge I)^-1 k,   unexplained = log(own value + ridge - k . a)
 *
 * A Gaussian term also subtracts log(ridge + k . a), so that this goes on rising far from the landmarks.
 * Some kinds of matrix vary more than others. So, as in Breunig et al.'s local outlier factor, the landmarks'
 * own held-out values of that are subtracted, weighted by the squares of the positive a. These excesses are
 * standardised, and the novelty is their mean plus their maximum. */
#pragma once

#include "lib/kernel/learning.h"

#define MN_NOVELTY_RIDGE 0.01

typedef struct mn_novelty {
    mn_landmark_picks picks;
    /* By term. A root's lower triangle is W, with W'W the inverse above, and its upper one is W'. */
    float *roots[MN_MOST_VIEWS];
    double *unexplained;       /* terms x landmarks */
    double *centres, *spreads; /* by term */
    size_t usual_count;
    double *usual; /* the novelty of held-out training matrices, ascending */
    /* The oddest of the held-out matrices, descending. */
    size_t oddest_count;
    int32_t *oddest;
    double *oddest_novelty;
} mn_novelty;

/* ---- learning.c */

static inline bool mn_wants_novelty(const mnpca_options *options) {
    return mn_option(options, MNPCA_NOVELTY, 0) != 0;
}

/* For a model that has its kernel. Nothing, unless its options ask for it. */
mnpca_status mn_fit_novelty(const mn_run *run, const mn_sample *sample, const mn_sources *sources,
                            mnpca_model *model);
/* Adds that to the estimate of the method's fit. */
void mn_estimate_novelty(const mnpca_options *options, const mn_workload *work, mnpca_estimate *estimate);

/* ---- novelty.c */

/* From what a term's landmarks explain of a matrix's own value. */
double mn_unexplained(const mn_term *term, double own, double explained);
/* The landmarks' own, around a matrix with the coefficients `a`. */
double mn_unexplained_nearby(const double *a, const double *of_landmarks, size_t count);
double mn_combine_terms(const double *excesses, const double *centres, const double *spreads, size_t terms);
/* Either output may be NULL. */
mnpca_status mn_measure_novelty(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                                double *novelty, double *p_values);
/* Beyond those of the kernel. */
double mn_novelty_flops(const mnpca_model *model);
void mn_walk_novelty(mn_stream *stream, mnpca_model *model);
void mn_walk_oddest(mn_stream *stream, mnpca_model *model);
/* Nothing, if the model has none. */
void mn_describe_novelty(mn_listing *listing, const mnpca_model *model);
