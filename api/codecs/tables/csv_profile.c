#include "api/codecs/tables/csv_profile.h"

#include <limits.h>

#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/names.h"

/* Printed times are rounded, so steps may differ by this share and still be even. */
#define STEP_TOLERANCE 0.05

enum { LEAST_PACKED = 4 };

static size_t position_in(const json_t *asked, size_t width) {
    double position = 0;
    if (!asked || !api_json_to_double(asked, &position) || position != floor(position))
        return SIZE_MAX;
    if (position < 0)
        position += (double)width;
    return position >= 0 && position < (double)width ? (size_t)position : SIZE_MAX;
}

static bool is_asked_name(const json_t *asked, api_span name) {
    return json_is_string(asked) && !api_json_to_double(asked, &(double){0}) &&
           api_is_one_of(name, (const char *const[]){json_string_value(asked), NULL}, NULL);
}

/* The exact spelling wins, as a table may have both t and T. */
size_t csv_find_column(const json_t *asked, const json_t *names, size_t width) {
    size_t found = position_in(asked, width);
    for (size_t i = 0; i < json_array_size(names); i++) {
        const json_t *name = json_array_get(names, i);
        if (!is_asked_name(asked, api_span_of_text(json_string_value(name))))
            continue;
        if (json_equal(name, asked))
            return i;
        found = found == SIZE_MAX ? i : found;
    }
    return found;
}

bool csv_is_unnamed(api_span name) {
    return !name.size || api_starts_with(name, "Unnamed: ", 9);
}

/* Returns whether an option points at the cell by position. */
static bool note_requests(csv_profile *row, const api_options *options, size_t column, api_span text) {
    const json_t *const named[] = {options->label_column,  options->group_column, options->id_column,
                                   options->target_column, options->skip_columns, options->columns};
    bool is_asked_for = false;
    for (size_t option = 0; option < sizeof named / sizeof(const json_t *); option++) {
        bool is_list = json_is_array(named[option]);
        for (size_t i = 0; i < (is_list ? json_array_size(named[option]) : 1); i++) {
            const json_t *asked = is_list ? json_array_get(named[option], i) : named[option];
            row->names_a_column |= is_asked_name(asked, text);
            is_asked_for |= named[option] != options->columns && column == position_in(asked, row->width);
        }
    }
    row->labels_itself |=
        column == position_in(options->label_column, row->width) && api_is_named(text, API_LIKE_LABELS);
    return is_asked_for;
}

typedef struct {
    double first_step;
    size_t stretch; /* numbers since they last fell */
    bool is_periodic;
    api_span word;
    size_t repeat;
} trail;

static void note_period(csv_profile *row, trail *seen, double value) {
    if (row->numbers && value <= row->last_value) {
        seen->is_periodic &= value == row->first_value && (!row->period || row->period == seen->stretch);
        row->period = seen->stretch;
        seen->stretch = 0;
    }
    seen->stretch++;
}

static void note_number(csv_profile *row, trail *seen, api_span text, double value) {
    bool has_mark = memchr(text.data, '.', text.size) || memchr(text.data, ',', text.size);
    double step = value - row->last_value;
    note_period(row, seen, value);
    if (!row->numbers)
        row->first_value = value;
    if (row->numbers == 1)
        seen->first_step = step;
    if (row->numbers) {
        row->sorted &= step != 0 && (step > 0) == (seen->first_step > 0);
        row->even &= fabs(step - seen->first_step) <= STEP_TOLERANCE * fabs(seen->first_step);
    }
    row->whole &= !has_mark;
    row->floating &= has_mark || memchr(text.data, 'e', text.size);
    row->counts &= !has_mark && (row->numbers ? step == 1 : value == 0 || value == 1);
    row->last_value = value;
    row->numbers++;
}

static void note_word(csv_profile *row, trail *seen, api_span text) {
    bool is_repeat =
        row->words && text.size == seen->word.size && api_starts_with(text, seen->word.data, text.size);
    seen->repeat = is_repeat ? seen->repeat + 1 : 1;
    seen->word = text;
    if (seen->repeat > row->longest_repeat)
        row->longest_repeat = seen->repeat;
    row->words++;
}

csv_profile csv_profile_of(const csv_rows *rows, const api_options *options) {
    csv_profile row = {.start = rows->start,
                       .text = csv_row_text(rows),
                       .number = rows->number,
                       .width = rows->width,
                       .count = rows->count,
                       .is_dashed = true,
                       .sorted = true,
                       .even = true,
                       .whole = true,
                       .floating = true,
                       .counts = true};
    trail seen = {.is_periodic = true, .word = api_span_of_text("")};
    row.unnamed = csv_is_unnamed(rows->cells[0].text);
    row.row_named =
        rows->cells[0].quoted || api_is_one_of(rows->cells[0].text, (const char *const[]){"1", NULL}, NULL);
    for (size_t i = 0;
         i < rows->width && api_checkpoint(rows->storage->scope, 1 + json_array_size(options->skip_columns) +
                                                                     json_array_size(options->columns));
         i++) {
        api_span text = rows->cells[i].text;
        double value = 0;
        uint64_t place = i < CHAR_BIT * sizeof place ? (uint64_t)1 << i : 0;
        row.is_dashed &= !text.size || (text.size == 1 && *text.data == '-');
        if (note_requests(&row, options, i, text)) {
            row.asked_for++;
        } else if (csv_is_placeholder(text)) {
            row.has_gaps |= i > 0 || text.size;
        } else if (csv_parse_number(text, '.', &value) || csv_parse_number(text, ',', &value)) {
            note_number(&row, &seen, text, value);
            row.number_places |= place;
        } else if (csv_count_packed(text) >= LEAST_PACKED) {
            row.numbers += LEAST_PACKED;
            row.sorted = row.counts = seen.is_periodic = false;
        } else {
            row.starts_with_word |= i == 0;
            note_word(&row, &seen, text);
            row.word_places |= place;
        }
    }
    bool ends_a_period = !row.period || row.period == seen.stretch;
    row.period = seen.is_periodic && ends_a_period && seen.stretch > 1 ? seen.stretch : 0;
    row.has_repeats = row.longest_repeat > 1;
    row.sorted &= row.numbers > 1;
    row.floating &= row.numbers > 0;
    return row;
}
