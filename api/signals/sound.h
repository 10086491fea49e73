/* WAV and FLAC files, through libsndfile. */
#pragma once

#include "api/core/buffer.h"

bool api_is_sound(api_span bytes);
/* Appends the mean of the channels as doubles, with full scale at 1. It refuses more than `most_samples` in
 * all channels before it decodes any, and else takes them off that. */
bool api_decode_sound(api_span bytes, size_t *most_samples, double *rate, api_buffer *out);
