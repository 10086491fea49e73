/* The fit proper: ridge regression of the targets on the kernel's values, and how it fares on matrices that
 * it has not seen. */
#pragma once

#include "lib/kernel/kernel.h"

/* A matrix's scores are weights k + biases: its predicted targets, less their mean in training. */
typedef struct {
    size_t width;
    double *weights; /* width x landmarks */
    double *biases;
} mn_scorer;

/* What a fit shows of some training matrices. The scores are width x count. */
typedef struct {
    mn_holdout_plan plan;
    double *fitted, *held_out;
    double *shifts; /* how far holding each matrix out moved the mean targets */
} mn_evidence;

/* The scorer goes in `kept`, and the evidence in `scratch`. */
typedef struct {
    const mn_sample *sample;
    mn_kernel *kernel;
    double ridge;
    uint64_t seed;
    mn_arena *kept, *scratch;
    mn_scorer scorer;
    mn_evidence evidence;
} mn_regression_job;

/* Makes every matrix a landmark, and may change the ridge. */
mnpca_status mn_regress_exactly(const mn_run *run, mn_regression_job *job);
/* Takes out of the held-out scores what their shifts give away of the targets. */
void mn_correct_for_shifts(const mn_evidence *evidence);
/* Failure shows in the arena. */
mn_scorer mn_scorer_new(mn_arena *arena, size_t width, size_t landmarks);
/* Sets the biases, so that these mean values score 0. */
void mn_centre_scores(const mn_scorer *scorer, const double *mean, size_t landmarks);
/* Writes count x width scores. */
void mn_score(const mn_scorer *scorer, const double *values, size_t count, size_t landmarks, double *scores);
void mn_walk_scorer(mn_stream *stream, size_t width, size_t landmarks, mn_scorer *scorer);
