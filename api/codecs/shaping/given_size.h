/* Resizing takes any size, so it would hide matrices that are transposed or lack a channel. */
#pragma once

#include "api/codecs/reading/reading.h"

/* Whether the shorter of two sides is likelier channels than an image's. */
bool api_looks_like_channels(size_t shorter, size_t longer);
/* The sides that all of a fit's matrices had; 0 for one that varied. */
void api_remember_size(api_reading *reading, const size_t size[2]);
/* Warns if a matrix for a model that resizes is unlike those. */
void api_check_given_size(api_reading *reading, const size_t size[2]);
