/* One image file, alone or among others. */
#pragma once

#include "api/codecs/shaping/stack.h"

bool api_is_image(api_span bytes);
/* Decodes the file and adds it. `name` is for messages. */
bool api_add_image(api_stack *stack, const char *name, api_span bytes);
