/* JSON bodies: an object with `matrices` among its options, a bare array, JSON Lines, or a list of records.
 */
#include <stdio.h>

#include "api/codecs/json/json_document.h"
#include "api/codecs/json/json_frame.h"
#include "api/codecs/json/json_stretch.h"
#include "api/codecs/reading/format.h"
#include "api/codecs/reading/lists.h"
#include "api/codecs/reading/targets.h"
#include "api/codecs/shaping/colour.h"
#include "api/codecs/text/names.h"

/* In one JSON value, a closing bracket is never followed by an opening one. */
static bool has_a_value_a_line(api_span text) {
    text = api_trim(text);
    const char *feed = memchr(text.data, '\n', text.size),
               *line_end = feed ? feed : memchr(text.data, '\r', text.size < 1 << 20 ? text.size : 1 << 20);
    if (!line_end)
        return false;
    api_span first = api_trim((api_span){text.data, (size_t)(line_end - text.data)});
    api_span rest = api_trim(api_after(text, (size_t)(line_end - text.data)));
    char closing = first.data[first.size - 1];
    return (closing == ']' || closing == '}') && (rest.data[0] == '[' || rest.data[0] == '{');
}

/* The body that a model was fitted on can be sent to it again, with the fit's own options still in it. */
static bool take_option(api_reading *reading, const char *key, json_t *value, json_t *fit_options) {
    if (!api_find_option(API_TRANSFORM, key, &(api_option){0}, &(size_t){0})) {
        if (reading->model_shape && json_equal(value, json_object_get(api_remembered(reading, "body"), key)))
            return true;
        json_object_set(fit_options, key, value);
    }
    return api_set_option(reading->scope, reading->options, key, value);
}

/* A transform's reply can be sent to the inverse as it is. */
static bool is_rest_of_reply(const api_reading *reading, const char *key) {
    static const char *const members[] = {
        "model",   "version",  "shape",  "inputs",   "reconstruction_errors",
        "names",   "ids",      "starts", "warnings", "given_labels",
        "novelty", "p_values", "times",  NULL};
    return reading->options->operation == API_INVERSE && api_is_one_of(api_span_of_text(key), members, NULL);
}

static bool read_object(api_reading *reading, api_array_scanner *scanner) {
    const char *array = scanner->name;
    api_bulk bulk = {scanner, (const char *const[]){array, NULL}, 1, false};
    json_t *object = api_read_json(reading->scope, scanner->text, &bulk), *value = NULL;
    bool read = object != NULL;
    json_t *fit_options = reading->model_shape ? NULL : json_object();
    const char *key = NULL;
    json_object_foreach(object, key, value) {
        if (read && strcmp(key, array) != 0 && !is_rest_of_reply(reading, key))
            read = take_option(reading, key, value, fit_options);
    }
    if (json_object_size(fit_options))
        api_remember(reading, "body", json_incref(fit_options));
    json_decref(fit_options);
    if (read && reading->options->operation == API_INVERSE)
        reading->found->source = json_pack("{sO*,sO*}", "model", json_object_get(object, "model"), "version",
                                           json_object_get(object, "version"));
    json_decref(object);
    return read && (bulk.found ||
                    API_BAD(reading->scope, "missing_matrices", array, "the body has no \"%s\"", array));
}

/* These keys would be a misplaced option. The list is closed: records with any other key have always worked.
 */
static bool is_option(const char *key) {
    static const char *const names[] = {"labels",       "return_features", "flatten",      "return_inputs",
                                        "shape",        "sample_axis",     "label_column", "header",
                                        "decimal",      "kernels",         "limit",        "method",
                                        "dims",         "kernel",          "parity",       "sigma2",
                                        "sigma2_scale", "degree",          "coef0",        "rank",
                                        "basis_rank",   "max_basis",       "epsilon",      "seed"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcmp(key, names[i]) == 0)
            return true;
    return false;
}

typedef struct {
    const char *label_key, *group_key, *id_key;
    json_t *labels, *targets, *groups, *ids;
    char unused_key[API_NAME_SIZE]; /* one that is named like labels */
} record_lists;

static bool take_key(api_reading *reading, record_lists *lists, const char *key, json_t *value,
                     size_t number) {
    if (strcmp(key, lists->label_key) == 0)
        json_array_append(lists->labels, value);
    else if (strcmp(key, lists->group_key) == 0)
        json_array_append(lists->groups, value);
    else if (strcmp(key, lists->id_key) == 0)
        json_array_append(lists->ids, json_is_string(value) || json_is_number(value) ? value : json_null());
    else if (is_option(key))
        return API_BAD(reading->scope, "unknown_option", key,
                       "record %zu has the key \"%s\"; a record holds \"matrix\" and \"label\", and options "
                       "go in the query",
                       number, key);
    else if (api_is_named(api_span_of_text(key), API_LIKE_LABELS))
        snprintf(lists->unused_key, sizeof lists->unused_key, "%s", key);
    return true;
}

