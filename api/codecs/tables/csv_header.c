#include "api/codecs/tables/csv_header.h"

#include "api/codecs/tables/csv_profile.h"

enum {
    MOST_TITLE_ROWS = 50,
    /* A row of 0, 1, 2... this narrow is data, and one this wide is a header. */
    CHANCE_WIDTH = 3,
    CERTAIN_WIDTH = 32,
    /* A row of data this wide is hardly ever evenly spaced, or sorted, by chance. */
    EVEN_WIDTH = 8,
    SORTED_WIDTH = 12,
    COMPARED_ROWS = 20,
    LEAST_COMPARED = 3
};

typedef enum { DATA, HEADER, DOUBTFUL, UNLIKELY } verdict;

typedef struct {
    api_reading *reading;
    csv_rows *rows;
    csv_profile first, second;
} finder;

static bool is_mostly_text(const csv_profile *row) {
    return row->words && row->words >= row->numbers;
}

/* Reads down to the first row of numbers, and finds the row where the table starts, and the one after. */
static bool find_table(finder *f) {
    csv_profile seen[MOST_TITLE_ROWS + 2] = {0};
    size_t count = 0;
    while (count <= MOST_TITLE_ROWS && csv_next(f->rows)) {
        seen[count] = csv_profile_of(f->rows, f->reading->options);
        if (!is_mostly_text(&seen[count++]))
            break;
    }
    if (count && csv_next(f->rows))
        seen[count] = csv_profile_of(f->rows, f->reading->options);
    if (!count || f->reading->scope->fault.status)
        return API_BAD(f->reading->scope, "empty_array", "matrices", "the table has no rows");
    size_t start = 0, width = seen[count - 1].width;
    for (; start + 1 < count && !seen[start].names_a_column; start++) {
        const csv_profile *row = &seen[start], *next = &seen[start + 1];
        size_t filled = row->words + row->numbers + row->unnamed + row->asked_for;
        bool heads_named_rows =
            filled + 1 == width && filled > 1 && start + 2 == count && next->row_named && !next->unnamed;
        if ((filled >= width && (width > 1 || start + 2 == count)) || heads_named_rows)
            break;
    }
    f->first = seen[start];
    f->second = seen[start + 1];
    return true;
}

/* The rows after the first, but for copies of it. */
typedef struct {
    size_t count; /* it stops once it has enough */
    bool any_sorted, all_floating;
} followers;

static followers look_ahead(const finder *f, size_t enough) {
    followers found = {.all_floating = true};
    f->rows->position = f->first.start;
    csv_next(f->rows);
    while (found.count < enough && csv_next(f->rows)) {
        if (found.count && csv_is_same_row(f->rows, f->first.text))
            continue;
        if (found.count++ >= COMPARED_ROWS)
            continue;
        csv_profile row = csv_profile_of(f->rows, f->reading->options);
        found.any_sorted |= row.sorted;
        found.all_floating &= row.floating;
    }
    return found;
}

/* Such a row is what pandas writes for unnamed columns. It is a header above floats, or if it is wide; data
 * if it is narrow, or the next row counts on. */
static verdict judge_counting_row(const finder *f) {
    size_t width = f->first.numbers;
    if (f->second.floating)
        return HEADER;
    if (width <= CHANCE_WIDTH || f->second.first_value == (double)width)
        return DATA;
    return width < CERTAIN_WIDTH ? DOUBTFUL : HEADER;
}

/* A sorted row above unsorted ones is likely an axis, such as wavelengths or seconds. Only evenly spaced
 * integers above floats leave no doubt; a narrow row, or one with few after it, stays data. */
static verdict judge_sorted_row(const finder *f, const followers *after) {
    const csv_profile *row = &f->first;
    bool is_even = row->even && row->numbers >= EVEN_WIDTH;
    if (after->any_sorted)
        return DATA;
    if (!is_even && row->numbers < SORTED_WIDTH)
        return row->even && row->numbers > CHANCE_WIDTH && after->count >= LEAST_COMPARED ? UNLIKELY : DATA;
    if (after->count < LEAST_COMPARED)
        return UNLIKELY;
    return is_even && row->whole && after->all_floating ? HEADER : DOUBTFUL;
}

static verdict judge_numbers(const finder *f) {
    const csv_profile *row = &f->first;
    const size_t *shape = api_expected_shape(f->reading);
    if (!row->sorted || row->numbers < 2 || !f->second.width || row->words > (row->numbers > CHANCE_WIDTH))
        return DATA;
    bool is_grid = shape && shape[1] == row->numbers && shape[0] > 1 && !api_may_be_recording(f->reading);
    const followers after = look_ahead(f, is_grid ? shape[0] + 1 : COMPARED_ROWS);
    if (is_grid)
        return after.count == shape[0] ? HEADER : DATA;
    return row->counts && row->first_value == 0 && !row->words ? judge_counting_row(f)
                                                               : judge_sorted_row(f, &after);
}

static bool is_remembered_header(const finder *f) {
    const json_t *names = api_remembered(f->reading, "columns");
    f->rows->position = f->first.start;
    bool is_same = f->second.width && json_array_size(names) > CHANCE_WIDTH && csv_next(f->rows) &&
                   f->rows->width == json_array_size(names);
    for (size_t i = 0; i < f->rows->width && is_same; i++) {
        const json_t *name = json_array_get(names, i);
        api_span cell = f->rows->cells[i].text;
        is_same = json_is_string(name) && json_string_length(name) == cell.size &&
                  api_starts_with(cell, json_string_value(name), cell.size);
    }
    return is_same;
}

