/* What a fit would read from a body: its sizes, its classes, and some of its matrices in small. */
#pragma once

#include "api/wire/training.h"

bool api_append_preview(api_buffer *out, const api_training *data, const json_t *examples);
