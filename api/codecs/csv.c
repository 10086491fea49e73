/* CSV and TSV: a table of numbers, perhaps with columns of labels, groups and ids. */
#include <stdio.h>

#include "api/codecs/csv_columns.h"
#include "api/codecs/csv_number.h"
#include "api/codecs/encoding.h"
#include "api/codecs/formats.h"
#include "api/codecs/targets.h"

/* A printed average is rounded. */
#define AVERAGE_TOLERANCE 0.01

typedef struct {
    api_reading *reading;
    csv_rows rows;
    csv_header header;
    csv_columns columns;
    char mark;
    api_values values;
    json_t *lists[CSV_LISTS], *targets; /* NULL for those that are not needed */
    size_t row_count, first_number, first_count;
    size_t empty_rows, first_empty;
    /* Rows that call themselves a total or an average: how many, and the run of them that the table ends in.
     */
    size_t summaries, last_summaries, summary_number;
    const char *summary_kind;
} table;

static bool refuse_cell(const table *t, size_t row, size_t column, const char *code, api_span text,
                        const char *problem) {
    char field[64];
    snprintf(field, sizeof field, "row %zu, column %zu", row, column + 1);
    if (!text.size)
        return API_BAD(t->reading->scope, code, field, "%s is empty%s", field, problem);
    return API_BAD(t->reading->scope, code, field, "%s is \"%.*s\"%s", field, api_shown(text), text.data,
                   problem);
}

/* The first cell that reads under one mark only decides for the file. 1,234 reads under both. */
static bool choose_mark(table *t) {
    csv_rows *rows = &t->rows;
    const csv_position start = rows->position;
    char usual = rows->delimiter == ';' ? (char)',' : (char)'.';
    size_t given = t->reading->options->decimal, doubt_row = 0, doubt_column = 0;
    t->mark = given == API_DECIMAL_COMMA ? (char)',' : (char)'.';
    if (given)
        api_remember(t->reading, "decimal", json_string(given == API_DECIMAL_COMMA ? "comma" : "point"));
    if (given || (rows->delimiter == ',' && !memchr(start.rest.data, '"', start.rest.size)))
        return true;
    api_span doubt = {0};
    for (t->mark = '\0'; !t->mark && csv_next(rows);)
        for (size_t i = 0; i < rows->width && !t->mark; i++) {
            api_span text = rows->cells[i].text;
            double by_point = 0, by_comma = 0;
            bool point = csv_parse_number(text, '.', &by_point),
                 comma = csv_parse_number(text, ',', &by_comma);
            if (i >= t->header.width ||
                (t->columns.roles[i] != CSV_NUMBER && t->columns.roles[i] != CSV_TARGET) ||
                (point == comma && (!point || by_point == by_comma)))
                continue;
            if (point != comma) {
                t->mark = point ? (char)'.' : (char)',';
            } else if (!doubt.size && !memchr(text.data, usual, text.size)) {
                doubt = text;
                doubt_row = rows->number;
                doubt_column = i;
            }
        }
    rows->position = start;
    if (!t->mark && api_remembered(t->reading, "decimal"))
        t->mark = api_remembers(t->reading, "decimal", "comma") ? (char)',' : (char)'.';
    if (!t->mark && doubt.size)
        return refuse_cell(t, doubt_row, doubt_column, "ambiguous_number", doubt,
                           ", which may be a fraction or thousands; give decimal=point or decimal=comma");
    if (!t->mark)
        t->mark = usual;
    return !t->reading->scope->fault.status;
}

static bool read_listed(table *t, size_t list) {
    size_t column = t->columns.column_of[list];
    const csv_cell *cell = &t->rows.cells[column];
    api_span text = cell->text;
    bool is_missing =
        !text.size || (!cell->quoted && api_is_one_of(text, (const char *const[]){"NA", "NaN", NULL}, NULL));
    if (is_missing && list != CSV_IDS && !t->reading->model_shape)
        return refuse_cell(t, t->rows.number, column, "missing_value", text,
                           list == CSV_LABELS ? ", expected a label" : ", expected a group");
    double value = 0;
    bool may_be_fraction = list == CSV_LABELS && t->mark == ',' && memchr(text.data, ',', text.size);
    if (may_be_fraction && api_prefers_targets(t->reading) && csv_parse_number(text, ',', &value))
        return json_array_append_new(t->lists[list], json_real(value)) == 0 ||
               API_NO_MEMORY(&t->reading->scope->fault);
    size_t length = 0;
    for (size_t i = 0; i < text.size; i++) {
        text.data[length++] = text.data[i];
        i += cell->quoted && text.data[i] == '"';
    }
    json_array_append_new(t->lists[list], json_stringn_nocheck(text.data, length));
    return api_json_intact(&t->reading->scope->fault);
}

