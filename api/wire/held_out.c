#include "api/wire/held_out.h"

#include "api/wire/projection.h"

static const char origins_tag[] = "orig";
static const api_output stored_outputs[] = {API_NAMES, API_IDS, API_STARTS, API_TIMES};

enum { STORED = sizeof stored_outputs / sizeof *stored_outputs };

static json_t *origin_at(const api_column *column, size_t row) {
    if (column->moments)
        return json_loads(api_moment_text(column, row, (char[API_MOMENT_SIZE]){0}), JSON_DECODE_ANY, NULL);
    return json_incref(json_array_get(column->values, row));
}

bool api_store_origins(api_scope *scope, mnpca_model *model, const api_findings *found) {
    size_t count = mnpca_test_count(model, NULL);
    api_results all = {0};
    api_add_origins(&all, found);
    json_t *origins = json_object();
    for (size_t k = 0; k < STORED && count; k++) {
        const api_column *column = &all.columns[stored_outputs[k]];
        json_t *some = api_has_column(column) ? json_array() : NULL;
        for (size_t i = 0; i < count && some; i++)
            json_array_append_new(some, origin_at(column, mnpca_test_at(model, i).matrix));
        if (some)
            json_object_set_new(origins, api_outputs[stored_outputs[k]].name, some);
    }
    bool stored = api_json_intact(&scope->fault) &&
                  (!json_object_size(origins) || api_attach_json(scope, model, origins_tag, origins));
    json_decref(origins);
    return stored;
}

/* The file may come from anywhere, so a list that does not fit is left out. */
static json_t *load_origins(const mnpca_model *model, api_results *results) {
    size_t size = 0;
    const char *text = mnpca_attachment(model, origins_tag, &size);
    json_t *stored = text ? json_loadb(text, size, 0, NULL) : NULL, *origins = json_object();
    for (size_t k = 0; k < STORED; k++) {
        const char *name = api_outputs[stored_outputs[k]].name;
        json_t *values = json_object_get(stored, name), *value = NULL;
        bool fits = json_array_size(values) == results->count;
        size_t i = 0;
        json_array_foreach(values, i, value) {
            fits &= !json_is_array(value) && !json_is_object(value);
        }
        if (fits && json_object_set(origins, name, values) == 0)
            results->columns[stored_outputs[k]].values = values;
    }
    json_decref(stored);
    return origins;
}

static bool list_values(api_scope *scope, const mnpca_model *model, api_results *results) {
    api_column *columns = results->columns;
    if (!api_add_offered(scope, model, API_VALUES, 0, results) ||
        !api_add_numbers(scope, results, API_TARGETS, columns[API_VALUES], 0))
        return false;
    size_t width = mnpca_target_count(model);
    for (size_t i = 0; i < results->count; i++) {
        const mnpca_test test = mnpca_test_at(model, i);
        memcpy(columns[API_TARGETS].numbers + i * width, test.targets, width * sizeof(double));
        memcpy(columns[API_VALUES].numbers + i * width, test.values, width * sizeof(double));
    }
    return true;
}

static bool list_labels(api_scope *scope, const mnpca_model *model, api_results *results) {
    size_t width = 0, count = mnpca_test_count(model, &width);
    api_column *columns = results->columns;
    if (!api_add_numbers(scope, results, API_FEATURES, (api_column){.rank = 2, .shape = {1, width}}, 0) ||
        !api_add_numbers(scope, results, API_CONFIDENCES, (api_column){0}, 2 * sizeof(int32_t)))
        return false;
    int32_t *given = (int32_t *)(void *)(columns[API_CONFIDENCES].numbers + count),
            *predicted = given + count;
    for (size_t i = 0; i < count; i++) {
        const mnpca_test test = mnpca_test_at(model, i);
        columns[API_CONFIDENCES].numbers[i] = test.probability;
        given[i] = test.label;
        predicted[i] = test.predicted;
        for (size_t k = 0; k < width; k++)
            columns[API_FEATURES].numbers[i * width + k] = test.features[k];
    }
    columns[API_GIVEN_LABELS].classes = given;
    columns[API_LABELS].classes = predicted;
    return api_load_classes(scope, model, &results->classes);
}

bool api_load_held_out(api_scope *scope, const mnpca_model *model, api_results *results, json_t **origins) {
    *results = (api_results){.count = mnpca_test_count(model, NULL), .flatten = true};
    if (!results->count)
        return API_BAD(
            scope, "no_held_out", "",
            "this model keeps no held-out matrices; fit one with method=mnda, and with targets, or labels of "
            "which some class can be held out");
    if (!api_add_numbers(scope, results, API_INDICES, (api_column){0}, 0))
        return false;
    for (size_t i = 0; i < results->count; i++)
        results->columns[API_INDICES].numbers[i] = (double)mnpca_test_at(model, i).matrix;
    *origins = load_origins(model, results);
    return api_json_intact(&scope->fault) &&
           (mnpca_target_count(model) ? list_values : list_labels)(scope, model, results);
}
