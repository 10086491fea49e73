/* What the tuner's classifiers take and give. */
#pragma once

#include "lib/core/run.h"

typedef struct {
    const double *features; /* count x size */
    const size_t *classes;  /* each below class_count */
    size_t count;
    const double *class_weights; /* what a member of each class counts for; NULL for 1 */
} mn_labelled;

typedef struct {
    double wrong; /* 1 if misclassified, else 0 */
    double brier; /* half the squared error of the class probabilities: 0 to 1 */
} mn_outcome;

static inline double mn_log_weight(const mn_labelled *train, size_t class) {
    return train->class_weights ? log(train->class_weights[class]) : 0;
}

/* From each class's log posterior, up to a constant. Overwrites `scores`. */
mn_outcome mn_judge(double *scores, size_t class_count, size_t truth);
/* One factor for all features, which brings the largest to 1. */
double mn_common_scale(const mn_labelled *train, size_t size);