/* Under the keys of target_column; or else "target" or "targets", where the record has no label. */
static void take_targets(const api_reading *reading, const record_lists *lists, const json_t *record) {
    const json_t *keys = reading->options->target_column;
    if (!keys && !json_object_get(record, lists->label_key) && !reading->options->labels) {
        json_t *several = json_object_get(record, "targets");
        json_array_append(lists->targets, several ? several : json_object_get(record, "target"));
    }
    json_t *row = keys && lists->targets ? json_array() : NULL;
    for (size_t k = 0; row && k < json_array_size(keys); k++) {
        const char *key = json_string_value(json_array_get(keys, k));
        json_t *value = key ? json_object_get(record, key) : NULL;
        if (json_is_array(value))
            json_array_extend(row, value);
        else
            json_array_append(row, value ? value : json_null());
    }
    json_array_append_new(lists->targets, row);
}

/* A record holds a matrix, and perhaps a label, a group and an id. Remarks are passed over, but not an
 * option. */
static bool read_record(api_reading *reading, api_array_scanner *scanner, size_t *at, record_lists *lists) {
    api_bulk bulk = {scanner, (const char *const[]){"matrix", "matrices", NULL}, 1, false};
    size_t number = scanner->index[0] + 1;
    json_t *record = api_read_json_at(reading->scope, scanner->text, at, &bulk), *value = NULL;
    bool read = record != NULL;
    const char *key = NULL;
    json_object_foreach(record, key, value) {
        read = read && take_key(reading, lists, key, value, number);
    }
    take_targets(reading, lists, record);
    json_decref(record);
    return read && (bulk.found || API_BAD(reading->scope, "missing_matrices", "matrices",
                                          "record %zu has no \"matrix\"", number));
}

static bool read_each_line(api_reading *reading, api_array_scanner *scanner, record_lists *lists) {
    api_span text = scanner->text;
    for (size_t at = api_skip_json_space(text, 0); at < text.size; at = api_skip_json_space(text, at))
        if (text.data[at] == '{' ? !read_record(reading, scanner, &at, lists) : !api_scan_array(scanner, &at))
            return false;
    return true;
}

static bool read_listed_records(api_reading *reading, api_array_scanner *scanner, record_lists *lists) {
    api_span text = scanner->text;
    size_t at = api_skip_json_space(text, 0);
    do {
        at++;
        if (!read_record(reading, scanner, &at, lists))
            return false;
        at = api_skip_json_space(text, at);
    } while (at < text.size && text.data[at] == ',');
    return (at < text.size && text.data[at] == ']' && api_skip_json_space(text, at + 1) == text.size) ||
           api_malformed_json(reading->scope, scanner, text, at, "", "expected , or a last ]");
}

static const char *key_for(api_reading *reading, const char *option, json_t *asked, const char *usual) {
    if (json_is_string(asked))
        api_remember(reading, option, json_incref(asked));
    const char *key = json_string_value(asked ? asked : api_remembered(reading, option));
    return key ? key : usual;
}

static bool check_key_was_found(api_scope *scope, const char *option, const json_t *asked,
                                const json_t *values) {
    return !asked || !values || (json_is_string(asked) && json_array_size(values)) ||
           API_BAD(scope, "invalid_option", option,
                   "%s names a key that no record has; give the key as it is written", option);
}

static bool hand_over_lists(api_reading *reading, const record_lists *lists) {
    api_options *options = reading->options;
    if (!check_key_was_found(reading->scope, "label_column", options->label_column, lists->labels) ||
        !check_key_was_found(reading->scope, "group_column", options->group_column, lists->groups) ||
        !check_key_was_found(reading->scope, "id_column", options->id_column, lists->ids))
        return false;
    reading->found->ids = json_incref(lists->ids);
    reading->found->ids_were_asked_for = options->id_column || api_remembered(reading, "id_column");
    if (options->group_column && lists->groups &&
        !api_take_labels(reading, "groups", json_incref(lists->groups)))
        return false;
    if (!options->group_column && json_array_size(lists->groups))
        api_take_likely_groups(reading, json_incref(lists->groups));
    if (json_array_size(lists->targets) && !api_take_labels(reading, "targets", json_incref(lists->targets)))
        return false;
    if (json_array_size(lists->labels))
        return api_take_labels(reading, "labels", json_incref(lists->labels));
    if (*lists->unused_key && !reading->model_shape && !options->labels && !options->targets)
        api_warn(reading->found,
                 "the records' key %s was passed over; if it holds the labels, give label_column=%s",
                 lists->unused_key, lists->unused_key);
    return true;
}

