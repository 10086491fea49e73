/* Telling quantities from labels. Targets are a list with a number, or a list of numbers, for each matrix. */
#pragma once

#include "api/codecs/reading/reading.h"

/* Whether this is a fit by a method that can learn quantities. */
bool api_takes_targets(const api_reading *reading);
/* Whether it also takes for quantities what could be classes: method=auto does, and a fit that gives a
 * coverage. */
bool api_prefers_targets(const api_reading *reading);
/* Whether a list holds numbers, some with fractions, and otherwise only gaps. */
bool api_has_fractions(const json_t *list);
/* Once the body is read, makes labels with fractions the targets, if those are preferred. */
void api_sort_answers(api_reading *reading);

/* A matrix a line, after an optional heading. NULL on failure. */
json_t *api_targets_of_lines(api_reading *reading, api_span text);
