/* Which files of an archive are samples, and what their paths, tables and the options say of each. */
#pragma once

#include "api/codecs/collections/files.h"

/* `files` has its reading and archive set. The caller releases its values, also on failure. */
bool api_list_files(api_files *files);
/* Leaves out all others. Lists in the options that have an entry for each file move to the files. */
bool api_find_samples(api_files *files);
