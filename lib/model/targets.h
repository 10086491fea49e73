/* What a fit is to predict: a matrix with a row, and a weight, for each of the caller's matrices. With
 * labels, its columns are the classes' indicators. */
#pragma once

#include "lib/core/run.h"

enum { MN_MOST_CLASSES = 1000 };

typedef struct mn_targets {
    size_t count, width;
    uint32_t *class_of; /* count */
    int32_t *labels;    /* width, ascending */
    size_t *sizes;      /* width */
    bool balanced;      /* every class weighs the same in all */
} mn_targets;

static inline double mn_target(const mn_targets *targets, size_t matrix, size_t column) {
    return targets->class_of[matrix] == column;
}

/* The weights have a mean of 1. */
static inline double mn_target_weight(const mn_targets *targets, size_t matrix) {
    if (!targets->balanced)
        return 1;
    return (double)targets->count / (double)(targets->width * targets->sizes[targets->class_of[matrix]]);
}

/* Refuses a single class. */
mnpca_status mn_number_classes(const int32_t *labels, size_t count, mn_arena *arena, mn_targets *targets,
                               mnpca_error *error);
/* Numbers values from 0 in their order. Leaves the distinct ones in `sorted`, and returns how many. */
size_t mn_number_values(const int32_t *values, size_t count, int32_t *sorted, uint32_t *numbers);
/* What numbering classes and groups allocates. */
double mn_numbering_bytes(size_t count);