static bool read_targets(table *t) {
    json_t *row = json_array();
    json_array_append_new(t->targets, row);
    for (size_t k = 0; k < t->columns.target_count && api_json_intact(&t->reading->scope->fault); k++) {
        size_t column = t->columns.targets[k];
        api_span text = t->rows.cells[column].text;
        double value = 0;
        if (!csv_parse_number(text, t->mark, &value))
            return refuse_cell(t, t->rows.number, column, "invalid_target", text,
                               ", expected a finite number as the target");
        json_array_append_new(row, json_real(value));
    }
    return api_json_intact(&t->reading->scope->fault);
}

static bool read_number(table *t, size_t column, api_span text) {
    double value = 0;
    if (csv_parse_number(text, t->mark, &value))
        return api_push(&t->values, value);
    if (csv_is_missing(text))
        return refuse_cell(t, t->rows.number, column, "missing_value", text, ", expected a finite number");
    const char *problem = ", expected a number";
    if (csv_is_number(text))
        problem = t->mark == '.' ? ", but the decimal mark is a point" : ", but the decimal mark is a comma";
    else if (t->row_count == 0)
        problem = t->header.names ? ", expected a number; if the column holds labels, give label_column"
                                  : ", expected a number; give header=true if the row is a header, or "
                                    "label_column if the column holds labels";
    return refuse_cell(t, t->rows.number, column, "not_a_number", text, problem);
}

static bool read_packed(table *t, size_t column, api_span cell) {
    if (csv_count_packed(cell) != t->columns.packed_size) {
        char problem[64];
        snprintf(problem, sizeof problem, "..., expected %zu numbers", t->columns.packed_size);
        return refuse_cell(t, t->rows.number, column, "ragged_matrix", cell, problem);
    }
    double value = 0;
    while (csv_parse_number(csv_next_packed(&cell), '.', &value))
        if (!api_push(&t->values, value))
            return false;
    return true;
}

static double value_at(const table *t, size_t index) {
    const char *data = t->values.buffer->data;
    return t->values.wide ? ((const double *)(const void *)data)[index] : (unsigned char)data[index];
}

/* Whether the row just read holds the means of those above, leaving out other summaries. */
static bool holds_averages(const table *t) {
    size_t width = t->values.count / (t->row_count + 1), above = t->row_count - t->last_summaries;
    for (size_t column = 0; column < width && above > 1; column++) {
        double mean = 0, size = 0;
        for (size_t row = 0; row < above; row++) {
            mean += value_at(t, row * width + column) / (double)above;
            size += fabs(value_at(t, row * width + column)) / (double)above;
        }
        if (fabs(value_at(t, t->row_count * width + column) - mean) > AVERAGE_TOLERANCE * size)
            return false;
    }
    return above > 1;
}

/* "Average" may well be a label or a remark, so outside the index the numbers must bear it out. */
static const char *summary_kind(const table *t) {
    static const char *const totals[] = {"total", "totals", "grand total", "sum", NULL};
    static const char *const averages[] = {"average", "avg", "mean", NULL};
    static const char *const others[] = {"median", "std", "stdev", "min", "max", "count", "subtotal", NULL};
    size_t label = t->columns.column_of[CSV_LABELS];
    api_span first = t->rows.cells[0].text, own_label = t->rows.cells[label == SIZE_MAX ? 0 : label].text;
    bool is_index = t->columns.roles[0] == CSV_INDEX && t->row_count > 0;
    if (t->columns.roles[0] == CSV_NUMBER && label == SIZE_MAX)
        return NULL;
    if (api_is_one_of(first, totals, NULL) || api_is_one_of(own_label, totals, NULL))
        return "a total";
    bool is_last = !api_trim(t->rows.position.rest).size;
    if (api_is_one_of(first, averages, NULL) || api_is_one_of(own_label, averages, NULL))
        return (is_index && api_is_one_of(first, averages, NULL)) || (is_last && holds_averages(t))
                   ? "an average"
                   : NULL;
    return is_index && api_is_one_of(first, others, NULL) ? "a summary" : NULL;
}

static void note_summary(table *t) {
    const char *kind = summary_kind(t);
    t->summaries += kind != NULL;
    t->last_summaries = kind ? t->last_summaries + 1 : 0;
    if (t->last_summaries == 1) {
        t->summary_kind = kind;
        t->summary_number = t->rows.number;
    }
}

static bool check_width(table *t) {
    const csv_rows *rows = &t->rows;
    size_t width = t->header.width;
    if (!t->row_count) {
        t->first_number = rows->number;
        t->first_count = rows->count;
    }
    /* The first row set the width, so its last cells were missing, not stray delimiters. */
    if (rows->width > width && !t->header.names && t->first_count >= rows->width)
        return refuse_cell(t, t->first_number, width, "missing_value", (api_span){0},
                           ", expected a finite number");
    if (rows->width <= width && rows->count >= width)
        return true;
    char field[32];
    snprintf(field, sizeof field, "row %zu", rows->number);
    return API_BAD(t->reading->scope, "ragged_matrix", field, "%s has %zu cells, expected %zu", field,
                   rows->width, width);
}

