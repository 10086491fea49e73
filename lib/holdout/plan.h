/* A sample with targets, ready to be held out unit by unit. */
#pragma once

#include "lib/holdout/units.h"
#include "lib/model/targets.h"

typedef struct {
    mn_sample sample;
    size_t count, width; /* of the sample and of its targets */
    double *weights;     /* count, with a mean of 1: the target's own times what the matrix stands for */
    double *means;       /* width: of the targets, by those weights */
    size_t unit_count;
    size_t *members, *starts; /* the matrices, unit by unit; and unit_count + 1 places in that list */
    bool *testable;           /* count: whether its class also occurs outside its unit */
    size_t testable_count;
} mn_holdout_plan;

mnpca_status mn_plan_holdout(const mn_run *run, const mn_sample *sample, mn_arena *arena,
                             mn_holdout_plan *plan);

static inline size_t mn_class_at(const mn_holdout_plan *plan, size_t i) {
    return plan->sample.targets->class_of[mn_sample_index(&plan->sample, i)];
}

static inline double mn_target_at(const mn_holdout_plan *plan, size_t i, size_t column) {
    return mn_target(plan->sample.targets, mn_sample_index(&plan->sample, i), column);
}

static inline double mn_stands_for(const mn_holdout_plan *plan, size_t i) {
    return plan->sample.stands_for ? plan->sample.stands_for[i] : 1;
}

static inline size_t mn_unit_size(const mn_holdout_plan *plan, size_t unit) {
    return plan->starts[unit + 1] - plan->starts[unit];
}

/* Writes the mean targets of the matrices outside a unit. There must be some. */
void mn_means_without(const mn_holdout_plan *plan, size_t unit, double *means);
/* Writes each matrix's fold. A unit falls in one fold, and folds and their classes stay as even as they can.
 */
mnpca_status mn_deal_units(const mn_run *run, const mn_holdout_plan *plan, size_t folds, uint64_t *seed,
                           size_t *fold_of);
