/* Sharing a large JSON batch among threads. */
#pragma once

#include "api/codecs/json/json_array.h"

/* A scanner's `scan_stretch`. It takes nothing from a stretch that is short or at all irregular. */
const char *api_scan_stretch(api_array_scanner *scanner, const char *at, size_t *count);
