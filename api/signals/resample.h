/* Evenly spaced values at another spacing, through a windowed sinc that keeps out what the new rate cannot
 * hold. */
#pragma once

#include "api/core/buffer.h"

typedef struct {
    const double *values; /* steps by channels */
    size_t steps, channels;
} api_signal;

/* How many steps there are when each spans `stride` of the signal's. The first of both coincide. */
size_t api_resampled_steps(size_t steps, double stride);
/* Appends those as doubles. More `lobes` make the filter sharper, and spread a gap further. */
bool api_resample(api_signal signal, double stride, size_t lobes, api_buffer *out);
