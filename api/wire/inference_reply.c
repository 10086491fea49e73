/* The Open Inference Protocol's replies: to a request, and about a model. */
#include <endian.h>

#include "api/core/numbers.h"
#include "api/wire/inference.h"

typedef struct {
    const char *datatype;
    size_t shape[4], rank;
} tensor_kind;

static bool are_numbers(const json_t *labels) {
    for (size_t c = 0; c < json_array_size(labels); c++)
        if (!json_is_number(json_array_get(labels, c)))
            return false;
    return true;
}

/* `labels` are the model's classes; `count` is the first axis. Its rank is 0 if the model lacks the output.
 */
static tensor_kind kind_of(api_output output, const mnpca_model *model, const json_t *labels, size_t count) {
    tensor_kind kind = {.datatype = "FP64", .shape = {count}};
    int rank = api_outputs[output].offer ? 1 + api_outputs[output].offer(model, kind.shape + 1) : 0;
    kind.rank = (size_t)rank;
    if (output == API_LABELS)
        kind.datatype = are_numbers(labels) ? "INT64" : "BYTES";
    return kind;
}

/* ---- To a request */

static api_span text_label(const json_t *label, char digits[API_LABEL_DIGITS]) {
    return json_is_string(label) ? api_span_of_text(json_string_value(label)) : api_label_text(label, digits);
}

static size_t binary_size(const api_results *results, const api_column *column) {
    if (column->numbers)
        return results->count * api_column_width(column) * sizeof(double);
    if (are_numbers(results->classes.values))
        return results->count * sizeof(int64_t);
    char digits[API_LABEL_DIGITS];
    size_t total = 0;
    for (size_t i = 0; i < results->count; i++)
        total += sizeof(uint32_t) + text_label(api_value_at(results, column, i), digits).size;
    return total;
}

/* Each text follows its length. */
static bool append_binary_label(api_buffer *out, const json_t *label, bool as_number) {
    if (as_number)
        return api_append(out, &(uint64_t){htole64((uint64_t)api_whole_label(label))}, sizeof(uint64_t));
    char digits[API_LABEL_DIGITS];
    api_span text = text_label(label, digits);
    return api_append(out, &(uint32_t){htole32((uint32_t)text.size)}, sizeof(uint32_t)) &&
           api_append(out, text.data, text.size);
}

static bool append_binary(api_buffer *out, const api_results *results, const api_column *column) {
    if (column->numbers)
        return api_append_doubles(out, column->numbers, results->count * api_column_width(column));
    bool as_numbers = are_numbers(results->classes.values), written = true;
    for (size_t i = 0; i < results->count && written; i++)
        written = append_binary_label(out, api_value_at(results, column, i), as_numbers);
    return written;
}

static bool append_label(api_buffer *out, const json_t *label, bool as_number) {
    if (json_is_string(label))
        return api_append_json(out, json_incref((json_t *)label));
    char digits[API_LABEL_DIGITS];
    return api_printf(out, as_number ? "%s" : "\"%s\"", api_label_text(label, digits).data);
}

static bool append_data(api_buffer *out, const api_results *results, const api_column *column) {
    if (column->numbers)
        return api_append_array(out, column->numbers, &(size_t){results->count * api_column_width(column)},
                                1);
    bool as_numbers = are_numbers(results->classes.values), written = true;
    for (size_t i = 0; i < results->count && written; i++)
        written = api_append_text(out, i ? "," : "[") &&
                  append_label(out, api_value_at(results, column, i), as_numbers) &&
                  api_checkpoint(out->scope, API_NUMBER_SIZE);
    return written && api_append_text(out, "]");
}

static bool append_output(api_buffer *out, const mnpca_model *model, const api_results *results,
                          api_asked_output output) {
    const api_column *column = &results->columns[output.kind];
    tensor_kind kind = kind_of(output.kind, model, results->classes.values, results->count);
    bool written = api_printf(
        out, "{\"name\":\"%s\",\"datatype\":\"%s\",\"shape\":", api_outputs[output.kind].name, kind.datatype);
    for (size_t axis = 0; axis < kind.rank && written; axis++)
        written = api_printf(out, "%c%zu", axis ? ',' : '[', kind.shape[axis]);
    if (output.binary)
        return written &&
               api_printf(out, "],\"parameters\":{\"binary_data_size\":%zu}}", binary_size(results, column));
    return written && api_append_text(out, "],\"data\":") && append_data(out, results, column) &&
           api_append_text(out, "}");
}

