/* MNDA, matrix non-linear discriminant analysis: this project's own supervised method. docs/mnda.md describes
 * it.
 *
 *   matrix -> views (lib/views) -> kernel values and class scores (lib/kernel) -> probabilities and features
 * (readout.h)
 */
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
