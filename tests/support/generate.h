/* Seeded test data. */
#pragma once

#include "lib/core/random.h"

double random_normal(uint64_t *seed);
void fill_normal(double *values, size_t count, uint64_t *seed);
/* The paper's simulation: `count` images of 10 x 10, their classes alternating between 0 and 1. */
void fill_checkerboards(double *images, int32_t *labels, size_t count, double alpha, uint64_t *seed);
