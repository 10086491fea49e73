/* Sorting numbers, and their quantiles. */
#pragma once

#include <stddef.h>

void mn_sort_doubles(double *values, size_t count);
void mn_sort_sizes(size_t *values, size_t count);
/* Sorts at least one value, and returns the last that has at most that share of the others before it. */
double mn_quantile(double *values, size_t count, double share);
