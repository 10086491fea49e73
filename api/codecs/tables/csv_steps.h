/* A table with a row a time step. Every column that may be a channel or the clock is read, and gets its role
 * afterwards. */
#pragma once

#include "api/codecs/reading/tensor.h"
#include "api/codecs/tables/csv_table.h"

typedef struct {
    csv_table *table;
    char mark;
    api_buffer *values, *tallies; /* doubles, row by row; and one for each column that is read */
    size_t row_count, run_changes;
} csv_steps;

/* Sets the order of the columns to read. It moves the rows. */
bool csv_start_steps(csv_table *table, csv_steps *steps);
/* Adds the row read last. */
bool csv_add_step(csv_steps *steps);
/* Gives the columns their roles, and leaves only the channels in the order and in the tensor. */
bool csv_finish_steps(csv_steps *steps, api_tensor *tensor);