static verdict judge(const finder *f) {
    const csv_profile *row = &f->first;
    if (f->reading->options->header != API_UNSET)
        return f->reading->options->header == API_YES ? HEADER : DATA;
    if (row->names_a_column || (row->labels_itself && !f->second.labels_itself && row->sorted))
        return HEADER;
    if (row->words && !row->numbers)
        return HEADER;
    /* A recording's columns are no axis, and its first cell may be a gap. */
    bool may_be_axis = row->sorted && (row->counts || !api_may_be_recording(f->reading));
    if (row->numbers > 1 && ((row->unnamed && may_be_axis && !row->has_gaps) ||
                             (row->counts && row->words && row->numbers > CHANCE_WIDTH)))
        return HEADER;
    if (is_remembered_header(f))
        return HEADER;
    verdict found = judge_numbers(f);
    const json_t *remembered = found == DOUBTFUL ? api_remembered(f->reading, "header") : NULL;
    return json_is_false(remembered) ? DATA : found;
}

static bool report_doubt(const finder *f, verdict found) {
    const csv_profile *row = &f->first;
    if (found == UNLIKELY)
        api_warn(f->reading->found,
                 "row %zu is sorted, as a header of times or wavelengths is, and was read as data; give "
                 "header=true or header=false",
                 row->number);
    if (found != DOUBTFUL)
        return true;
    return API_BAD(
        f->reading->scope, "ambiguous_header", "header",
        "row %zu runs from %g to %g, so it may be a header or data; give header=true or header=false",
        row->number, row->first_value, row->last_value);
}

static bool keep_row(const csv_rows *rows, size_t shift, csv_header *header) {
    header->rows[header->row_count++] = csv_row_text(rows);
    if (header->row_count == 2)
        header->units = json_array();
    for (size_t i = 0; i < header->width; i++) {
        api_span cell =
            i >= shift && i - shift < rows->width ? rows->cells[i - shift].text : api_span_of_text("");
        const char *above = json_string_value(json_array_get(header->names, i));
        if (header->row_count == 2)
            json_array_append_new(header->units, json_stringn_nocheck(cell.data, cell.size));
        if (!above)
            json_array_append_new(header->names, json_stringn_nocheck(cell.data, cell.size));
        else if (header->is_tiered && cell.size && !csv_is_unnamed(cell) && *above)
            json_array_set_new(header->names, i, json_pack("s++#", above, "/", cell.data, (int)cell.size));
    }
    return api_json_intact(&rows->storage->scope->fault);
}

/* A row with gaps may be data whose only cells are its label and its time. Units stand above numbers. */
static bool holds_units(const finder *f, const csv_profile *row) {
    if (row->numbers || !row->words || !row->has_gaps)
        return row->is_dashed || (!row->numbers && row->words);
    bool is_above_numbers =
        csv_next(f->rows) && csv_profile_of(f->rows, f->reading->options).number_places & row->word_places;
    f->rows->position = row->start;
    return csv_next(f->rows) && is_above_numbers;
}

/* Under the names may stand their units, or a second tier: the steps within each channel. */
static bool read_header_rows(const finder *f, csv_header *header) {
    /* R's write.table leaves the row names out of the header altogether. */
    size_t shift = f->second.width == f->first.width + 1 && f->second.row_named && !f->first.unnamed;
    header->width += shift;
    header->names = json_array();
    header->is_tiered = f->first.has_repeats;
    if (!csv_next(f->rows) || !keep_row(f->rows, shift, header))
        return false;
    header->first_data = f->rows->position;
    while (header->row_count < CSV_MOST_HEADER_ROWS && csv_next(f->rows)) {
        csv_profile row = csv_profile_of(f->rows, f->reading->options);
        bool is_tier = header->row_count == 1 && f->first.has_repeats && row.period &&
                       row.period == f->first.longest_repeat;
        if (!is_tier && !holds_units(f, &row))
            break;
        if (!keep_row(f->rows, shift, header))
            return false;
        header->first_data = f->rows->position;
    }
    return !f->reading->scope->fault.status;
}

bool csv_find_header(api_reading *reading, csv_rows *rows, bool is_certain, csv_header *header) {
    finder f = {.reading = reading, .rows = rows};
    if (!find_table(&f))
        return false;
    verdict found = is_certain ? HEADER : judge(&f);
    if (!report_doubt(&f, found))
        return false;
    if (reading->options->header != API_UNSET)
        api_remember(reading, "header", json_boolean(found == HEADER));
    const size_t *shape = api_expected_shape(reading);
    *header = (csv_header){
        .width = f.first.width, .is_axis = f.first.sorted && !f.first.words, .first_data = f.first.start};
    header->names_row_axis = found == HEADER && f.first.sorted && f.first.words == 1 &&
                             f.first.starts_with_word && shape && shape[0] > 1 && shape[1] == f.first.numbers;
    bool ends_in_a_gap = found != HEADER && f.second.width > f.first.width && f.second.width <= f.first.count;
    if (ends_in_a_gap)
        header->width = f.second.width;
    rows->position = f.first.start;
    return found != HEADER || read_header_rows(&f, header);
}

bool csv_repeats_header(const csv_header *header, const csv_rows *rows) {
    for (size_t i = 0; i < header->row_count; i++)
        if (csv_is_same_row(rows, header->rows[i]))
            return true;
    return false;
}
