/* Finding a collection's file by what a table calls it: its path or any end of that, with or without the
 * ending, in any case. */
#pragma once

#include "api/codecs/collections/files.h"

/* The caller releases it. */
json_t *api_index_files(const api_files *files);
/* NULL if no file, or several, are called so. The table's own path tells train/1.png from test/1.png. */
api_file *api_find_file(const api_files *files, const json_t *index, const char *table, api_span name);
