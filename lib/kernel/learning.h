/* From a sample to a kernel, and with targets to its scorer: survey, select, pick landmarks, regress. */
#pragma once

#include "lib/kernel/regression.h"

typedef struct {
    mn_kernel kernel;
    mn_scorer scorer;
    /* The record of the fit. */
    double ridge;
    mn_selection selection;
} mn_predictor;

/* Which matrices a kernel has seen. */
typedef struct {
    mn_sample surveyed, landmarks;
} mn_sources;

/* Both give the model its viewer and kernel, which go in its arena. The sources and the evidence go in
 * `scratch`. The first makes the equal mix of the views, on random landmarks. */
mnpca_status mn_learn_kernel(const mn_run *run, const mn_sample *sample, mnpca_model *model,
                             mn_arena *scratch, mn_kernel *kernel, mn_sources *sources);
mnpca_status mn_learn_predictor(const mn_run *run, const mn_sample *sample, mnpca_model *model,
                                mn_arena *scratch, mn_predictor *predictor, mn_sources *sources,
                                mn_evidence *evidence);
size_t mn_landmark_count(const mnpca_options *options, size_t count);

/* Each of the first two has its own peak. */
typedef struct {
    double choosing, evaluating, kept;
} mn_kernel_estimate;

mn_kernel_estimate mn_estimate_kernel(const mnpca_options *options, const mn_workload *work);
mnpca_estimate mn_estimate_predictor(const mnpca_options *options, const mn_workload *work);
/* Refuses options that allow no view of such matrices. */
mnpca_status mn_check_views(const mnpca_options *options, const mn_workload *work, mnpca_error *error);
