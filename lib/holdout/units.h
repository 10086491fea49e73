/* What is held out together, because its matrices would vouch for each other: a group, a run of a recording,
 * or a matrix with its copies. */
#pragma once

#include "lib/core/input.h"

typedef enum { MN_MATRICES, MN_RUNS, MN_GROUPS, MN_UNIT_KINDS } mn_unit_kind;

extern const char *const mn_unit_names[MN_UNIT_KINDS];

typedef struct mn_units {
    mn_unit_kind kind;
    uint32_t *of;    /* each of the caller's matrices' unit, below their count */
    size_t copies;   /* matrices that repeat an earlier one */
    bool has_joined; /* those to their originals' units, which is not done if that leaves a single one */
} mn_units;

/* Without groups, each matrix is a unit. Refuses a single group. */
mnpca_status mn_number_units(const mnpca_answers *answers, size_t count, mn_arena *arena, mn_units *units,
                             mnpca_error *error);

static inline size_t mn_unit_of(const mn_sample *sample, size_t i) {
    return sample->units->of[mn_sample_index(sample, i)];
}
