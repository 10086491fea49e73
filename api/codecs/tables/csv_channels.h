/* What a column of a recording is, by its name and all its values. */
#pragma once

#include "api/codecs/shaping/trend.h"

typedef struct {
    api_span name;
    size_t numbers, dates, words, gaps; /* cells */
    api_trend trend;
    size_t run_changes; /* of label or group, where a clock may restart */
} csv_evidence;

/* One of the reasons of roles.h not to be a channel; API_UNDECIDED if it is one. */
char csv_judge_column(const csv_evidence *column);
/* How well it would serve as the recording's clock; 0 if not at all. */
unsigned csv_clock_merit(const csv_evidence *column, char reason);
