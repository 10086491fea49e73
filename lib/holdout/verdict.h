/* What held-out predictions say of a classifier, and how sure that is. Each matrix counts for as many as it
 * stands for. */
#pragma once

#include "lib/holdout/plan.h"
#include "lib/model/model.h"

typedef struct {
    double accuracy, interval[2]; /* of 95% */
    double baseline;              /* the accuracy of always naming the largest class */
    size_t kind, units, copies;   /* an mn_unit_kind, and how many of those were tested */
} mn_verdict;

/* `right` is each matrix's share of right predictions. Warns if nothing was testable, or if the predictions
 * are no better than guessing. */
mnpca_status mn_give_verdict(const mn_run *run, const mn_holdout_plan *plan, const double *right,
                             mnpca_model *model, mn_verdict *verdict);
