/* What stands above and beside the numbers of a table: titles, a header, an index, the labels. */
#pragma once

#include "api/codecs/csv_rows.h"
#include "api/codecs/formats.h"

typedef struct {
    size_t width;
    size_t index_columns; /* leading ones, passed over */
    size_t label_column;  /* SIZE_MAX if there is none */
    bool has_header;
    bool first_row_counts; /* it reads 0, 1, 2...: data, or the header that pandas gives unnamed columns */
} csv_layout;

/* Leaves `rows` before the first row of data. */
bool csv_find_layout(api_reading *reading, csv_rows *rows, csv_layout *layout);

static inline bool csv_holds_numbers(const csv_layout *layout, size_t column) {
    return column >= layout->index_columns && column != layout->label_column;
}
