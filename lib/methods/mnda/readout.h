/* From a matrix's class scores s to its probabilities and features.
 *
 *   p = softmax(sharpness s + offsets)
 *   features = axes (s + pull p) - mean
 *
 * The sharpness, and the multiple of the classes' log shares that the offsets are, are fitted to held-out
 * scores. Training matrices score closer to their class than new ones do, which misleads a classifier trained
 * on them; adding p pulls both toward their class alike. The axes are the principal ones of the class means.
 */
#pragma once

#include "lib/kernel/regression.h"

typedef struct {
    size_t class_count, dims;
    double sharpness, pull;
    double *offsets;   /* class_count */
    double *axes;      /* dims x class_count */
    double *mean;      /* dims */
    double *variances; /* class_count - 1: between the classes, along every axis */
} mn_readout;

mnpca_status mn_fit_readout(const mn_run *run, const mn_evidence *evidence, size_t dims, mn_arena *arena,
                            mn_readout *readout);
double mn_readout_bytes(size_t class_count, size_t count);

/* Writes the probabilities, and returns the likeliest class. */
size_t mn_probabilities(const mn_readout *readout, const double *scores, double *probabilities);
/* Overwrites the scores. */
void mn_read_features(const mn_readout *readout, double *scores, const double *probabilities,
                      double *features);

/* Copies one matrix's out of a class_count x count array. */
void mn_take_scores(const mn_holdout_plan *plan, const double *all, size_t i, double *scores);

void mn_walk_readout(mn_stream *stream, size_t classes, size_t dims, mn_readout *readout);
