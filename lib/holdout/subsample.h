/* Seeded subsets of a sample. */
#pragma once

#include "lib/core/input.h"

/* Picks `wanted` of a sample that has no picks of its own, or all if it has no more, in their order. Every
 * class has its share, and a small class a few members, which then stand for less. */
mnpca_status mn_subsample(const mn_run *run, const mn_sample *sample, size_t wanted, uint64_t seed,
                          mn_arena *arena, mn_sample *subsample);
/* Picks `wanted` of any sample, each in proportion to its weight, which this overwrites. */
mnpca_status mn_weighted_subsample(const mn_run *run, const mn_sample *sample, double *weights, size_t wanted,
                                   uint64_t seed, mn_arena *arena, mn_sample *subsample);

/* Each class gets this many before any gets more, if they fit in half of the subsample. */
enum { MN_FEW_OF_A_CLASS = 10 };
