#include "api/codecs/tables/csv.h"

#include <stdio.h>

#include "api/codecs/reading/format.h"
#include "api/codecs/reading/lists.h"
#include "api/codecs/reading/targets.h"
#include "api/codecs/tables/csv_columns.h"
#include "api/codecs/tables/csv_remarks.h"
#include "api/codecs/tables/csv_steps.h"
#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/encoding.h"
#include "api/codecs/text/names.h"
#include "api/codecs/text/unreadable.h"

/* Among other files, a table without names is a recording if it is this long, and so many times its width. */
enum { LEAST_STEPS = 16, STEPS_PER_CHANNEL = 3 };

/* A printed average is rounded. */
#define AVERAGE_TOLERANCE 0.01

typedef struct {
    api_reading *reading;
    csv_table table;
    char mark;
    api_values values; /* unless the rows may be steps */
    csv_steps steps;
    bool may_lack_answers;
    json_t *lists[CSV_LISTS], *targets; /* NULL for those that are not needed */
    size_t row_count, first_count;
    size_t empty_rows, first_empty;
    /* Rows that call themselves a total or an average: how many, and the run of them that the table ends in.
     */
    size_t summaries, last_summaries, summary_number;
    const char *summary_kind;
} reader;

/* A clock may be written otherwise than the data is. */
static bool shows_mark(const csv_table *t, size_t column) {
    if (t->roles[column] != API_DATA)
        return t->roles[column] == API_TARGET;
    return !t->has_steps || !api_is_named(csv_name_of(t, column), API_LIKE_TIME);
}

