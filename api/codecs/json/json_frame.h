/* A data frame as pandas's to_json writes it, in any `orient`. It is written out as CSV, and read as that. */
#pragma once

#include "api/codecs/reading/tensor.h"

bool api_is_frame(api_span text);
bool api_read_frame(api_reading *reading, api_span text, api_tensor *tensor);
