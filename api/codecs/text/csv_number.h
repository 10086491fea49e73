/* Numbers as spreadsheets write them. */
#pragma once

#include "api/core/text.h"

/* With `mark` as the decimal mark. The other mark, a space or an apostrophe may group thousands. */
bool csv_parse_number(api_span text, char mark, double *value);
/* Under either mark. */
bool csv_is_number(api_span text);
/* Empty, NA and the like. */
bool csv_is_missing(api_span text);
/* That, or another stand-in for a number, such as ? or ERR: no column is named so. */
bool csv_is_placeholder(api_span text);
/* A cell may hold many numbers, such as "0 12 255" or "[0, 12]". This takes the next; it is empty at the end.
 */
api_span csv_next_packed(api_span *cell);
/* How many the cell holds; 0 if it holds anything else. */
size_t csv_count_packed(api_span cell);