static bool read_row(table *t) {
    const csv_columns *columns = &t->columns;
    if (t->rows.empty_before && !t->empty_rows++)
        t->first_empty = t->rows.empty_before;
    if (csv_repeats_header(&t->header, &t->rows))
        return true;
    if (!check_width(t))
        return false;
    for (size_t k = 0; k < columns->count; k++) {
        size_t column = columns->order[k];
        api_span text = t->rows.cells[column].text;
        if (columns->roles[column] == CSV_PACKED ? !read_packed(t, column, text)
                                                 : !read_number(t, column, text))
            return false;
    }
    note_summary(t);
    for (size_t list = 0; list < CSV_LISTS; list++)
        if (t->lists[list] && !read_listed(t, list))
            return false;
    if (t->targets && !read_targets(t))
        return false;
    t->row_count++;
    return true;
}

static bool start_table(table *t, api_span text, bool has_header) {
    api_reading *reading = t->reading;
    t->values.buffer = api_buffer_new(reading->scope);
    if (!t->values.buffer || !csv_open(reading->scope, text, &t->rows) ||
        !csv_find_header(reading, &t->rows, has_header, &t->header) ||
        !csv_find_columns(reading, &t->rows, &t->header, &t->columns))
        return false;
    for (size_t list = 0; list < CSV_LISTS; list++)
        if (t->columns.column_of[list] != SIZE_MAX && (list == CSV_IDS || api_needs_labels(reading)))
            t->lists[list] = json_array();
    if (t->columns.target_count && !reading->model_shape)
        t->targets = json_array();
    t->rows.position = t->header.first_data;
    return api_json_intact(&reading->scope->fault) && choose_mark(t);
}

static bool read_rows(table *t, api_tensor *tensor) {
    api_scope *scope = t->reading->scope;
    while (!scope->fault.status && csv_next(&t->rows))
        read_row(t);
    if (scope->fault.status || !t->values.count)
        return API_BAD(scope, "empty_array", "matrices",
                       "the body was read as CSV, and has no rows of numbers");
    if (t->summaries && t->summaries == t->last_summaries &&
        (t->summaries == 1 || t->columns.roles[0] == CSV_INDEX))
        return API_BAD(scope, "total_row", "matrices", "row %zu is %s, not a matrix; remove it",
                       t->summary_number, t->summary_kind);
    if (t->empty_rows)
        api_warn(t->reading->found,
                 "row %zu has only separators and was passed over, so later results stand one place earlier "
                 "(%zu such in all); "
                 "if it is a matrix of missing values, fill it in",
                 t->first_empty, t->empty_rows);
    *tensor = (api_tensor){.rank = 2,
                           .shape = {t->row_count, t->values.count / t->row_count},
                           .origin = API_FROM_TABLE,
                           .has_no_clock = t->columns.has_clock};
    api_use_values(tensor, &t->values);
    return true;
}

static bool hand_over_lists(table *t) {
    for (size_t list = 0; list < CSV_LISTS; list++)
        api_json_type_texts(t->lists[list]);
    t->reading->found->ids = json_incref(t->lists[CSV_IDS]);
    return (!t->lists[CSV_LABELS] ||
            api_take_labels(t->reading, "labels", json_incref(t->lists[CSV_LABELS]))) &&
           (!t->targets || api_take_labels(t->reading, "targets", json_incref(t->targets))) &&
           (!t->lists[CSV_GROUPS] ||
            api_take_labels(t->reading, "groups", json_incref(t->lists[CSV_GROUPS])));
}

bool api_read_table(api_reading *reading, api_span text, bool has_header, api_tensor *tensor) {
    table t = {.reading = reading};
    reading->has_keys = true;
    bool read = start_table(&t, text, has_header) && read_rows(&t, tensor) && hand_over_lists(&t);
    json_decref(t.header.names);
    json_decref(t.targets);
    for (size_t list = 0; list < CSV_LISTS; list++)
        json_decref(t.lists[list]);
    return read;
}

static bool read_csv(api_reading *reading, api_span text, api_tensor *tensor) {
    reading->other_format = api_name_text(text);
    return api_decode_legacy(reading->scope, &text) && api_read_table(reading, text, false, tensor);
}

static bool is_any_text(api_span text) {
    (void)text;
    return true;
}

const api_format api_csv = {.name = "CSV",
                            .is_text = true,
                            .recognises = is_any_text,
                            .read = read_csv,
                            .read_labels = api_labels_of_lines};
