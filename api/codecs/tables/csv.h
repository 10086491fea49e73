/* CSV and TSV: a table of numbers, perhaps with columns of labels, groups and ids. */
#pragma once

#include "api/codecs/reading/tensor.h"

/* The text is UTF-8. Unless `has_header`, the rows must show whether it has one. */
bool api_read_table(api_reading *reading, api_span text, bool has_header, api_tensor *tensor);
