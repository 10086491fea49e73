/* From a sample with targets to a kernel and its scorer: survey, select, pick landmarks, regress. */
#pragma once

#include "lib/kernel/regression.h"

typedef struct {
    mn_kernel kernel;
    mn_scorer scorer;
    /* The record of the fit. */
    double ridge;
    mn_selection selection;
} mn_predictor;

/* Gives the model its viewer. The predictor goes in the model's arena, and the evidence in `scratch`. */
mnpca_status mn_learn_predictor(const mn_run *run, const mn_sample *sample, mnpca_model *model,
                                mn_arena *scratch, mn_predictor *predictor, mn_evidence *evidence);
mnpca_estimate mn_estimate_predictor(const mnpca_options *options, const mn_workload *work);
/* Refuses options that allow no view of such matrices. */
mnpca_status mn_check_views(const mnpca_options *options, const mn_workload *work, mnpca_error *error);
