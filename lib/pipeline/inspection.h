/* A look at every training matrix before any method sees it. */
#pragma once

#include "lib/holdout/units.h"
#include "lib/model/model.h"

typedef struct {
    struct mn_levels *levels;
    const bool *outlying;      /* NULL if none is */
    const uint32_t *originals; /* see mn_find_copies; NULL without targets */
} mn_inspection;

/* Refuses values that are not finite or do not vary. Marks the sample's outliers, and joins copies in its
 * `units`. What the model is to keep goes in `kept`. */
mnpca_status mn_inspect(const mn_run *run, mn_sample *sample, size_t planes, mn_units *units,
                        mn_arena *scratch, mn_arena *kept, mn_inspection *found);
double mn_inspection_bytes(const mn_sample *sample, size_t planes, size_t threads);
/* Gives the model its levels, and the warnings. */
void mn_keep_inspection(const mn_run *run, const mn_sample *sample, const mn_inspection *found,
                        mnpca_model *model);
