/* The undecided columns of a table that has a matrix a row, or is a grid: cells, or remarks beside them. */
#pragma once

#include "api/codecs/tables/csv_table.h"

/* Sets the order of the data. It moves the rows. */
bool csv_find_cells(csv_table *t);
