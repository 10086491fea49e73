/* Numbers as spreadsheets write them. */
#pragma once

#include "api/core/text.h"

/* With `mark` as the decimal mark. The other mark, a space or an apostrophe may group thousands. */
bool csv_parse_number(api_span text, char mark, double *value);
/* Under either mark. */
bool csv_is_number(api_span text);
/* Empty, NA and the like. */
bool csv_is_missing(api_span text);