/* The first cell that reads under one mark only decides for the file. 1,234 reads under both. */
static bool choose_mark(reader *t) {
    csv_rows *rows = &t->table.rows;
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
            if (i >= t->table.header.width || !shows_mark(&t->table, i) ||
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
        return csv_refuse_cell(&t->table, doubt_row, doubt_column, "ambiguous_number", doubt,
                               ", which may be a fraction or thousands; give decimal=point or decimal=comma");
    if (!t->mark)
        t->mark = usual;
    return !t->reading->scope->fault.status;
}

static json_t *listed_value(const reader *t, size_t list, api_span text) {
    double value = 0;
    bool may_be_fraction = list == CSV_LABELS && t->mark == ',' && memchr(text.data, ',', text.size);
    if (may_be_fraction && api_prefers_targets(t->reading) && csv_parse_number(text, ',', &value))
        return json_real(value);
    json_t *last = json_array_get(t->lists[list], t->row_count - 1);
    bool repeats = json_is_string(last) && json_string_length(last) == text.size &&
                   api_starts_with(text, json_string_value(last), text.size);
    return repeats ? json_incref(last) : json_stringn_nocheck(text.data, text.size);
}

static bool read_listed(reader *t, size_t list) {
    size_t column = t->table.column_of[list];
    const csv_cell *cell = &t->table.rows.cells[column];
    bool is_missing =
        !cell->text.size ||
        (!cell->quoted && api_is_one_of(cell->text, (const char *const[]){"NA", "NaN", NULL}, NULL));
    bool is_lacking = is_missing && list != CSV_IDS && !t->reading->model_shape;
    if (is_lacking && !(list == CSV_LABELS && t->may_lack_answers))
        return csv_refuse_cell(&t->table, t->table.rows.number, column, "missing_value", cell->text,
                               list == CSV_LABELS ? ", expected a label" : ", expected a group");
    json_t *value = is_lacking ? json_null() : listed_value(t, list, csv_unescape(cell));
    t->steps.run_changes +=
        list != CSV_IDS && t->row_count && value != json_array_get(t->lists[list], t->row_count - 1);
    json_array_append_new(t->lists[list], value);
    return api_json_intact(&t->reading->scope->fault);
}

/* A single target stands without a list, since a recording has one a step. */
static bool read_targets(reader *t) {
    json_t *row = t->table.target_count > 1 ? json_array() : json_incref(t->targets);
    for (size_t k = 0; k < t->table.target_count; k++) {
        size_t column = t->table.targets[k];
        api_span text = t->table.rows.cells[column].text;
        double value = 0;
        if (csv_parse_number(text, t->mark, &value)) {
            json_array_append_new(row, json_real(value));
            continue;
        }
        api_json_replace(&row, json_null());
        if (!t->may_lack_answers || !csv_is_placeholder(text))
            return csv_refuse_cell(&t->table, t->table.rows.number, column, "invalid_target", text,
                                   ", expected a finite number as the target");
    }
    if (row != t->targets)
        json_array_append(t->targets, row);
    json_decref(row);
    return api_json_intact(&t->reading->scope->fault);
}

static bool read_number(reader *t, size_t column, api_span text) {
    double value = 0;
    if (csv_parse_number(text, t->mark, &value))
        return api_push(&t->values, value);
    return csv_refuse_number(&t->table, t->table.rows.number, column, text, t->mark);
}

static bool read_packed(reader *t, size_t column, api_span cell) {
    if (csv_count_packed(cell) != t->table.packed_size) {
        char problem[64];
        snprintf(problem, sizeof problem, "..., expected %zu numbers", t->table.packed_size);
        return csv_refuse_cell(&t->table, t->table.rows.number, column, "ragged_matrix", cell, problem);
    }
    double value = 0;
    while (csv_parse_number(csv_next_packed(&cell), '.', &value))
        if (!api_push(&t->values, value))
            return false;
    return true;
}

static double value_at(const reader *t, size_t index) {
    const char *data = (t->table.has_steps ? t->steps.values : t->values.buffer)->data;
    return t->table.has_steps || t->values.wide ? ((const double *)(const void *)data)[index]
                                                : (unsigned char)data[index];
}

/* Whether the row just read holds the means of those above, leaving out other summaries. */
static bool holds_averages(const reader *t) {
    size_t width = t->table.has_steps ? t->table.count : t->values.count / (t->row_count + 1),
           above = t->row_count - t->last_summaries;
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
static const char *summary_kind(const reader *t) {
    static const char *const totals[] = {"total", "totals", "grand total", "sum", NULL};
    static const char *const averages[] = {"average", "avg", "mean", NULL};
    static const char *const others[] = {"median", "std", "stdev", "min", "max", "count", "subtotal", NULL};
    size_t label = t->table.column_of[CSV_LABELS];
    api_span first = t->table.rows.cells[0].text,
             own_label = t->table.rows.cells[label == SIZE_MAX ? 0 : label].text;
    bool is_index = t->table.roles[0] == API_INDEX && t->row_count > 0;
    if (t->table.roles[0] == API_DATA && label == SIZE_MAX &&
        (!t->table.has_steps || !first.size || api_is_digit(*first.data)))
        return NULL;
    if (api_is_one_of(first, totals, NULL) || api_is_one_of(own_label, totals, NULL))
        return "a total";
    bool is_last = !api_trim(t->table.rows.position.rest).size;
    if (api_is_one_of(first, averages, NULL) || api_is_one_of(own_label, averages, NULL))
        return (is_index && api_is_one_of(first, averages, NULL)) || (is_last && holds_averages(t))
                   ? "an average"
                   : NULL;
    return is_index && api_is_one_of(first, others, NULL) ? "a summary" : NULL;
}

static void note_summary(reader *t) {
    const char *kind = summary_kind(t);
    t->summaries += kind != NULL;
    t->last_summaries = kind ? t->last_summaries + 1 : 0;
    if (t->last_summaries == 1) {
        t->summary_kind = kind;
        t->summary_number = t->table.rows.number;
    }
}

static bool check_width(reader *t) {
    const csv_rows *rows = &t->table.rows;
    size_t width = t->table.header.width;
    if (!t->row_count) {
        t->table.first_row = rows->number;
        t->first_count = rows->count;
    }
    /* The first row set the width, so its last cells were missing, not stray delimiters. */
    if (rows->width > width && !t->table.header.names && t->first_count >= rows->width)
        return csv_refuse_cell(&t->table, t->table.first_row, width, "missing_value", (api_span){0},
                               ", expected a finite number");
    if (rows->width <= width && rows->count >= width)
        return true;
    char field[32];
    snprintf(field, sizeof field, "row %zu", rows->number);
    return API_BAD(t->reading->scope, "ragged_matrix", field, "%s has %zu cells, expected %zu", field,
                   rows->width, width);
}

static bool read_cells(reader *t) {
    for (size_t k = 0; k < t->table.count; k++) {
        size_t column = t->table.order[k];
        api_span text = t->table.rows.cells[column].text;
        if (!(t->table.roles[column] == API_PACKED_DATA ? read_packed : read_number)(t, column, text))
            return false;
    }
    return true;
}

static bool read_row(reader *t) {
    if (t->table.rows.empty_before && !t->empty_rows++)
        t->first_empty = t->table.rows.empty_before;
    if (csv_repeats_header(&t->table.header, &t->table.rows))
        return true;
    if (!check_width(t) || !(t->table.has_steps ? csv_add_step(&t->steps) : read_cells(t)))
        return false;
    note_summary(t);
    for (size_t list = 0; list < CSV_LISTS; list++)
        if (t->lists[list] && !read_listed(t, list))
            return false;
    if (t->targets && !read_targets(t))
        return false;
    t->row_count++;
    return true;
}

static bool has_lines(api_span text, size_t least) {
    char end = memchr(text.data, '\n', text.size) ? '\n' : '\r';
    for (; least && text.size; least--)
        api_split(&text, end);
    return !least;
}

/* Without `window`, a file among others may still be a recording, which is then one matrix. */
static bool may_have_steps(const csv_table *t) {
    api_reading *reading = t->reading;
    if (reading->options->shape[0] || api_may_be_recording(reading))
        return !reading->options->shape[0];
    if (reading->model_shape || api_remembered(reading, "roles"))
        return json_is_true(api_remembered(reading, "steps"));
    size_t least = (size_t)fmax(LEAST_STEPS, STEPS_PER_CHANNEL * (double)t->header.width);
    bool has_steps = reading->state.is_member &&
                     ((t->header.names && !t->header.is_axis) || has_lines(t->header.first_data.rest, least));
    if (has_steps)
        api_remember(reading, "steps", json_true());
    return has_steps;
}

static bool start_table(reader *t, api_span text, bool has_header) {
    api_reading *reading = t->reading;
    t->values.buffer = api_buffer_new(reading->scope);
    if (!t->values.buffer || !csv_open(reading->scope, text, &t->table.rows) ||
        !csv_find_header(reading, &t->table.rows, has_header, &t->table.header))
        return false;
    t->table.has_steps = may_have_steps(&t->table);
    t->may_lack_answers = t->table.has_steps && api_may_be_recording(reading);
    if (!csv_follow_requests(&t->table) ||
        !(t->table.has_steps ? csv_start_steps(&t->table, &t->steps) : csv_find_cells(&t->table)))
        return false;
    csv_place_ids(&t->table);
    for (size_t list = 0; list < CSV_LISTS; list++)
        if (t->table.column_of[list] != SIZE_MAX && (list == CSV_IDS || api_needs_labels(reading)))
            t->lists[list] = json_array();
    if (t->table.target_count && !reading->model_shape)
        t->targets = json_array();
    t->table.rows.position = t->table.header.first_data;
    return api_json_intact(&reading->scope->fault) && choose_mark(t);
}

static bool refuse_empty(api_scope *scope) {
    return API_BAD(scope, "empty_array", "matrices", "the body was read as CSV, and has no rows of numbers");
}

static bool read_rows(reader *t, api_tensor *tensor) {
    api_scope *scope = t->reading->scope;
    t->steps.mark = t->mark;
    while (!scope->fault.status && csv_next(&t->table.rows))
        read_row(t);
    if (scope->fault.status || !t->row_count)
        return refuse_empty(scope);
    if (t->summaries && t->summaries == t->last_summaries &&
        (t->summaries == 1 || t->table.roles[0] == API_INDEX))
        return API_BAD(scope, "total_row", "matrices", "row %zu is %s, not a matrix; remove it",
                       t->summary_number, t->summary_kind);
    if (t->empty_rows)
        api_warn(t->reading->found,
                 "row %zu has only separators and was passed over, so later results stand one place earlier "
                 "(%zu such in all); "
                 "if it is a matrix of missing values, fill it in",
                 t->first_empty, t->empty_rows);
    *tensor = (api_tensor){
        .rank = 2, .shape = {t->row_count, t->values.count / t->row_count}, .origin = API_FROM_TABLE};
    api_use_values(tensor, &t->values);
    if (t->table.has_steps && !csv_finish_steps(&t->steps, tensor))
        return false;
    return tensor->shape[1] || refuse_empty(scope);
}

static bool hand_over_lists(reader *t) {
    for (size_t list = 0; list < CSV_LISTS; list++)
        api_json_type_texts(t->lists[list]);
    csv_remember_columns(&t->table);
    t->reading->found->ids = json_incref(t->lists[CSV_IDS]);
    return (!t->lists[CSV_LABELS] ||
            api_take_labels(t->reading, "labels", json_incref(t->lists[CSV_LABELS]))) &&
           (!t->targets || api_take_labels(t->reading, "targets", json_incref(t->targets))) &&
           (!t->lists[CSV_GROUPS] ||
            api_take_labels(t->reading, "groups", json_incref(t->lists[CSV_GROUPS])));
}

bool api_read_table(api_reading *reading, api_span text, bool has_header, api_tensor *tensor) {
    reader t = {.reading = reading, .table.reading = reading};
    reading->state.has_keys = reading->state.has_columns = true;
    bool read = start_table(&t, text, has_header) && read_rows(&t, tensor) && hand_over_lists(&t);
    json_decref(t.table.header.names);
    json_decref(t.table.header.units);
    json_decref(t.targets);
    for (size_t list = 0; list < CSV_LISTS; list++)
        json_decref(t.lists[list]);
    return read;
}

static bool read_csv(api_reading *reading, api_span text, api_tensor *tensor) {
    reading->state.other_format = api_name_text(text);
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
