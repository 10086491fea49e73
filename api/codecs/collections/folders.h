/* What a collection's paths say: the part of a split that each file is in, and its class. */
#pragma once

#include "api/codecs/collections/files.h"

/* For files that have no part yet. */
void api_find_parts(api_files *files);
/* The classes are the outermost folders that differ, other than those of a split. */
bool api_label_by_folder(api_files *files);
