/* The stratified subsample that the tuner scores its candidates on, and its folds. */
#pragma once

#include "lib/holdout/plan.h"

typedef struct {
    mn_holdout_plan plan; /* of the subsample, class by class */
    size_t count, class_count;
    size_t typical_class;          /* members in the median class */
    size_t *classes;               /* count, numbered as they first appear */
    double *class_weights;         /* class_count: what each member counts for in a classifier's priors */
    double *shares;                /* count: each one's share of a score */
    size_t lone_count, first_lone; /* matrices that are their whole class, and so take no part */
    size_t folds, repeats;
    size_t *fold_of;          /* repeats x count: the fold in which each is held out */
    size_t most_qda_features; /* set by the search: the nearest neighbour scores more than these */
} mn_folds;

/* Refuses too few classes of two or more, and too many. A unit's matrices all fall in one fold. */
mnpca_status mn_plan_folds(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                           mn_folds *folds);
