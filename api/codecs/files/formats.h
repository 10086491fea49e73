/* The table of input formats, and files of labels in any of them. */
#pragma once

#include "api/codecs/reading/format.h"

/* Stands for any container, and has no reader. */
extern const api_format api_packed;

/* Opens any compression, and decodes text. Leaves `bytes` as the format's readers take them. NULL on failure.
 */
const api_format *api_find_format(api_reading *reading, api_span *bytes);
/* Whether the body has at most a cell a byte, and takes a time in proportion to its size. */
bool api_cannot_expand(api_span bytes);
/* Reads the state's list files into the options, by position. */
bool api_read_list_files(api_reading *reading);
/* A file of labels, targets or groups, as an array. `option` says which. NULL on failure. */
json_t *api_read_label_file(api_reading *reading, const char *option, api_span bytes);
