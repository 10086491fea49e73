/* Which parts of a split collection are read, and which are only scored. */
#pragma once

#include "api/codecs/collections/files.h"

/* Leaves out the others. Unless `may_score`, method=auto takes all, as other methods do. */
bool api_choose_parts(api_files *files, bool may_score);
