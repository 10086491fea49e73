/* Tables that give labels, targets, groups or a split by file name. */
#pragma once

#include "api/codecs/collections/files.h"

/* Reads those among the files, which it leaves out, and those in a form's fields, which it takes out of the
 * reading's state. Options that name one of their columns are used up. */
bool api_read_key_tables(api_files *files);
