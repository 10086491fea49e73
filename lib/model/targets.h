/* What a fit is to predict: a matrix with a row, and a weight, for each of the caller's matrices. With
 * labels, its columns are the classes' indicators; with quantities, those, standardised; and else there are
 * none. Without labels, all matrices are of one class. */
#pragma once

#include "lib/core/run.h"

enum { MN_MOST_CLASSES = 1000, MN_MOST_QUANTITIES = 256 };

typedef struct mn_targets {
    size_t count, width, class_count;
    uint32_t *class_of;       /* count */
    int32_t *labels;          /* class_count, ascending; NULL without labels */
    size_t *sizes;            /* class_count */
    bool balanced;            /* every class weighs the same in all */
    const double *quantities; /* count x width, as the caller gave them; or NULL */
    double *centres, *scales; /* width each: a quantity is its centre plus its scale times the target */
} mn_targets;

static inline double mn_target(const mn_targets *targets, size_t matrix, size_t column) {
    if (!targets->quantities)
        return targets->class_of[matrix] == column;
    return (targets->quantities[matrix * targets->width + column] - targets->centres[column]) /
           targets->scales[column];
}

/* The weights have a mean of 1. */
static inline double mn_target_weight(const mn_targets *targets, size_t matrix) {
    if (!targets->balanced)
        return 1;
    return (double)targets->count /
           (double)(targets->class_count * targets->sizes[targets->class_of[matrix]]);
}

/* Refuses a single class. */
mnpca_status mn_number_classes(const int32_t *labels, size_t count, mn_arena *arena, mn_targets *targets,
                               mnpca_error *error);
/* Without labels. Gives the quantities, if there are any, a total variance of 1. Refuses one that is not
 * finite, or constant. */
mnpca_status mn_take_quantities(const mnpca_answers *answers, size_t count, mn_arena *arena,
                                mn_targets *targets, mnpca_error *error);
/* Numbers values from 0 in their order. Leaves the distinct ones in `sorted`, and returns how many. */
size_t mn_number_values(const int32_t *values, size_t count, int32_t *sorted, uint32_t *numbers);
/* What numbering classes and groups allocates. */
double mn_numbering_bytes(size_t count);
