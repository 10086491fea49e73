#include "api/codecs/json/json_frame.h"

#include "api/codecs/json/json_document.h"
#include "api/codecs/tables/csv.h"
#include "api/core/numbers.h"

enum { LEAST_NUMBERS = 2 };

static api_span after_space(api_span text, size_t skipped) {
    return api_after(text, api_skip_json_space(text, skipped < text.size ? skipped : text.size));
}

/* Whether the first object has only plain values, some of them numbers. A record with a matrix has an array.
 */
static bool starts_with_a_row(api_span text) {
    size_t numbers = 0;
    bool quoted = false;
    for (size_t i = 1; i < text.size; i++) {
        char c = text.data[i];
        quoted ^= c == '"';
        i += quoted && c == '\\';
        if (!quoted && (c == '}' || c == '[' || c == '{'))
            return c == '}' && numbers >= LEAST_NUMBERS;
        numbers += !quoted && c != '"' && api_is_digit(c) && strchr(": -", text.data[i - 1]);
    }
    return false;
}

bool api_is_frame(api_span text) {
    text = after_space(text, 0);
    if (api_starts_with(text, "[", 1))
        return api_starts_with(after_space(text, 1), "{", 1) && starts_with_a_row(after_space(text, 1));
    api_span key = after_space(text, 1);
    if (api_starts_with(key, "\"matri", 6))
        return false;
    if (api_starts_with(key, "\"columns\"", 9) || api_starts_with(key, "\"schema\"", 8))
        return true;
    const char *colon = memmem(key.data, key.size, "\":", 2);
    if (colon && api_starts_with(after_space(key, (size_t)(colon - key.data) + 2), "{", 1))
        return !memmem(text.data, text.size, "\"matri", 6);
    return starts_with_a_row(text) && !memmem(text.data, text.size, "\"matri", 6);
}

static bool append_value(api_buffer *out, const json_t *value) {
    if (json_is_string(value))
        return api_append_quoted(out, "", json_string_value(value));
    if (json_is_integer(value))
        return api_printf(out, "%lld", json_integer_value(value));
    if (json_is_real(value))
        return api_append_elements(out, &(double){json_real_value(value)}, &(size_t){1}, 1);
    if (json_is_boolean(value))
        return api_append_text(out, json_is_true(value) ? "1" : "0");
    return api_append_text(out, !value || json_is_null(value) ? "null" : "nested");
}

/* Rows may be lists, by position, or objects, by the columns' names. */
typedef struct {
    json_t *columns, *index, *rows; /* the index may be NULL */
    json_t *by_column;              /* in place of the rows */
} frame;

static const json_t *cell_of(const frame *f, size_t row, size_t column) {
    const char *name = json_string_value(json_array_get(f->columns, column));
    if (f->by_column)
        return json_object_get(json_object_get(f->by_column, name),
                               json_string_value(json_array_get(f->index, row)));
    const json_t *cells = json_array_get(f->rows, row);
    return json_is_array(cells) ? json_array_get(cells, column) : name ? json_object_get(cells, name) : NULL;
}

static bool write_table(api_buffer *out, const frame *f) {
    size_t width = json_array_size(f->columns), height = json_array_size(f->by_column ? f->index : f->rows);
    bool written = api_append_text(out, "sep=,\n");
    for (size_t column = 0; column < width && written; column++)
        written =
            api_append(out, ",", column || f->index) && append_value(out, json_array_get(f->columns, column));
    for (size_t row = 0; row < height && written; row++) {
        const json_t *cells = json_array_get(f->rows, row);
        if (cells && json_array_size(cells) + json_object_size(cells) != width)
            return API_BAD(out->scope, "ragged_matrix", "matrices",
                           "row %zu of the data frame does not have its %zu columns", row + 1, width);
        written =
            api_append_text(out, "\n") && (!f->index || append_value(out, json_array_get(f->index, row)));
        for (size_t column = 0; column < width && written; column++)
            written = api_append(out, ",", column || f->index) && append_value(out, cell_of(f, row, column));
        if (out->size > out->scope->limits->body)
            return api_too_large(out->scope, "the data frame");
        written = written && api_checkpoint(out->scope, width * API_NUMBER_SIZE);
    }
    return written;
}

