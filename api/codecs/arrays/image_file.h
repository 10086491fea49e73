/* One image file, alone or among others. */
#pragma once

#include "api/codecs/shaping/stack.h"
#include "api/images/image.h"

bool api_is_image(api_span bytes);
/* What the stack asks of a decoder. `name` is for messages. */
api_image api_wanted_image(const api_stack *stack, const char *name);
/* It touches nothing but the bytes, the image and the image's scope. */
bool api_decode_image(api_span bytes, api_image *image);
/* Decodes the file and adds it. */
bool api_add_image(api_stack *stack, const char *name, api_span bytes);
