/* The UEA archive's .ts: lines of "@name value", then after "@data" a case a line. A case is its channels,
 * joined by colons, and perhaps a label. */
#include <stdio.h>

#include "api/codecs/reading/format.h"
#include "api/codecs/reading/lists.h"
#include "api/codecs/reading/targets.h"
#include "api/codecs/shaping/gaps.h"
#include "api/codecs/shaping/stack.h"
#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/encoding.h"

typedef struct {
    api_reading *reading;
    api_span rest;
    size_t line; /* the number of the one read last */
    bool has_labels, has_targets;
    json_t *labels, *kept; /* the numbers of the cases, from 0 */
    size_t filled, dropped, first_dropped;
    api_buffer *values; /* of one case */
    api_stack stack;
} series;

static bool is_word(api_span text, const char *word) {
    return api_is_one_of(text, (const char *const[]){word, NULL}, NULL);
}

static api_span take_word(api_span *line) {
    api_span word = {line->data, 0};
    while (word.size < line->size && !api_is_space(word.data[word.size]))
        word.size++;
    *line = api_trim(api_after(*line, word.size));
    return word;
}

static bool is_series(api_span text) {
    static const char *const first_words[] = {"@problemName", "@timeStamps", "@univariate", "@classLabel",
                                              NULL};
    char first = api_trim(text).data[0];
    if (first != '@' && first != '#' && first != '%')
        return false;
    api_span line = api_next_content_line(&text, NULL);
    return api_is_one_of(take_word(&line), first_words, NULL);
}

static bool read_header(series *s) {
    for (api_span line; (line = api_next_content_line(&s->rest, &s->line)).size;) {
        api_span name = take_word(&line);
        bool is_true = is_word(take_word(&line), "true");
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
        if (csv_is_placeholder(cell))
            value = NAN;
        else if (!csv_parse_number(cell, '.', &value))
            return API_BAD(s->reading->scope, "not_a_number", name,
                           "%s, channel %zu, step %zu is \"%.*s\", expected a finite number", name, channel,
                           step, api_shown(cell), cell.data);
        if (!api_append(s->values, &value, sizeof value))
            return false;
    }
    return true;
}

/* A case that is shorter than the others is padded with gaps in every channel. */
static size_t steps_before_padding(const double *values, const mnpca_matrices *matrix) {
    size_t steps = 0;
    for (size_t k = 0; k < matrix->rows * matrix->cols; k++)
        if (!isnan(values[k]) && k % matrix->cols >= steps)
            steps = k % matrix->cols + 1;
    return matrix->cols - steps > API_LONGEST_FILLED_GAP ? steps : matrix->cols;
}

/* False if a long gap is left. */
static bool fill_gaps(series *s, mnpca_matrices *matrix) {
    double *values = (double *)(void *)s->values->data;
    bool takes_any_length = s->stack.resizes || s->stack.sizes;
    size_t steps = takes_any_length ? steps_before_padding(values, matrix) : matrix->cols, filled = 0,
           left = 0;
    for (size_t channel = 0; channel < matrix->rows; channel++) {
        memmove(values + channel * steps, values + channel * matrix->cols, steps * sizeof *values);
        filled += api_fill_gaps(values + channel * steps, steps, 1, API_LONGEST_FILLED_GAP, &left);
    }
    if (left || (matrix->cols && !steps))
        return false;
    matrix->cols = steps;
    s->filled += filled;
    return true;
}

static bool report_gaps(const series *s) {
    static const char remedy[] = "fill them in; if they only pad short cases, fit with resize or method=auto";
    if (s->dropped && !s->stack.count)
        return API_BAD(s->reading->scope, "missing_value", "matrices",
                       "every case has a gap of more than %d steps, as on line %zu; %s",
                       API_LONGEST_FILLED_GAP, s->first_dropped, remedy);
    if (s->dropped) {
        api_warn(s->reading->found,
                 "%zu missing readings in short gaps were interpolated; %zu cases with longer gaps were left "
                 "out, the first on line %zu, and ids number the rest; %s",
                 s->filled, s->dropped, s->first_dropped, remedy);
        api_json_replace(&s->reading->found->ids, json_incref(s->kept));
        s->reading->found->ids_were_asked_for = true;
    } else if (s->filled) {
        api_warn(s->reading->found, "%zu missing readings in short gaps were interpolated", s->filled);
    }
    return true;
}

static bool read_case(series *s, api_span line) {
    char name[API_ITEM_NAME_SIZE];
    snprintf(name, sizeof name, "line %zu", s->line);
    api_span label = api_span_of_text("");
    if (s->has_labels || s->has_targets) {
        const char *colon = memrchr(line.data, ':', line.size);
        if (!colon)
            return API_BAD(s->reading->scope, "missing_value", name, "%s has no label after a colon", name);
        label = api_trim(api_after(line, (size_t)(colon - line.data) + 1));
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
    if (!fill_gaps(s, &matrix)) {
        s->first_dropped = s->dropped++ ? s->first_dropped : s->line;
        return true;
    }
    json_array_append_new(s->labels, json_stringn_nocheck(label.data, label.size));
    size_t number = s->stack.count + s->dropped;
    json_array_append_new(s->kept, json_integer((json_int_t)number));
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
    if (!report_gaps(s))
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
    series s = {.reading = reading,
                .rest = text,
                .labels = json_array(),
                .kept = json_array(),
                .values = api_buffer_new(reading->scope)};
    bool read = read_cases(&s) && api_stack_finish(&s.stack, tensor);
    json_decref(s.labels);
    json_decref(s.kept);
    return read;
}

const api_format api_series = {.name = ".ts", .is_text = true, .recognises = is_series, .read = read_series};
