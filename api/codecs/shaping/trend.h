/* How a column moves from row to row, which tells clocks and counters from sensors. Gaps are passed over. */
#pragma once

#include "api/codecs/reading/tensor.h"

typedef struct {
    size_t moves, rises, falls; /* the other moves are ties */
    double usual;               /* the median of those that are no ties */
    double long_rise;           /* nine rises in ten are no longer */
    size_t exact, near;         /* moves that equal the usual one, or are within half of it */
    size_t even_stairs;         /* runs of ties about as long as the run before */
    bool is_whole;
    bool is_evenly_spread; /* its values, in whatever order, are about evenly spaced */
} api_trend;

/* A shorter column may rise by chance. */
enum { API_LEAST_TIMED_STEPS = 16 };

api_trend api_trend_of(api_line line);
/* Nearly every move goes the same way, by about as much. */
bool api_is_steady(const api_trend *trend);