static bool append_warning(api_buffer *out, const api_model *model, const api_results *results) {
    char warning[API_WARNINGS_SIZE];
    api_join_warnings(model, results, warning);
    return !*warning || (api_append_text(out, ",\"parameters\":") &&
                         api_append_json(out, json_pack("{so}", "warning", api_json_text(warning))));
}

bool api_append_inference(api_buffer *out, const api_model *model, const api_inference *request,
                          const api_results *results, size_t *json_size) {
    bool written = api_printf(out, "{\"model_name\":\"%s\",\"model_version\":\"%llu\"", model->name,
                              (unsigned long long)model->version) &&
                   api_append_text(out, ",\"id\":") && api_append_json(out, json_incref(request->id)) &&
                   append_warning(out, model, results);
    bool any_binary = false;
    for (size_t i = 0; i < request->output_count && written; i++) {
        written = api_append_text(out, i ? "," : ",\"outputs\":[") &&
                  append_output(out, model->model, results, request->outputs[i]);
        any_binary |= request->outputs[i].binary;
    }
    written = written && api_append_text(out, any_binary ? "]}" : "]}\n");
    *json_size = any_binary ? out->size : 0;
    for (size_t i = 0; i < request->output_count && written; i++)
        if (request->outputs[i].binary)
            written = append_binary(out, results, &results->columns[request->outputs[i].kind]);
    return written;
}

/* ---- About a model */

static json_t *tensor_json(const char *name, tensor_kind kind, bool as_config) {
    json_t *shape = json_pack("[i]", -1);
    for (size_t axis = 1; axis < kind.rank; axis++)
        json_array_append_new(shape,
                              json_integer(kind.shape[axis] == SIZE_MAX ? -1 : (json_int_t)kind.shape[axis]));
    if (!as_config)
        return json_pack("{ss,ss,so}", "name", name, "datatype", kind.datatype, "shape", shape);
    const char *datatype = strcmp(kind.datatype, "BYTES") == 0 ? "STRING" : kind.datatype;
    return json_pack("{ss,ss+,so}", "name", name, "data_type", "TYPE_", datatype, "dims", shape);
}

static json_t *input_list(const mnpca_model *model, bool as_config) {
    const mnpca_options *options = mnpca_model_options(model);
    size_t planes = api_planes_of(options) > 1 ? api_planes_of(options) : 1;
    tensor_kind kind = {
        "FP64",
        {0, mnpca_input_size(model, MNPCA_LEFT), mnpca_input_size(model, MNPCA_RIGHT) / planes, planes},
        planes > 1 ? 4 : 3};
    if (mnpca_get(options, MNPCA_RESIZE, (double[2]){0}))
        kind.shape[1] = kind.shape[2] = SIZE_MAX;
    return json_pack("[o]", tensor_json("matrices", kind, as_config));
}

static json_t *output_list(api_scope *scope, const mnpca_model *model, bool as_config) {
    api_classes classes;
    if (!api_load_classes(scope, model, &classes))
        return NULL;
    json_t *list = json_array();
    /* The features, which a request gets unless it asks for others, come first. */
    for (size_t i = 0; i < API_OUTPUTS; i++) {
        tensor_kind kind = kind_of((api_output)i, model, classes.values, 0);
        if (kind.rank)
            json_array_insert_new(list, i == API_FEATURES ? 0 : json_array_size(list),
                                  tensor_json(api_outputs[i].name, kind, as_config));
    }
    json_decref(classes.values);
    return list;
}

json_t *api_inference_metadata(api_scope *scope, const api_model *model, json_t *versions) {
    return json_pack("{ss,so,ss,so,so}", "name", model->name, "versions", versions, "platform", "mnpca",
                     "inputs", input_list(model->model, false), "outputs",
                     output_list(scope, model->model, false));
}

/* A max_batch_size of 0 says that `dims` lists the batch axis itself. */
json_t *api_inference_config(api_scope *scope, const api_model *model) {
    return json_pack("{ss,ss,ss,si,so,so}", "name", model->name, "platform", "mnpca", "backend", "mnpca",
                     "max_batch_size", 0, "input", input_list(model->model, true), "output",
                     output_list(scope, model->model, true));
}
