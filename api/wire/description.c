#include "api/wire/description.h"

#include "api/codecs/reading/roles.h"
#include "api/core/numbers.h"
#include "api/options/options.h"
#include "api/wire/record.h"

json_t *api_shape_json(size_t rows, size_t cols, size_t planes) {
    if (planes < 2)
        return json_pack("[II]", (json_int_t)rows, (json_int_t)cols);
    return json_pack("[III]", (json_int_t)rows, (json_int_t)(cols / planes), (json_int_t)planes);
}

static json_t *shape_of(const mnpca_model *model, size_t (*size)(const mnpca_model *, mnpca_side),
                        size_t planes) {
    return api_shape_json(size(model, MNPCA_LEFT), size(model, MNPCA_RIGHT), planes);
}

static json_t *tuning(const mnpca_model *model) {
    size_t winner = 0, folds = 0, samples = 0, count = mnpca_tuning(model, &winner, &folds, &samples);
    if (!count)
        return NULL;
    json_t *candidates = json_array();
    for (size_t i = 0; i < count; i++) {
        double accuracy = 0, brier_score = 0;
        const mnpca_options *options = mnpca_candidate(model, i, &accuracy, &brier_score);
        json_array_append_new(candidates, json_pack("{so,sf,sf}", "options", api_options_json(options),
                                                    "score", accuracy, "brier_score", brier_score));
    }
    return json_pack("{sI,sI,sO?,so}", "folds", (json_int_t)folds, "samples", (json_int_t)samples, "winner",
                     json_array_get(candidates, winner), "candidates", candidates);
}

/* A whole number keeps a point, so that clients get the same type whatever the value. */
static bool append_real(api_buffer *out, double value) {
    char text[API_NUMBER_SIZE + 1];
    *api_print_double(text, value) = '\0';
    return api_printf(out, "%s%s", text, strpbrk(text, ".e") ? "" : ".0");
}

static bool append_value(api_buffer *out, const mnpca_item *item) {
    switch (item->kind) {
    case MNPCA_OBJECT:
        return api_append_text(out, "{");
    case MNPCA_LIST:
        return api_append_text(out, "[");
    case MNPCA_FLAG:
        return api_append_text(out, item->number != 0 ? "true" : "false");
    case MNPCA_INTEGER:
        return api_printf(out, "%.0f", item->number);
    case MNPCA_REAL:
        return append_real(out, item->number);
    case MNPCA_TEXT:
        return api_append_json(out, api_json_text(item->text));
    case MNPCA_MATRIX:
        return api_append_array(out, item->values, item->shape, 2);
    default:
        return api_append_text(out, "null");
    }
}

/* The names are the library's own, and need no escaping. */
static bool append_item(void *state, const mnpca_item *item) {
    api_buffer *out = state;
    if (item->kind == MNPCA_END_OBJECT)
        return api_append_text(out, "}");
    if (item->kind == MNPCA_END_LIST)
        return api_append_text(out, "]");
    char last = out->data[out->size - 1];
    if (last != '{' && last != '[' && !api_append_text(out, ","))
        return false;
    if (item->name && !api_printf(out, "\"%s\":", item->name))
        return false;
    return append_value(out, item);
}

/* Adds the method's and the preparation's own members to an open object. */
static bool append_topic(api_buffer *out, const mnpca_model *model, mnpca_topic topic) {
    mnpca_context *context = api_context_new(out->scope);
    if (!context)
        return false;
    mnpca_error error;
    mnpca_status status = mnpca_describe(context, model, topic, append_item, out, &error);
    mnpca_context_free(context);
    return api_succeeded(&out->scope->fault, status, &error);
}

static json_t *warnings(const api_model *named) {
    json_t *list = json_array();
    for (size_t i = 0; mnpca_warning(named->model, i); i++)
        json_array_append_new(list, json_string(mnpca_warning(named->model, i)));
    if (*named->warning)
        json_array_append_new(list, json_string(named->warning));
    return list;
}

/* Adds the labels that the model predicts, if any, to an open object. */
static bool append_classes(api_buffer *out, const mnpca_model *model) {
    if (!mnpca_classes(model, NULL))
        return true;
    api_classes classes;
    return api_append_text(out, ",\"classes\":") && api_load_classes(out->scope, model, &classes) &&
           api_append_json(out, classes.values);
}

static json_t *test_score(const mnpca_model *model) {
    size_t size = 0;
    const char *text = mnpca_attachment(model, API_TEST_SCORE_TAG, &size);
    return text ? json_loadb(text, size, 0, NULL) : NULL;
}

bool api_append_description(api_buffer *out, const api_model *named, bool with_tables) {
    const mnpca_model *model = named->model;
    char created_at[API_TIME_SIZE];
    api_record_time(model, created_at);
    json_t *options = api_options_json(mnpca_model_options(model)), *object = json_object();
    json_object_set_new(object, "name", json_string(named->name));
    json_object_set_new(object, "version", json_integer((json_int_t)named->version));
    json_object_set(object, "method", json_object_get(options, "method"));
    json_object_set_new(object, "created_at", *created_at ? json_string(created_at) : json_null());
    json_object_set_new(object, "samples", json_integer((json_int_t)mnpca_samples(model)));
    json_object_set_new(object, "input_shape",
                        shape_of(model, mnpca_input_size, api_planes_of(mnpca_model_options(model))));
    json_object_set_new(object, "output_shape", shape_of(model, mnpca_output_size, 1));
    json_object_set_new(object, "options", options);
    json_object_set_new(object, "invertible", json_boolean(mnpca_is_invertible(model)));
    json_object_set_new(object, "memory_bytes", json_integer((json_int_t)mnpca_memory_bytes(model)));
    json_object_set_new(object, "warnings", warnings(named));
    json_t *recipe = api_load_recipe(out->scope, model);
    json_object_set_new(object, "reading", api_reading_options(recipe));
    if (with_tables)
        json_object_set_new(object, "columns", api_list_columns(recipe));
    json_decref(recipe);
    json_object_set_new(object, "test", test_score(model));
    if (mnpca_advice(model))
        json_object_set_new(object, "advice", json_string(mnpca_advice(model)));
    if (with_tables)
        json_object_set_new(object, "tuning", tuning(model));
    if (!api_append_open_object(out, object) || !append_classes(out, model))
        return false;
    return append_topic(out, model, with_tables ? MNPCA_TABLES : MNPCA_SUMMARY);
}

bool api_append_bases(api_buffer *out, const api_model *named, bool with_kernels) {
    json_t *object = json_pack("{ss,sI,so}", "model", named->name, "version", (json_int_t)named->version,
                               "options", api_options_json(mnpca_model_options(named->model)));
    if (!api_append_open_object(out, object) || !append_classes(out, named->model))
        return false;
    if (!append_topic(out, named->model, with_kernels ? MNPCA_ARRAYS_AND_KERNELS : MNPCA_ARRAYS))
        return false;
    return api_append_text(out, "}\n");
}
