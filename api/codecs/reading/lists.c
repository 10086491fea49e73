#include "api/codecs/reading/lists.h"

#include "api/codecs/reading/targets.h"
#include "api/codecs/text/encoding.h"
#include "api/codecs/text/names.h"

bool api_take_labels(api_reading *reading, const char *option, json_t *labels) {
    bool taken =
        labels && api_json_intact(&reading->scope->fault) &&
        (!api_needs_labels(reading) || api_set_option(reading->scope, reading->options, option, labels));
    json_decref(labels);
    return taken || API_NO_MEMORY(&reading->scope->fault);
}

void api_take_likely_groups(api_reading *reading, json_t *groups) {
    api_json_replace(&reading->options->likely_groups, groups);
}

/* What is no label becomes null, for api_classify to name. */
static json_t *numeric_label(mnpca_type type, const char *bytes) {
    /* Ids past 2^53 would merge as doubles. */
    if (type == MNPCA_INT64 || type == MNPCA_UINT64) {
        json_int_t whole = 0;
        memcpy(&whole, bytes, sizeof whole);
        return whole < 0 && type == MNPCA_UINT64 ? json_sprintf("%llu", (unsigned long long)whole)
                                                 : json_integer(whole);
    }
    double value = 0;
    mnpca_read_matrix(&(mnpca_matrices){.data = bytes, .type = type, .count = 1, .rows = 1, .cols = 1}, 0,
                      &value);
    if (type != MNPCA_FLOAT64 && type != MNPCA_FLOAT32 && type != MNPCA_FLOAT16)
        return json_integer((json_int_t)value);
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *text_label(api_buffer *utf8, const api_tensor *tensor, size_t index) {
    api_span text = {tensor->data + index * tensor->text_size, tensor->text_size};
    const char *wide = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "UTF-32BE" : "UTF-32LE";
    utf8->size = 0;
    if (!api_append_converted(utf8, text, tensor->wide_text ? wide : api_is_utf8(text) ? "UTF-8" : "CP1252"))
        return NULL;
    return json_stringn_nocheck(utf8->data, strnlen(utf8->data, utf8->size));
}

/* The place of the one 1 among zeros in each line; NULL if any line is otherwise. */
static json_t *hot_places(const api_tensor *tensor, api_axis lines, api_axis places) {
    mnpca_matrices cell = {.type = tensor->type, .count = 1, .rows = 1, .cols = 1};
    json_t *labels = json_array();
    for (size_t line = 0; line < lines.size; line++) {
        size_t hot = 0, marks = 0;
        for (size_t place = 0; place < places.size; place++) {
            double value = 0;
            cell.data =
                tensor->data + (line * lines.stride + place * places.stride) * mnpca_type_size(cell.type);
            mnpca_read_matrix(&cell, 0, &value);
            marks += value == 0 ? 0 : value == 1 ? 1 : 2;
            hot = value == 1 ? place : hot;
        }
        if (marks != 1 || json_array_append_new(labels, json_integer((json_int_t)hot)) != 0) {
            json_decref(labels);
            return NULL;
        }
    }
    return labels;
}

static json_t *rows_of_numbers(api_scope *scope, const api_tensor *tensor, const api_axis axes[2]) {
    json_t *rows = json_array();
    for (size_t row = 0; row < axes[0].size && !scope->fault.status; row++) {
        json_t *numbers = json_array();
        for (size_t k = 0; k < axes[1].size && !scope->fault.status; k++) {
            size_t index = row * axes[0].stride + k * axes[1].stride;
            json_array_append_new(
                numbers, numeric_label(tensor->type, tensor->data + index * mnpca_type_size(tensor->type)));
        }
        json_array_append_new(rows, numbers);
    }
    return rows;
}

/* Or several targets a matrix. */
static json_t *one_hot_labels(api_reading *reading, const api_tensor *tensor) {
    api_axis axes[API_MAX_RANK];
    api_list_axes(tensor, axes);
    json_t *labels = NULL;
    bool is_table = tensor->rank == 2 && !tensor->text_size,
         are_targets = strcmp(reading->state.listing, "targets") == 0;
    for (size_t along = 0; along < 2 && is_table && !are_targets && !labels; along++)
        labels = hot_places(tensor, axes[along], axes[!along]);
    bool may_be_targets =
        api_takes_targets(reading) || (reading->model && mnpca_target_count(reading->model));
    if (is_table && !labels && (are_targets || may_be_targets))
        labels = rows_of_numbers(reading->scope, tensor, axes);
    if (api_json_intact(&reading->scope->fault) && !labels)
        api_describe(&reading->scope->fault, 400, "invalid_label", reading->state.listing,
                     "%s is neither a list nor one-hot, expected one label a matrix", reading->state.listing);
    return labels;
}

json_t *api_labels_of_tensor(api_reading *reading, const api_tensor *tensor) {
    api_scope *scope = reading->scope;
    if (!tensor->rank || tensor->rank > 2 ||
        (tensor->rank == 2 && tensor->shape[0] > 1 && tensor->shape[1] > 1))
        return one_hot_labels(reading, tensor);
    size_t count = tensor->shape[0] * (tensor->rank == 2 ? tensor->shape[1] : 1);
    api_buffer *utf8 = api_buffer_new(scope);
    if (!utf8)
        return NULL;
    json_t *labels = json_array();
    for (size_t i = 0; i < count && !scope->fault.status; i++)
        api_json_append_shared(
            labels, tensor->text_size
                        ? text_label(utf8, tensor, i)
                        : numeric_label(tensor->type, tensor->data + i * mnpca_type_size(tensor->type)));
    api_buffer_free(utf8);
    return labels;
}

/* The first line may be a heading. */
json_t *api_labels_of_lines(api_reading *reading, api_span text) {

    static const char *const of_groups[] = {"group", "groups", "subject", NULL};
    bool are_groups = strcmp(reading->state.listing, "groups") == 0;
    api_scope *scope = reading->scope;
    if (!api_decode_legacy(scope, &text))
        return NULL;
    if (strcmp(reading->state.listing, "targets") == 0)
        return api_targets_of_lines(reading, text);
    json_t *labels = json_array();
    for (size_t line = 0; text.size && !scope->fault.status; line++) {
        size_t length = 0;
        while (length < text.size && text.data[length] != '\n' && text.data[length] != '\r')
            length++;
        api_span label = api_trim((api_span){text.data, length});
        if (label.size >= 2 && label.data[0] == '"' && label.data[label.size - 1] == '"')
            label = (api_span){label.data + 1, label.size - 2};
        bool is_heading = !line && (are_groups ? api_is_one_of(label, of_groups, NULL)
                                               : api_is_named(label, API_LIKE_HEADING));
        if (label.size && !is_heading)
            api_json_append_shared(labels, json_stringn_nocheck(label.data, label.size));
        text = api_after(text, length + (length < text.size));
    }
    api_json_type_texts(labels);
    return labels;
}