static bool read_records(api_reading *reading, api_array_scanner *scanner, bool listed) {
    api_options *options = reading->options;
    bool needs_labels = api_needs_labels(reading);
    record_lists lists = {.label_key = key_for(reading, "label_column", options->label_column, "label"),
                          .group_key = key_for(reading, "group_column", options->group_column, "group"),
                          .id_key = key_for(reading, "id_column", options->id_column, "id"),
                          .labels = needs_labels ? json_array() : NULL,
                          .targets =
                              api_takes_targets(reading) || options->target_column ? json_array() : NULL,
                          .groups = needs_labels ? json_array() : NULL,
                          .ids = json_array()};
    scanner->depth = 1;
    reading->state.has_keys = true;
    bool read =
        listed ? read_listed_records(reading, scanner, &lists) : read_each_line(reading, scanner, &lists);
    read = read && api_json_intact(&reading->scope->fault) && hand_over_lists(reading, &lists);
    json_decref(lists.labels);
    json_decref(lists.targets);
    json_decref(lists.groups);
    json_decref(lists.ids);
    return read;
}

static bool names_auto(api_span text) {
    static const char key[] = "\"method\"", word[] = "\"auto\"";
    const char *found = memmem(text.data, text.size, key, strlen(key));
    size_t at = found ? (size_t)(found - text.data) + strlen(key) : text.size;
    while (at < text.size && (api_is_space(text.data[at]) || text.data[at] == ':' || text.data[at] == '['))
        at++;
    return api_starts_with(api_after(text, at), word, strlen(word));
}

/* The options may stand after the matrices, which are scanned first. */
static bool may_resize(const api_reading *reading, api_span text) {
    if (api_resizes(reading, (size_t[2]){0}) || api_is_auto(reading->options))
        return true;
    return !reading->model_shape && (memmem(text.data, text.size, "\"resize\"", 8) || names_auto(text));
}

/* Matrices of one size are left as an array, whose axes the options may still say how to read. */
static bool gather_sizes(api_reading *reading, const api_array_scanner *scanner, api_tensor *tensor) {
    const size_t(*sizes)[3] = (const size_t(*)[3])(void *)scanner->sizes->data;
    size_t count = scanner->sizes->size / sizeof *sizes, alike = 0;
    while (alike < count && memcmp(sizes[alike], sizes[0], sizeof *sizes) == 0)
        alike++;
    if (count && alike == count)
        memcpy(tensor->shape + 1, sizes[0], sizeof *sizes);
    if (alike == count)
        return true;
    api_stack stack;
    if (!api_stack_start(reading, &stack))
        return false;
    api_tensor item = {.data = tensor->data, .type = tensor->type, .rank = tensor->rank - 1};
    for (size_t i = 0; i < count; i++) {
        memcpy(item.shape, sizes[i], sizeof *sizes);
        char name[API_ITEM_NAME_SIZE];
        snprintf(name, sizeof name, "matrices[%zu]", i);
        if (!api_stack_item(&stack, name, &item))
            return false;
        item.data +=
            item.shape[0] * item.shape[1] * (item.rank == 3 ? item.shape[2] : 1) * mnpca_type_size(item.type);
    }
    return api_stack_finish(&stack, tensor);
}

static bool read_bare_array(api_array_scanner *scanner, size_t at) {
    if (!api_scan_array(scanner, &at))
        return false;
    at = api_skip_json_space(scanner->text, at);
    return at == scanner->text.size ||
           api_malformed_json(scanner->scope, scanner, scanner->text, at, "", "expected the end of the body");
}

/* One line of JSON Lines is also a JSON object, told from a request by its first key. */
static bool starts_like_a_record(api_span text, size_t at) {
    api_span first_key = api_after(text, api_skip_json_space(text, at + 1));
    return api_starts_with(first_key, "\"matrix\"", 8) || api_starts_with(first_key, "\"label\"", 7) ||
           api_starts_with(first_key, "\"id\"", 4);
}

static bool read_body(api_reading *reading, api_span text, api_tensor *tensor) {
    const char *array = reading->options->operation == API_INVERSE ? "features" : "matrices";
    api_array_scanner scanner = {
        .scope = reading->scope, .name = array, .text = text, .scan_stretch = api_scan_stretch};
    if (api_is_frame(text))
        return api_read_frame(reading, text, tensor);
    if (may_resize(reading, text)) {
        scanner.scan_stretch = NULL;
        scanner.sizes = api_buffer_new(reading->scope);
        if (!scanner.sizes)
            return false;
    }
    size_t at = api_skip_json_space(text, 0);
    bool is_object = text.data[at] == '{';
    bool listed = !is_object && api_starts_with(api_after(text, api_skip_json_space(text, at + 1)), "{", 1);
    bool records = listed || has_a_value_a_line(text) ||
                   (is_object && reading->model_shape && starts_like_a_record(text, at));
    bool read = records     ? read_records(reading, &scanner, listed)
                : is_object ? read_object(reading, &scanner)
                            : read_bare_array(&scanner, at);
    *tensor = scanner.tensor;
    return read && (!scanner.sizes || gather_sizes(reading, &scanner, tensor));
}

static bool is_json(api_span text) {
    char first = api_trim(text).data[0];
    return first == '{' || first == '[';
}

static json_t *read_labels(api_reading *reading, api_span text) {
    return api_read_json(reading->scope, text, NULL);
}

const api_format api_json = {.name = "JSON, JSON Lines",
                             .is_text = true,
                             .recognises = is_json,
                             .read = read_body,
                             .read_labels = read_labels};
