/* A table while it is read. */
#pragma once

#include "api/codecs/reading/roles.h"
#include "api/codecs/tables/csv_header.h"

enum { CSV_LABELS, CSV_GROUPS, CSV_IDS, CSV_LISTS };

typedef struct {
    api_reading *reading;
    csv_rows rows;
    csv_header header;
    size_t first_row; /* the number of the first row of data */
    bool has_steps;   /* its rows may be time steps */

    char *roles, *reasons;         /* a letter of roles.h for each column */
    size_t *order, count;          /* the columns of numbers, as they are to be read */
    size_t *targets, target_count; /* likewise, those of targets */
    size_t column_of[CSV_LISTS];   /* SIZE_MAX if there is none */
    size_t packed_size;            /* the numbers in a packed cell */
    bool is_settled;               /* an option or the model has named the data */
} csv_table;

api_span csv_name_of(const csv_table *t, size_t column);
size_t csv_count_role(const csv_table *t, char role);

static inline bool csv_is_undecided(const csv_table *t, size_t column) {
    return t->reasons[column] == API_UNDECIDED;
}

static inline void csv_decide(const csv_table *t, size_t column, char role, char reason) {
    t->roles[column] = role;
    t->reasons[column] = reason;
}

/* Whether a row of so many numbers is a flattened matrix, or a row of one. */
bool csv_suits_shape(const csv_table *t, size_t numbers);
/* A fit does not pass over such a column of text. */
bool csv_may_be_labels(const csv_table *t, size_t column);
/* Always false. `problem` ends the message. */
bool csv_refuse_cell(const csv_table *t, size_t row, size_t column, const char *code, api_span text,
                     const char *problem);
/* The same for a cell that should have been a number under `mark`. */
bool csv_refuse_number(const csv_table *t, size_t row, size_t column, api_span text, char mark);
