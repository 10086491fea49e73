#include "api/wire/results.h"

#include <endian.h>
#include <stdio.h>

#include "api/core/numbers.h"

enum { SHAPE_SIZE = 72 };

size_t api_list_warnings(const api_model *model, const api_results *results,
                         const char *list[API_MOST_RESULT_WARNINGS]) {
    const char *const own[] = {model->warning, results->too_few, results->drift, results->ties};
    size_t count = 0;
    for (size_t i = 0; i < sizeof own / sizeof *own; i++)
        if (*own[i])
            list[count++] = own[i];
    for (size_t i = 0; results->found && i < results->found->warning_count; i++)
        list[count++] = results->found->warnings[i];
    return count;
}

void api_join_warnings(const api_model *model, const api_results *results, char out[API_WARNINGS_SIZE]) {
    const char *list[API_MOST_RESULT_WARNINGS];
    size_t count = api_list_warnings(model, results, list);
    *out = '\0';
    for (size_t i = 0, used = 0; i < count && used < API_WARNINGS_SIZE; i++)
        used += (size_t)snprintf(out + used, API_WARNINGS_SIZE - used, "%s%s", i ? "; " : "", list[i]);
}

bool api_append_warnings(api_buffer *out, const api_model *model, const api_results *results) {
    const char *list[API_MOST_RESULT_WARNINGS];
    size_t count = api_list_warnings(model, results, list);
    for (size_t i = 0; i < count; i++)
        if (!api_append_text(out, i ? "," : ",\"warnings\":[") ||
            !api_append_json(out, api_json_text(list[i])))
            return false;
    return api_append(out, "]", count > 0);
}

/* The features or the matrices; NULL if there are neither. */
static const api_column *main_column(const api_results *results) {
    for (size_t output = 0; output < API_OUTPUTS; output++)
        if (api_outputs[output].suffix == API_CELL_SUFFIX && results->columns[output].numbers)
            return &results->columns[output];
    return NULL;
}

static const char *shape_text(const api_results *results, char text[SHAPE_SIZE]) {
    size_t shape[3], rank = api_column_shape(results, main_column(results), shape);
    char *at = api_print_count(text, shape[0], 10);
    for (size_t axis = 1; axis < (rank == 3 ? 3 : 2); axis++)
        at = api_print_count(stpcpy(at, ","), shape[axis], 10);
    return text;
}

/* ---- JSON */

static bool append_inputs(api_buffer *out, const mnpca_matrices *inputs, size_t wanted) {
    if (!wanted)
        return true;
    const size_t shape[2] = {inputs->rows, inputs->cols};
    api_buffer *matrix = api_buffer_sized(out->scope, shape[0] * shape[1] * sizeof(double));
    bool written = matrix != NULL;
    for (size_t i = 0; i < wanted && i < inputs->count && written; i++) {
        mnpca_read_matrix(inputs, i, (double *)(void *)matrix->data);
        written = api_append_text(out, i ? "," : ",\"inputs\":[") &&
                  api_append_array(out, (double *)(void *)matrix->data, shape, 2);
    }
    return written && api_append_text(out, "]");
}

static bool append_entry(api_buffer *out, const api_results *results, const api_column *column, size_t row) {
    if (api_is_withheld(results, column, row))
        return api_append_text(out, "null");
    if (column->moments)
        return api_append_text(out, api_moment_text(column, row, (char[API_MOMENT_SIZE]){0}));
    if (!column->numbers)
        return api_append_json(out, json_incref((json_t *)api_value_at(results, column, row)));
    size_t shape[3], rank = api_column_shape(results, column, shape);
    shape[0] = 1;
    return api_append_elements(out, column->numbers + row * api_column_width(column), shape, rank);
}

static bool append_column(api_buffer *out, const api_results *results, const api_column *column) {
    if (column->values)
        return api_append_json(out, json_incref(column->values));
    if (column->numbers && !results->rejected) {
        size_t shape[3], rank = api_column_shape(results, column, shape);
        return api_append_array(out, column->numbers, shape, rank);
    }
    bool written = api_append_text(out, "[");
    for (size_t row = 0; row < results->count && written; row++)
        written = api_append(out, ",", row > 0) && append_entry(out, results, column, row) &&
                  api_checkpoint(out->scope, API_NUMBER_SIZE);
    return written && api_append_text(out, "]");
}

static bool append_between(api_buffer *out, const char *before, const char *text, const char *after) {
    return api_append_text(out, before) && api_append_text(out, text) && api_append_text(out, after);
}

bool api_append_columns(api_buffer *out, const api_results *results) {
    for (size_t output = 0; output < API_OUTPUTS; output++) {
        const api_column *column = &results->columns[output];
        if (api_has_column(column) && !(append_between(out, ",\"", api_outputs[output].name, "\":") &&
                                        append_column(out, results, column)))
            return false;
    }
    return true;
}

static bool append_as_json(api_buffer *out, const api_model *model, const api_results *results) {
    char shape[SHAPE_SIZE], version[API_NUMBER_SIZE];
    api_print_count(version, model->version, 10);
    if (!append_between(out, "{\"model\":\"", model->name, "\",\"version\":") ||
        !api_append_text(out, version))
        return false;
    if (main_column(results) && !append_between(out, ",\"shape\":[", shape_text(results, shape), "]"))
        return false;
    json_t *classes = results->classes.values;
    if (classes && !(api_append_text(out, ",\"classes\":") && api_append_json(out, json_incref(classes))))
        return false;
    return api_append_columns(out, results) && append_inputs(out, results->inputs, results->shown_inputs) &&
           api_append_warnings(out, model, results) && api_append_text(out, "}\n");
}

