/* MNDA on quantities: its scores, in the caller's units, are the predictions and the features. Intervals come
 * from the held-out residuals. */
#pragma once

#include "lib/kernel/regression.h"

typedef struct {
    size_t kind, units, copies; /* as in mn_verdict; without units, nothing was held out */
    double *r2, *rmse, *mae;    /* by target */
} mn_gauge;

/* Brings the scorer to the caller's units, and gives the model its tests, misses and warnings. */
mnpca_status mn_gauge_quantities(const mn_run *run, const mn_evidence *evidence, const mn_scorer *scorer,
                                 mnpca_model *model, mn_gauge *gauge);
/* What that keeps. */
double mn_gauge_bytes(size_t targets, size_t tested);
/* With the model's tests and misses. */
void mn_walk_gauge(mn_stream *stream, mnpca_model *model, mn_gauge *gauge);
void mn_show_gauge(mn_listing *listing, const mn_gauge *gauge, const mnpca_model *model);
