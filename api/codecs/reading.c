#include "api/codecs/reading.h"

#include <stdarg.h>
#include <stdio.h>

static const char recipe_tag[] = "read";

void api_warn(api_findings *found, const char *format, ...) {
    if (found->warning_count == API_MOST_WARNINGS)
        return;
    char *text = found->warnings[found->warning_count++];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, API_WARNING_SIZE, format, arguments);
    va_end(arguments);
    for (; *text; text++)
        if (*text < ' ' || *text > '~')
            *text = '?';
}

void api_findings_free(api_findings *found) {
    json_decref(found->names);
    json_decref(found->ids);
    json_decref(found->starts);
    json_decref(found->labels);
    json_decref(found->source);
    json_decref(found->recipe);
    found->names = found->ids = found->starts = found->labels = found->source = found->recipe = NULL;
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

/* Most requests need nothing of a recipe, and a search for the key spares them parsing it. */
const json_t *api_remembered(api_reading *reading, const char *key) {
    api_span stored = stored_recipe(reading->model);
    if (!reading->remembered && stored.data && memmem(stored.data, stored.size, key, strlen(key)))
        reading->remembered = api_load_recipe(reading->scope, reading->model);
    return json_object_get(reading->remembered, key);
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
    json_decref(reading->remembered);
    reading->remembered = NULL;
}

bool api_store_recipe(api_scope *scope, mnpca_model *model, const api_findings *found) {
    return !found->recipe || api_attach_json(scope, model, recipe_tag, found->recipe);
}

json_t *api_reading_options(json_t *recipe) {
    json_t *options = NULL, *value = NULL;
    const char *key = NULL;
    json_object_foreach(recipe, key, value) {
        if (!api_find_option(API_TRANSFORM, key, &(api_option){0}, &(size_t){0}))
            continue;
        options = options ? options : json_object();
        json_object_set(options, key, value);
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

bool api_may_be_recording(api_reading *reading) {
    return reading->options->window[0] || api_remembered_count(reading, "window");
}

bool api_keeps_labels(const api_reading *reading) {
    return !reading->model_shape || reading->options->return_labels == API_YES;
}

bool api_needs_labels(api_reading *reading) {
    return api_keeps_labels(reading) || api_may_be_recording(reading);
}

bool api_is_named_like_labels(api_span name) {
    return api_is_one_of(name, (const char *const[]){"label", "labels", "class", "target", "y", NULL}, NULL);
}
