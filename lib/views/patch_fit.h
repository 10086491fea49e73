/* Learning what patches look like: their principal axes, and a basis of their directions. */
#pragma once

#include "lib/views/patches.h"

/* Leaves `basis.cols` 0 if the patches do not vary. */
mnpca_status mn_fit_patches(const mn_run *run, const mn_sample *sample, mn_patch_kind kind, uint64_t seed,
                            mn_arena *arena, mn_patches *patches);
/* What that allocates beside the matrix and the result. */
enum { MN_PATCH_FIT_BYTES = 5 << 20 };
