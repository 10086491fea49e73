/* Targets as users give them, to the array that the library takes. */
#pragma once

#include "api/codecs/reading/reading.h"

typedef struct {
    const double *values; /* count x width, in the scope; NULL if there are none */
    size_t width;
} api_targets;

/* Refuses by place what is missing or no number. Warns if they look like classes. */
bool api_number_targets(api_scope *scope, const json_t *list, size_t count, api_findings *found,
                        api_targets *targets);
