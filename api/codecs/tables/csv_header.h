/* What stands above the numbers of a table: titles, and a header of one or more rows. */
#pragma once

#include "api/codecs/reading/reading.h"
#include "api/codecs/tables/csv_rows.h"

enum { CSV_MOST_HEADER_ROWS = 3 };

typedef struct {
    size_t width;  /* of the rows of data */
    json_t *names; /* a string for each column; NULL without a header */
    json_t *units; /* the same for the row below the names; NULL without one */
    size_t row_count;
    api_span rows[CSV_MOST_HEADER_ROWS]; /* the header as written, to know it again further down */
    bool is_tiered;                      /* its rows together name the columns */
    bool is_axis;                        /* its names are sorted numbers */
    bool names_row_axis; /* the corner cell of a grid's header is a title, and the first column an index */
    csv_position first_data;
} csv_header;

/* The caller releases `names` and `units`, also on failure. */
bool csv_find_header(api_reading *reading, csv_rows *rows, bool is_certain, csv_header *header);
/* Whether the row read last is one of the header's, as where files have been joined. */
bool csv_repeats_header(const csv_header *header, const csv_rows *rows);
