/* How a classifier fared on the matrices that were held out. */
#pragma once

#include "lib/holdout/verdict.h"
#include "lib/methods/mnda/readout.h"

typedef struct {
    size_t count;
    int32_t *truths, *predictions; /* classes */
    /* A model from before these were kept has a verdict of no units, and nothing here. */
    mn_verdict verdict;
    double confidence;  /* the mean probability of the predicted class */
    double *stands_for; /* by class: how many training matrices each test represents */
} mn_report_card;

/* Also gives the model its tests and its warnings. */
mnpca_status mn_write_report(const mn_run *run, const mn_evidence *evidence, const mn_readout *readout,
                             mnpca_model *model, mn_report_card *card);
/* What that keeps. */
double mn_report_bytes(size_t classes, size_t tested);

/* The truths and predictions alone. */
void mn_walk_outcomes(mn_stream *stream, size_t classes, mn_report_card *card);
/* All of it, and the model's tests. */
void mn_walk_report(mn_stream *stream, mnpca_model *model, mn_report_card *card);
void mn_show_report(mn_listing *listing, const mn_report_card *card, size_t classes);
