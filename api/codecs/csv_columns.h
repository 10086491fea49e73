/* What each column of a table is for. */
#pragma once

#include "api/codecs/csv_header.h"

/* A model's recipe stores these letters. */
enum {
    CSV_NUMBER = '.',
    CSV_PACKED = 'p', /* a whole matrix in each cell */
    CSV_SKIPPED = '-',
    CSV_INDEX = 'x',
    CSV_LABEL = 'l',
    CSV_TARGET = 't',
    CSV_GROUP = 'g',
    CSV_ID = 'i'
};

enum { CSV_LABELS, CSV_GROUPS, CSV_IDS, CSV_LISTS };

typedef struct {
    char *roles;                   /* a letter for each column */
    size_t column_of[CSV_LISTS];   /* SIZE_MAX if there is none */
    size_t *order, count;          /* the columns of numbers, as they are to be read */
    size_t *targets, target_count; /* likewise, those of targets */
    size_t packed_size;            /* the numbers in a packed cell */
    bool has_clock;                /* a column of times is passed over */
} csv_columns;

/* In a buffer of the scope. It moves `rows`. */
bool csv_find_columns(api_reading *reading, csv_rows *rows, const csv_header *header, csv_columns *columns);
