/* The size that method=auto brings matrices of different sizes to. */
#pragma once

#include "api/codecs/reading/reading.h"

enum { API_PICTURE_SIDE = 40 /* what the image views see */ };

typedef struct {
    const size_t (*of)[2];
    size_t count;
} api_sizes;

bool api_are_alike(api_sizes sizes);
/* Whether a picture is larger than its views need. If so, writes the size to bring all to. */
bool api_shrinks_picture(const size_t size[2], size_t common[2]);
/* The median of each side. Refuses series whose channels differ, and has the model remember their number. */
bool api_find_common_size(api_reading *reading, api_sizes sizes, bool are_pictures, size_t common[2]);
/* Refuses a series with another number of channels than the model remembers. */
bool api_check_fixed_side(api_reading *reading, const char *name, const size_t size[2]);
