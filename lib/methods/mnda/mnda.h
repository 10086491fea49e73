/* MNDA, matrix non-linear discriminant analysis: this project's own supervised method.
 *
 * 1. Terms are linear or Gaussian kernels on one view, scaled to equal variance without the outliers. On a
 *    stratified survey each is scored by the held-out squared error of ridge regression, which has a closed
 *    form: a group's residuals are (I - H_gg)^-1 e_g.
 * 2. Among the first nine views, terms are added to the best, up to three, while each cuts the error by 1%.
 *    The views of many scales start as an equal mix, since most sets are too small to choose from nothing.
 *    The view that helps most gains weight, and then costly families are dropped if they are not missed.
 * 3. The fit is that regression on all matrices. Past the landmarks it is Nystrom's, with landmarks drawn
 *    mostly from matrices that the survey's fit finds hard, and long views cut to their principal
 *    components.
 * 4. Probabilities are a softmax fitted to held-out scores. Past the landmarks those come from folds whose
 *    groups leave both the sums and the landmarks.
 * 5. Features are the scores plus twice the probabilities. Training matrices score closer to their class
 *    than new ones do, and the probabilities pull both in alike. */
#pragma once

#include "lib/kernel/learning.h"
#include "lib/methods/mnda/quantities.h"
#include "lib/methods/mnda/report.h"

typedef struct {
    mn_predictor predictor;
    /* Either of classes... */
    mn_readout readout;
    mn_report_card card;
    /* ...or of quantities. */
    mn_gauge gauge;
} mn_discriminant;

/* Whether over three in four labels are distinct. */
static inline bool mn_looks_like_measurements(size_t count, size_t classes) {
    return 4 * classes > 3 * count;
}

/* The method table's entries: fit.c */
mnpca_status mn_fit_discriminant(const mn_run *run, const mn_sample *sample, mnpca_model *model);
mnpca_estimate mn_estimate_discriminant(const mnpca_options *options, const mn_workload *work);

/* contents.c */
void mn_walk_discriminant(mn_stream *stream, mnpca_model *model);
void mn_describe_discriminant(mn_listing *listing, const mnpca_model *model);

/* numbered_views.c: reads what follows the labels in a file that has no section of views. */
void mn_read_numbered_views(mn_stream *stream, mnpca_model *model, mn_discriminant *own);
