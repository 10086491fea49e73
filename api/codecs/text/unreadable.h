/* Files that people send and we do not read. Each function says what the file is and what to do about it, or
 * returns NULL if that is not known. */
#pragma once

#include "api/core/text.h"

const char *api_name_binary(api_span bytes);
const char *api_name_text(api_span text);
