/* Labels, targets and groups that come with the matrices. */
#pragma once

#include "api/codecs/reading/tensor.h"

/* Puts them into the options if they are needed, and releases them. */
bool api_take_labels(api_reading *reading, const char *option, json_t *labels);
/* The same for groups that only their name in the file marks as such. */
void api_take_likely_groups(api_reading *reading, json_t *groups);
/* From a list, a column, or one-hot rows or columns. NULL on failure. */
json_t *api_labels_of_tensor(api_reading *reading, const api_tensor *tensor);
/* A label a line. NULL on failure. */
json_t *api_labels_of_lines(api_reading *reading, api_span text);
