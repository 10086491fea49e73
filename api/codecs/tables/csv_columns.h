/* The roles that options and a model give a table's columns. Those left undecided go to csv_remarks.h or
 * csv_steps.h. */
#pragma once

#include "api/codecs/tables/csv_table.h"

/* Makes the table's arrays, in a buffer of the scope. */
bool csv_follow_requests(csv_table *t);
/* Without id_column, takes for the ids a passed-over column that is named like them, or else the index. */
void csv_place_ids(csv_table *t);
/* The first table of a fit stands for all. */
void csv_remember_columns(const csv_table *t);
