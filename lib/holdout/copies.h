/* Training matrices that repeat another, exactly or but for rounding. */
#pragma once

#include "lib/holdout/units.h"
#include "lib/model/model.h"

/* Of a sample without picks. Writes the first matrix of each one's set of copies, which is mostly itself. */
mnpca_status mn_find_copies(const mn_run *run, const mn_sample *sample, uint32_t *originals);
double mn_copies_bytes(size_t count, size_t cells, size_t threads);
/* Moves each copy to its original's unit. Joining their groups instead would let one blank matrix make a
 * single group of all. */
void mn_join_copies(const uint32_t *originals, size_t count, mn_units *units);
void mn_warn_of_copies(const mn_run *run, const mn_sample *sample, const uint32_t *originals,
                       mnpca_model *model);
