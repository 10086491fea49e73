/* What would let a fit's windows vouch for each other, or give their label away. */
#pragma once

#include "api/codecs/shaping/windows.h"

/* A group for each window: its file, or in a single one its take. */
json_t *api_group_windows(const api_cutter *cutter);
/* Drops a table's channels that only repeat the label, and warns of an array's. */
void api_drop_recoded_labels(const api_cutter *cutter, api_tensor *windows);
