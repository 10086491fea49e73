/* Lost readings, which are NaN. */
#pragma once

#include <stddef.h>

/* A longer gap is not bridged. */
enum { API_LONGEST_FILLED_GAP = 5 };

/* Draws a line across each gap of at most `longest` values, or at an end holds the nearest value. Returns how
 * many it filled, and adds those that are left to `left`. */
size_t api_fill_gaps(double *values, size_t count, size_t stride, size_t longest, size_t *left);
