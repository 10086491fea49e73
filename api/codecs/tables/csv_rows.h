/* Delimited text, split into rows of cells. */
#pragma once

#include "api/core/buffer.h"

typedef struct {
    api_span text; /* trimmed, and without its quotes */
    bool quoted;
} csv_cell;

typedef struct {
    api_span rest;
    size_t next_number;
} csv_position;

typedef struct {
    api_buffer *storage;
    char delimiter;  /* a space stands for any run of blanks */
    char terminator; /* ends a row as a line's end does */
    csv_position position;
    /* The row read last. */
    csv_position start;
    csv_cell *cells;
    size_t count;  /* as written */
    size_t width;  /* without the empty cells at the end */
    size_t number; /* from 1, as a spreadsheet shows it */
    size_t
        empty_before; /* the number of a row of bare delimiters since the one before; 0 if there was none */
} csv_rows;

bool csv_open(api_scope *scope, api_span text, csv_rows *rows);
/* Reads the next row that is not blank. False at the end, and on failure, which sets the fault. */
bool csv_next(csv_rows *rows);
/* Its text with doubled quotes made single, in place; so call it once. */
api_span csv_unescape(const csv_cell *cell);
/* The row read last, as it is written, without a byte-order mark. */
api_span csv_row_text(const csv_rows *rows);
bool csv_is_same_row(const csv_rows *rows, api_span text);
