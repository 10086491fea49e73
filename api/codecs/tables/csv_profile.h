/* What one row of a table looks like, to tell titles, headers and data apart. */
#pragma once

#include "api/codecs/tables/csv_rows.h"
#include "api/options/options.h"

typedef struct {
    csv_position start;
    api_span text;
    size_t number, width, count;         /* as in csv_rows */
    uint64_t number_places, word_places; /* a bit for each of its first cells */
    size_t numbers, words, asked_for;    /* cells; the last are those that options point at by position */

    /* Of its numbers. */
    double first_value, last_value;
    bool sorted;   /* strictly, either way */
    bool even;     /* evenly spaced */
    bool whole;    /* written as plain integers */
    bool floating; /* each written with a fraction or an exponent */
    bool counts;   /* 0, 1, 2... or 1, 2, 3... */
    size_t period; /* if they are one rising stretch, perhaps repeated, its length */

    /* Of its words. */
    bool starts_with_word, has_repeats;
    size_t longest_repeat; /* of one word, side by side */
    bool names_a_column;   /* one that an option asks for */
    bool labels_itself;    /* where the labels are asked for, it has a name such as "label" */

    bool unnamed;   /* its first cell is empty */
    bool has_gaps;  /* a later one is missing */
    bool is_dashed; /* every cell is a dash, or empty */
    bool row_named; /* its first cell could be a row name from R */
} csv_profile;

/* Of the row read last. */
csv_profile csv_profile_of(const csv_rows *rows, const api_options *options);

/* The column that an option's value names, or counts to from 0 or back from -1; SIZE_MAX if there is none. */
size_t csv_find_column(const json_t *asked, const json_t *names, size_t width);
/* As pandas writes, or rereads, an index column's name. */
bool csv_is_unnamed(api_span name);
