/* Training matrices that lie far beyond the rest, such as one with a sentinel or in other units. */
#pragma once

#include "lib/levels/levels.h"
#include "lib/model/method.h"

/* Leaves `outlying` NULL if there are none. A class that mostly lies out is large by nature, and is spared.
 * `targets` may be NULL. */
mnpca_status mn_find_outliers(const mn_run *run, const mn_census *census, const mn_targets *targets,
                              mn_arena *arena, const bool **outlying);
void mn_warn_of_outliers(const mn_run *run, const bool *outlying, mnpca_model *model);
