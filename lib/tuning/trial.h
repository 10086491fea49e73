/* Scoring candidates by cross-validation. */
#pragma once

#include "lib/holdout/folds.h"
#include "lib/linalg/svd.h"
#include "lib/model/method.h"
#include "lib/tuning/neighbour.h"
#include "lib/tuning/qda.h"

enum {
    MN_MAX_SHAPES = 7,
    MN_TRIAL_BASIS = 256 /* folds use at most this many basis vectors */
};

/* One setting of the options, scored at several output shapes. */
typedef struct {
    mnpca_options options; /* all but dims */
    size_t shape_count;
    double shapes[MN_MAX_SHAPES][2];
    mn_outcome *outcomes; /* shape_count x repeats x count; `wrong` is NaN where the fit was refused */
} mn_trial;

typedef struct {
    mn_folds folds;
    mn_sample subsample; /* in the order of the folds' picks, with its triplets if any candidate needs them */
} mn_trial_data;

/* Fills in the outcomes of every trial, fold by fold in parallel. */
mnpca_status mn_run_trials(const mn_run *run, const mn_trial_data *data, const mn_trial *trials,
                           size_t count);
/* Cross-validates the classifier alone, on the features of a finished model. `trial` has one shape. */
mnpca_status mn_score_model(const mn_run *run, const mn_trial_data *data, const mnpca_model *model,
                            const mn_trial *trial);
/* The options of a fold's fit. */
mnpca_options mn_fold_options(const mnpca_options *options, const double shape[2]);
