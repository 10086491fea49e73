/* A file in any format and any packaging. */
#pragma once

#include "api/codecs/reading/tensor.h"

bool api_read_any(api_reading *reading, api_span bytes, api_tensor *tensor);
/* The files that a container lists, given those bytes. */
bool api_read_contained(api_reading *reading, const api_container *container, api_span bytes,
                        api_tensor *tensor);
