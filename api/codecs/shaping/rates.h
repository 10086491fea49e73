/* The sampling rate that a model remembers, and recordings at other rates. */
#pragma once

#include "api/codecs/shaping/timeline.h"

typedef struct {
    double own, wanted; /* steps a second; 0 if unknown */
    bool resamples;
} api_rates;

/* A fit's first recording sets the rate, unless `rate` does. */
bool api_find_rates(const api_timeline *line, api_rates *rates);
/* How many steps of the run from `first` to `end` make one of the model's: 1 unless it is to be resampled. It
 * warns of another rate that is not. */
double api_stride_of(const api_timeline *line, const api_rates *rates, size_t first, size_t end);
