/* The UEA archive's .ts: lines of "@name value", then after "@data" a case a line. A case is its channels,
 * joined by colons, and perhaps a label. */
#include <stdio.h>

#include "api/codecs/csv_number.h"
#include "api/codecs/encoding.h"
#include "api/codecs/formats.h"
#include "api/codecs/targets.h"

typedef struct {
    api_reading *reading;
    api_span rest;
    size_t line; /* the number of the one read last */
    bool has_labels, has_targets;
    json_t *labels;
    api_buffer *values; /* of one case */
    api_stack stack;
} series;

static bool is_word(api_span text, const char *word) {
    return api_is_one_of(text, (const char *const[]){word, NULL}, NULL);
}

static bool is_series(api_span text) {
    static const char *const first_words[] = {"@problemName", "@timeStamps", "@univariate", "@classLabel",
                                              NULL};
    char first = api_trim(text).data[0];
    if (first != '@' && first != '#' && first != '%')
        return false;
    api_span line = api_next_content_line(&text, NULL);
    return api_is_one_of(api_split(&line, ' '), first_words, NULL);
}

static bool read_header(series *s) {
    for (api_span line; (line = api_next_content_line(&s->rest, &s->line)).size;) {
        api_span name = api_split(&line, ' ');
        bool is_true = is_word(api_split(&line, ' '), "true");
        if (is_word(name, "@data"))
            return true;
        if (is_word(name, "@timeStamps") && is_true)
            return API_BAD(s->reading->scope, "malformed_ts", "",
                           "the .ts file has time stamps; resample it to even steps without them");
        s->has_labels |= is_word(name, "@classLabel") && is_true;
        s->has_targets |= is_word(name, "@targetLabel") && is_true;
    }
    return API_BAD(s->reading->scope, "malformed_ts", "", "the .ts file has no @data line; is it cut off?");
}

static bool read_channel(series *s, const char *name, size_t channel, api_span text) {
    for (size_t step = 1; text.size; step++) {
        api_span cell = api_trim(api_split(&text, ','));
        double value = 0;
        if (!csv_parse_number(cell, '.', &value))
            return API_BAD(s->reading->scope, csv_is_missing(cell) ? "missing_value" : "not_a_number", name,
                           "%s, channel %zu, step %zu is \"%.*s\", expected a finite number", name, channel,
                           step, api_shown(cell), cell.data);
        if (!api_append(s->values, &value, sizeof value))
            return false;
    }
    return true;
}

static bool read_case(series *s, api_span line) {
    char name[API_ITEM_NAME_SIZE];
    snprintf(name, sizeof name, "line %zu", s->line);
    if (s->has_labels || s->has_targets) {
        const char *colon = memrchr(line.data, ':', line.size);
        if (!colon)
            return API_BAD(s->reading->scope, "missing_value", name, "%s has no label after a colon", name);
        api_span label = api_trim(api_after(line, (size_t)(colon - line.data) + 1));
        json_array_append_new(s->labels, json_stringn_nocheck(label.data, label.size));
        line.size = (size_t)(colon - line.data);
    }
    mnpca_matrices matrix = {.count = 1};
    for (s->values->size = 0; line.size;) {
        if (!read_channel(s, name, ++matrix.rows, api_split(&line, ':')))
            return false;
        size_t steps = s->values->size / sizeof(double) - (matrix.rows - 1) * matrix.cols;
        if (matrix.rows > 1 && steps != matrix.cols)
            return API_BAD(s->reading->scope, "ragged_matrix", name,
                           "%s has %zu steps in channel %zu, but %zu in the first", name, steps, matrix.rows,
                           matrix.cols);
        matrix.cols = steps;
    }
    matrix.data = s->values->data;
    return api_json_intact(&s->reading->scope->fault) && api_stack_add(&s->stack, name, &matrix);
}

static bool read_cases(series *s) {
    if (!s->values || !api_decode_legacy(s->reading->scope, &s->rest) || !read_header(s) ||
        !api_stack_start(s->reading, &s->stack))
        return false;
    for (api_span line; (line = api_next_content_line(&s->rest, &s->line)).size;)
        if (!read_case(s, line))
            return false;
    const api_options *options = s->reading->options;
    if (s->has_targets && api_takes_targets(s->reading) && !options->labels && !options->targets)
        return api_take_labels(s->reading, "targets", json_incref(s->labels));
    if (s->has_targets && !s->reading->model_shape)
        api_warn(s->reading->found, "the file's targets are measurements, not classes, and were passed over; "
                                    "method=auto learns them");
    api_json_type_texts(s->labels);
    return !s->has_labels || api_take_labels(s->reading, "labels", json_incref(s->labels));
}

static bool read_series(api_reading *reading, api_span text, api_tensor *tensor) {
    series s = {
        .reading = reading, .rest = text, .labels = json_array(), .values = api_buffer_new(reading->scope)};
    bool read = read_cases(&s) && api_stack_finish(&s.stack, tensor);
    json_decref(s.labels);
    return read;
}

const api_format api_series = {.name = ".ts", .is_text = true, .recognises = is_series, .read = read_series};