static json_t *keys_of(json_t *object) {
    json_t *keys = json_array();
    for (void *member = json_object_iter(object); member; member = json_object_iter_next(object, member))
        json_array_append_new(keys, json_string_nocheck(json_object_iter_key(member)));
    return keys;
}

static json_t *values_of(json_t *object) {
    json_t *values = json_array();
    for (void *member = json_object_iter(object); member; member = json_object_iter_next(object, member))
        json_array_append(values, json_object_iter_value(member));
    return values;
}

static bool is_numbered(json_t *object) {
    const char *key = json_object_iter_key(json_object_iter(object));
    return key && api_is_digit(*key);
}

/* The orients "columns" and "index" are each other's transpose. The shape tells which it is, or else the
 * names do. */
static bool is_by_row(const api_reading *reading, json_t *outer, json_t *inner) {
    const size_t *shape = api_expected_shape(reading);
    size_t cells = shape ? shape[0] * shape[1] : 0;
    if (is_numbered(outer) != is_numbered(inner) &&
        json_object_size(is_numbered(outer) ? outer : inner) != cells)
        return is_numbered(outer);
    if ((json_object_size(outer) == cells) != (json_object_size(inner) == cells))
        return json_object_size(inner) == cells;
    return is_numbered(outer) && !is_numbered(inner);
}

/* The orient "table" lists the index among the columns. */
static frame indexed_records(json_t *schema, json_t *rows) {
    const char *key = json_string_value(json_array_get(json_object_get(schema, "primaryKey"), 0));
    frame f = {.rows = json_incref(rows), .index = key ? json_array() : NULL};
    for (size_t i = 0; i < json_array_size(rows) && key; i++) {
        json_t *value = json_object_get(json_array_get(rows, i), key);
        json_array_append(f.index, value ? value : json_null());
        json_object_del(json_array_get(rows, i), key);
    }
    f.columns = keys_of(json_array_get(rows, 0));
    return f;
}

static frame find_frame(const api_reading *reading, json_t *document) {
    json_t *data = json_object_get(document, "data"),
           *first = json_object_iter_value(json_object_iter(document));
    if (json_is_array(document))
        return indexed_records(NULL, document);
    if (json_is_array(data) && json_object_get(document, "schema"))
        return indexed_records(json_object_get(document, "schema"), data);
    if (json_is_array(data))
        return (frame){json_incref(json_object_get(document, "columns")),
                       json_incref(json_object_get(document, "index")), json_incref(data), NULL};
    if (is_by_row(reading, document, first))
        return (frame){keys_of(first), keys_of(document), values_of(document), NULL};
    return (frame){keys_of(document), keys_of(first), NULL, document};
}

/* With lines=True, the rows follow each other without brackets. */
static json_t *read_document(api_scope *scope, api_span text) {
    if (!api_starts_with(text, "{", 1) || !starts_with_a_row(text))
        return api_read_json(scope, text, NULL);
    json_t *rows = json_array();
    for (size_t at = 0; at < text.size && !scope->fault.status; at = api_skip_json_space(text, at))
        json_array_append_new(rows, api_read_json_at(scope, text, &at, NULL));
    return rows;
}

bool api_read_frame(api_reading *reading, api_span text, api_tensor *tensor) {
    api_scope *scope = reading->scope;
    json_t *document = read_document(scope, after_space(text, 0));
    const frame f = find_frame(reading, document);
    api_buffer *table = api_json_intact(&scope->fault) && !scope->fault.status ? api_buffer_new(scope) : NULL;
    bool written = table && write_table(table, &f);
    json_decref(f.columns);
    json_decref(f.index);
    json_decref(f.rows);
    json_decref(document);
    return written && api_read_table(reading, api_span_of(table), true, tensor);
}