/* ---- .npy */

bool api_append_doubles(api_buffer *out, const double *values, size_t total) {
    if (!api_reserve(out, total * sizeof(double)))
        return false;
    for (size_t i = 0; i < total; i++, out->size += sizeof(double)) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        memcpy(out->data + out->size, &(uint64_t){htole64(bits)}, sizeof bits);
    }
    return true;
}

bool api_is_one_array(const api_results *results) {
    for (const api_column *column = results->columns; column < results->columns + API_OUTPUTS; column++)
        if (column->numbers && column != main_column(results))
            return false;
    return true;
}

static bool append_as_npy(api_buffer *out, const api_results *results) {
    /* The header is padded so that the data starts at byte 128. */
    static const char prefix[10] = "\x93NUMPY\1\0\x76";
    const api_column *column = main_column(results);
    char shape[SHAPE_SIZE], header[160];
    snprintf(header, sizeof header, "{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }",
             shape_text(results, shape));
    return api_append(out, prefix, sizeof prefix) && api_printf(out, "%-117s\n", header) &&
           api_append_doubles(out, column->numbers, results->count * api_column_width(column));
}

/* ---- CSV */

/* A spreadsheet would run such a cell, quoted or not. */
static bool is_formula(const json_t *value) {
    const char *text = json_string_value(value);
    text += strspn(text, " \t\r\n");
    return *text && strchr("=+-@", *text) && !api_json_to_double(value, &(double){0});
}

/* Text is always quoted, so that a reader can tell "1" from 1. */
static bool append_cell(api_buffer *out, const char *prefix, const json_t *value) {
    if (!json_is_string(value))
        return api_append_text(out, prefix) && api_append_json(out, json_incref((json_t *)value));
    return api_append_quoted(out, !*prefix && is_formula(value) ? "'" : prefix, json_string_value(value));
}

/* Such as value, or low_0,high_0,low_1,high_1. */
static bool append_target_headings(api_buffer *out, const api_output_row *row, size_t width) {
    size_t each = row->suffix == API_END_SUFFIX ? 2 : 1;
    for (size_t k = 0; k < width; k++) {
        const char *heading = each == 1 ? row->heading : k % 2 ? "high" : "low";
        if (!api_printf(out, "%s%s", k ? "," : "", heading) ||
            (width > each && !api_printf(out, "_%zu", k / each)))
            return false;
    }
    return true;
}

static bool append_headings(api_buffer *out, const api_results *results, api_output output) {
    const api_output_row *row = &api_outputs[output];
    const api_column *column = &results->columns[output];
    if (row->suffix == API_NO_SUFFIX)
        return api_append_text(out, row->heading);
    if (row->suffix == API_TARGET_SUFFIX || row->suffix == API_END_SUFFIX)
        return append_target_headings(out, row, api_column_width(column));
    char prefix[API_NAME_SIZE];
    snprintf(prefix, sizeof prefix, "%s_", row->heading);
    for (size_t k = 0; k < api_column_width(column); k++) {
        if (!api_append(out, ",", k > 0))
            return false;
        if (row->suffix == API_CLASS_SUFFIX
                ? !append_cell(out, prefix, json_array_get(results->classes.values, k))
                : !api_printf(out, "%s%zu_%zu", prefix, k / column->shape[1], k % column->shape[1]))
            return false;
    }
    return true;
}

static bool append_cells(api_buffer *out, const api_results *results, const api_column *column, size_t row) {
    size_t width = api_column_width(column);
    if (api_is_withheld(results, column, row)) {
        bool written = true;
        for (size_t k = 1; k < width && written; k++)
            written = api_append_text(out, ",");
        return written;
    }
    if (column->numbers)
        return api_append_elements(out, column->numbers + row * width, &width, 1);
    if (column->moments)
        return append_entry(out, results, column, row);
    return append_cell(out, "", api_value_at(results, column, row));
}

static bool is_hidden(const api_results *results, api_output output) {
    return (output == API_IDS && results->hides_ids) ||
           (output == API_TIMES && results->found && !results->found->times_in_csv);
}

/* Line 0 is the header. */
static bool append_line(api_buffer *out, const api_results *results, size_t line) {
    bool is_first = true;
    for (api_output output = 0; output < API_OUTPUTS; output++) {
        const api_column *column = &results->columns[output];
        if (!api_has_column(column) || is_hidden(results, output))
            continue;
        if (!api_append(out, ",", !is_first))
            return false;
        if (line ? !append_cells(out, results, column, line - 1) : !append_headings(out, results, output))
            return false;
        is_first = false;
    }
    return api_append_text(out, "\n");
}

static bool append_as_csv(api_buffer *out, const api_results *results) {
    for (size_t line = 0; line <= results->count; line++)
        if (!append_line(out, results, line))
            return false;
    return true;
}

bool api_append_results(api_buffer *out, api_reply_format format, const api_model *model,
                        const api_results *results) {
    if (format == API_AS_NPY)
        return append_as_npy(out, results);
    return format == API_AS_CSV ? append_as_csv(out, results) : append_as_json(out, model, results);
}
