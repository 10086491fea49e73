#include "api/codecs/reading/reading.h"

#include <stdarg.h>
#include <stdio.h>

static const char recipe_tag[] = "read";

void api_warn(api_findings *found, const char *format, ...) {
    if (found->warning_count == API_MOST_WARNINGS)
        return;
    char *text = found->warnings[found->warning_count];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, API_WARNING_SIZE, format, arguments);
    va_end(arguments);
    for (char *letter = text; *letter; letter++)
        if (*letter < ' ' || *letter > '~')
            *letter = '?';
    for (size_t i = 0; i < found->warning_count; i++)
        if (strcmp(found->warnings[i], text) == 0)
            return;
    found->warning_count++;
}

void api_findings_free(api_findings *found) {
    json_decref(found->names);
    json_decref(found->ids);

    json_decref(found->labels);
    json_decref(found->source);
    json_decref(found->recipe);
    found->names = found->ids = found->labels = found->source = found->recipe = NULL;
}

void api_remember(api_reading *reading, const char *key, json_t *value) {
    if (reading->model_shape) {
        json_decref(value);
        return;
    }
    if (!reading->found->recipe)
        reading->found->recipe = json_object();
    json_object_set_new(reading->found->recipe, key, value);
}

static api_span stored_recipe(const mnpca_model *model) {
    api_span stored = {0};
    if (model)
        stored.data = (char *)mnpca_attachment(model, recipe_tag, &stored.size);
    return stored;
}

json_t *api_load_recipe(api_scope *scope, const mnpca_model *model) {
    api_span stored = stored_recipe(model);
    if (!stored.data)
        return NULL;
    json_t *recipe = json_loadb(stored.data, stored.size, 0, NULL);
    if (api_json_intact(&scope->fault) && json_is_object(recipe))
        return recipe;
    json_decref(recipe);
    return NULL;
}

bool api_may_remember(const mnpca_model *model, const char *key) {
    api_span stored = stored_recipe(model);
    return stored.data && memmem(stored.data, stored.size, key, strlen(key));
}

/* Most requests need nothing of a recipe, and a search for the key spares them parsing it. */
const json_t *api_remembered(api_reading *reading, const char *key) {
    if (!reading->state.remembered && api_may_remember(reading->model, key))
        reading->state.remembered = api_load_recipe(reading->scope, reading->model);
    return json_object_get(reading->state.remembered, key);
}

bool api_remembers(api_reading *reading, const char *key, const char *word) {
    const char *text = json_string_value(api_remembered(reading, key));
    return text && strcmp(text, word) == 0;
}

size_t api_remembered_count(api_reading *reading, const char *key) {
    json_int_t count = json_integer_value(api_remembered(reading, key));
    return count > 0 && count <= INT32_MAX ? (size_t)count : 0;
}

void api_reading_end(api_reading *reading) {
    json_decref(reading->state.remembered);
    reading->state.remembered = NULL;
}

bool api_store_recipe(api_scope *scope, mnpca_model *model, const api_findings *found) {
    return !found->recipe || api_attach_json(scope, model, recipe_tag, found->recipe);
}

json_t *api_reading_options(json_t *recipe) {
    json_t *options = NULL, *value = NULL;
    const char *key = NULL;
    json_object_foreach(recipe, key, value) {
        /* A recipe's "columns" are the whole header. */
        bool is_asked_columns = strcmp(key, "asked_columns") == 0;
        if (!is_asked_columns && (strcmp(key, "columns") == 0 ||
                                  !api_find_option(API_TRANSFORM, key, &(api_option){0}, &(size_t){0})))
            continue;
        options = options ? options : json_object();
        json_object_set(options, is_asked_columns ? "columns" : key, value);
    }
    return options;
}

bool api_resizes(const api_reading *reading, size_t shape[2]) {
    double pair[2];
    if (!mnpca_get(reading->model ? mnpca_model_options(reading->model) : reading->options->fit, MNPCA_RESIZE,
                   pair))
        return false;
    shape[0] = (size_t)pair[0];
    shape[1] = (size_t)pair[1];
    return true;
}

size_t api_expected_planes(const api_reading *reading) {
    size_t planes =
        api_planes_of(reading->model ? mnpca_model_options(reading->model) : reading->options->fit);
    return planes || !reading->model_shape ? planes : 1;
}

const size_t *api_expected_shape(const api_reading *reading) {
    return reading->options->shape[0] ? reading->options->shape : reading->model_shape;
}

bool api_expected_cube(api_reading *reading, size_t cube[3]) {
    const json_t *remembered = reading->options->shape[0] ? NULL : api_remembered(reading, "shape");
    double cells = 1;
    for (size_t axis = 0; axis < 3; axis++) {
        json_int_t side = json_integer_value(json_array_get(remembered, axis));
        cube[axis] = side > 0 ? (size_t)side : reading->options->cube[axis];
        cells *= (double)cube[axis];
    }
    return cells > 0 && cells <= INT32_MAX;
}

bool api_may_be_recording(api_reading *reading) {
    return reading->options->window[0] || api_remembered_count(reading, "window");
}

bool api_keeps_labels(const api_reading *reading) {
    return !reading->model_shape || reading->options->return_labels == API_YES;
}

bool api_needs_labels(api_reading *reading) {
    return api_keeps_labels(reading) || api_may_be_recording(reading);
}
