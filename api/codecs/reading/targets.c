#include "api/codecs/reading/targets.h"

#include "api/codecs/text/csv_number.h"

bool api_takes_targets(const api_reading *reading) {
    return !reading->model_shape && mnpca_method_traits(reading->options->fit) & MNPCA_TAKES_TARGETS;
}

bool api_prefers_targets(const api_reading *reading) {
    return api_takes_targets(reading) && (api_is_auto(reading->options) ||
                                          mnpca_get(reading->options->fit, MNPCA_COVERAGE, (double[2]){0}));
}

static bool is_gap(const json_t *value) {
    return json_is_null(value) ||
           (json_is_string(value) && csv_is_placeholder(api_span_of_text(json_string_value(value))));
}

bool api_has_fractions(const json_t *list) {
    bool found = false;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        for (size_t k = 0; k < (json_is_array(item) ? json_array_size(item) : 1); k++) {
            const json_t *value = json_is_array(item) ? json_array_get(item, k) : item;
            double number = 0;
            if (api_json_to_double(value, &number))
                found |= number != floor(number);
            else if (!is_gap(value))
                return false;
        }
    }
    return found;
}

void api_sort_answers(api_reading *reading) {
    api_options *options = reading->options;
    if (options->targets || !api_prefers_targets(reading) || !api_has_fractions(options->labels))
        return;
    options->targets = options->labels;
    options->labels = NULL;
    api_warn(
        reading->found,
        "the labels have fractions, so they were taken as targets, and the model predicts values; if they "
        "are classes, name them by words or whole numbers");
}

/* What is no number stays text, for the refusal to show. */
static json_t *numbers_of_line(api_span line, char mark) {
    const char *separators = mark == ',' ? ";\t " : ",;\t ";
    while (separators[1] && !memchr(line.data, *separators, line.size))
        separators++;
    json_t *numbers = json_array();
    while (line.size) {
        api_span cell = api_trim(api_split(&line, *separators));
        double value = 0;
        if (cell.size >= 2 && cell.data[0] == '"' && cell.data[cell.size - 1] == '"')
            cell = (api_span){cell.data + 1, cell.size - 2};
        if (csv_parse_number(cell, mark, &value))
            json_array_append_new(numbers, json_real(value));
        else if (cell.size || *separators != ' ')
            json_array_append_new(numbers, json_stringn_nocheck(cell.data, cell.size));
    }
    return numbers;
}

static bool is_heading(const json_t *cells) {
    for (size_t k = 0; k < json_array_size(cells); k++)
        if (json_is_number(json_array_get(cells, k)) || is_gap(json_array_get(cells, k)))
            return false;
    return true;
}

json_t *api_targets_of_lines(api_reading *reading, api_span text) {
    size_t decimal = reading->options->decimal;
    if (!decimal && memchr(text.data, ',', text.size) && !memchr(text.data, '.', text.size)) {
        api_describe(&reading->scope->fault, 400, "ambiguous_number", "targets",
                     "the targets' commas may be decimal marks or separators; give decimal=comma or "
                     "decimal=point before the file");
        return NULL;
    }
    json_t *targets = json_array();
    for (bool is_first = true; text.size && !reading->scope->fault.status; is_first = false) {
        size_t length = 0;
        while (length < text.size && text.data[length] != '\n' && text.data[length] != '\r')
            length++;
        json_t *cells = numbers_of_line(api_trim((api_span){text.data, length}),
                                        decimal == API_DECIMAL_COMMA ? ',' : '.');
        if (json_array_size(cells) && !(is_first && is_heading(cells)))
            json_array_append(targets, cells);
        json_decref(cells);
        text = api_after(text, length + (length < text.size));
    }
    return targets;
}
