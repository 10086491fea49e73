/* The Open Inference Protocol's request. */
#include <stdio.h>
#include <stdlib.h>

#include "api/codecs/containers/inflate.h"
#include "api/codecs/json/json_document.h"
#include "api/codecs/json/json_stretch.h"
#include "api/codecs/shaping/axes.h"
#include "api/codecs/text/encoding.h"
#include "api/wire/inference.h"

typedef struct {
    const char *name;
    mnpca_type type;
    double least, most;
    int digits; /* binary ones, of a floating type; 0 for an integer type */
} datatype;

static const datatype datatypes[] = {
    {"BOOL", MNPCA_UINT8, 0, 1, 0},
    {"UINT8", MNPCA_UINT8, 0, UINT8_MAX, 0},
    {"UINT16", MNPCA_UINT16, 0, UINT16_MAX, 0},
    {"UINT32", MNPCA_UINT32, 0, UINT32_MAX, 0},
    {"UINT64", MNPCA_UINT64, 0, 0x1p64, 0},
    {"INT8", MNPCA_INT8, INT8_MIN, INT8_MAX, 0},
    {"INT16", MNPCA_INT16, INT16_MIN, INT16_MAX, 0},
    {"INT32", MNPCA_INT32, INT32_MIN, INT32_MAX, 0},
    {"INT64", MNPCA_INT64, -0x1p63, 0x1p63, 0},
    {"FP16", MNPCA_FLOAT16, -65504, 65504, 11},
    {"FP32", MNPCA_FLOAT32, -0x1.fffffep127, 0x1.fffffep127, 24},
    {"FP64", MNPCA_FLOAT64, -HUGE_VAL, HUGE_VAL, 53},
};

static bool invalid(api_scope *scope, const char *field, const char *expected) {
    return API_BAD(scope, "invalid_request", field, "%s is missing or wrong, expected %s", field, expected);
}

static const json_t *parameter(const json_t *holder, const char *name) {
    return json_object_get(json_object_get(holder, "parameters"), name);
}

/* These ask for the data to be elsewhere or in another form, so passing over them would mislead. */
static bool check_parameters(api_scope *scope, const json_t *document, const char *list) {
    static const char *const refused[][2] = {
        {"classification", "ask an mnda model for the outputs labels and probabilities"},
        {"shared_memory_region", "send and take tensors in the body"},
        {"shared_memory_byte_size", "send and take tensors in the body"},
        {"shared_memory_offset", "send and take tensors in the body"}};
    const json_t *tensors = json_object_get(document, list);
    for (size_t i = 0; i < json_array_size(tensors); i++)
        for (size_t k = 0; k < sizeof refused / sizeof *refused; k++) {
            const json_t *value = parameter(json_array_get(tensors, i), refused[k][0]);
            bool is_zero = json_is_number(value) && json_number_value(value) == 0;
            if (!value || json_is_null(value) || is_zero)
                continue;
            char field[80];
            snprintf(field, sizeof field, "%s[%zu].parameters.%s", list, i, refused[k][0]);
            return API_BAD(scope, "invalid_request", field, "%s is not supported; %s", field, refused[k][1]);
        }
    return true;
}

static const datatype *find_datatype(const json_t *input) {
    const char *name = json_string_value(json_object_get(input, "datatype"));
    for (size_t i = 0; name && i < sizeof datatypes / sizeof *datatypes; i++)
        if (strcmp(name, datatypes[i].name) == 0)
            return &datatypes[i];
    return NULL;
}

static bool read_shape(api_scope *scope, const json_t *shape, api_tensor *tensor) {
    size_t rank = json_array_size(shape);
    bool valid = rank >= 1 && rank <= API_MAX_RANK;
    for (size_t axis = 0; axis < rank && valid; axis++) {
        double size = json_number_value(json_array_get(shape, axis));
        valid = size >= 1 && size <= INT32_MAX && size == floor(size);
        tensor->shape[axis] = valid ? (size_t)size : 0;
    }
    tensor->rank = rank;
    return valid || invalid(scope, "inputs[0].shape", "[n, rows, columns] in positive integers");
}

/* JSON numbers mean what their datatype can hold, so both encodings of a tensor give the same features. */
static bool narrow_values(api_scope *scope, const api_values *values, const datatype *type) {
    double *wide = (double *)(void *)values->buffer->data;
    for (size_t i = 0; i < values->count && type->type != MNPCA_FLOAT64; i++) {
        double value = values->wide ? wide[i] : (unsigned char)values->buffer->data[i];
        if (values->wide && type->digits) {
            int exponent = 0, least_exponent = type->type == MNPCA_FLOAT16 ? -13 : -125;
            frexp(value, &exponent);
            int last_place = (exponent < least_exponent ? least_exponent : exponent) - type->digits;
            value = wide[i] = ldexp(nearbyint(ldexp(value, -last_place)), last_place);
        }
        if (value < type->least || value > type->most || (!type->digits && value != floor(value)))
            return API_BAD(scope, "invalid_request", "inputs[0].data",
                           "element %zu of inputs[0].data is %.17g, which %s cannot hold", i, value,
                           type->name);
    }
    return true;
}

static bool use_json_data(api_scope *scope, const api_array_scanner *scanner, const datatype *type,
                          api_tensor *tensor) {
    double expected = 1;
    for (size_t axis = 0; axis < tensor->rank; axis++)
        expected *= (double)tensor->shape[axis];
    if (expected != (double)scanner->values.count)
        return API_BAD(scope, "wrong_size", "inputs[0].data",
                       "inputs[0].data has %zu numbers, but its shape needs %.0f", scanner->values.count,
                       expected);
    if (scanner->tensor.rank > 1 && scanner->tensor.rank == tensor->rank &&
        memcmp(scanner->tensor.shape, tensor->shape, sizeof tensor->shape) != 0)
        return invalid(scope, "inputs[0].data", "a flat list, or lists nested as inputs[0].shape says");
    api_use_values(tensor, &scanner->values);
    return narrow_values(scope, &scanner->values, type);
}

static bool read_input(api_scope *scope, const json_t *inputs, const api_bulk *bulk, api_span binary,
                       api_tensor *tensor) {
    const json_t *input = json_array_get(inputs, 0), *binary_size = parameter(input, "binary_data_size");
    if (json_array_size(inputs) != 1 || !json_is_object(input))
        return invalid(scope, "inputs", "a list of one tensor, \"matrices\"");
    const datatype *type = find_datatype(input);
    if (!type)
        return invalid(scope, "inputs[0].datatype", "BOOL, UINT8/16/32/64, INT8/16/32/64 or FP16/32/64");
    if (!read_shape(scope, json_object_get(input, "shape"), tensor))
        return false;
    bool has_data = bulk->found && json_object_get(input, "data");
    if (has_data == (binary_size != NULL))
        return invalid(scope, "inputs[0].data", "either data or the parameter binary_data_size");
    if ((binary_size && !json_is_number(binary_size)) ||
        json_number_value(binary_size) != (double)binary.size)
        return API_BAD(
            scope, "wrong_size", "inputs[0].parameters.binary_data_size",
            "binary_data_size is %.0f, but %zu bytes follow the JSON (see Inference-Header-Content-Length)",
            json_number_value(binary_size), binary.size);
    tensor->type = type->type;
    return has_data ? use_json_data(scope, bulk->scanner, type, tensor)
                    : api_use_bytes(scope, tensor, binary, false, "tensor");
}

static bool read_output(const json_t *output, bool usually_binary, api_inference *request) {
    const char *name = json_string_value(json_object_get(output, "name"));
    const json_t *binary = parameter(output, "binary_data");
    for (size_t i = 0; i < request->output_count && name; i++)
        if (strcmp(name, api_outputs[request->outputs[i].kind].name) == 0)
            return false;
    for (api_output kind = 0; kind < API_OUTPUTS && name; kind++)
        if (api_outputs[kind].offer && strcmp(name, api_outputs[kind].name) == 0) {
            request->outputs[request->output_count++] =
                (api_asked_output){kind, binary ? json_is_true(binary) : usually_binary};
            return true;
        }
    return false;
}

static bool read_outputs(api_scope *scope, const json_t *document, api_inference *request) {
    const json_t *outputs = json_object_get(document, "outputs");
    bool usually_binary = json_is_true(parameter(document, "binary_data_output"));
    bool valid = !outputs || json_is_null(outputs) || json_is_array(outputs);
    for (size_t i = 0; i < json_array_size(outputs) && valid; i++)
        valid = read_output(json_array_get(outputs, i), usually_binary, request);
    if (!request->output_count)
        request->outputs[request->output_count++] = (api_asked_output){API_FEATURES, usually_binary};
    return valid || invalid(scope, "outputs",
                            "some of \"features\" and the others in the model's metadata, each once");
}

static bool read_id(api_scope *scope, const json_t *document, api_inference *request) {
    json_t *id = json_object_get(document, "id");
    if (id && !json_is_null(id) && !json_is_string(id))
        return invalid(scope, "id", "a string");
    request->id = json_is_string(id) ? json_incref(id) : NULL;
    return true;
}

static bool read_document(api_scope *scope, api_span json, api_span binary, api_inference *request,
                          api_tensor *tensor) {
    if (!api_decode_unicode(scope, &json))
        return false;
    api_array_scanner scanner = {.scope = scope,
                                 .name = "inputs[0].data",
                                 .allows_booleans = true,
                                 .scan_stretch = api_scan_stretch,
                                 .text = json};
    api_bulk bulk = {&scanner, (const char *const[]){"data", NULL}, 3, false};
    json_t *document = api_read_json(scope, json, &bulk);
    if (parameter(document, "reject"))
        (void)invalid(scope, "parameters.reject",
                      "none, since a tensor has no null: ask for the output p_values");
    bool supported = document && !scope->fault.status && check_parameters(scope, document, "inputs") &&
                     check_parameters(scope, document, "outputs");
    bool read = supported && read_input(scope, json_object_get(document, "inputs"), &bulk, binary, tensor) &&
                read_outputs(scope, document, request) && read_id(scope, document, request);
    json_decref(document);
    return read;
}

bool api_read_inference(api_reading *reading, api_span body, const api_inference_framing *framing,
                        api_inference *request) {
    api_scope *scope = reading->scope;
    const size_t *model_shape = reading->model_shape;
    const char *stated = framing->header_length;
    if (stated && (!*stated || stated[strspn(stated, "0123456789")]))
        return invalid(scope, "Inference-Header-Content-Length", "a number of bytes");
    size_t json_size = stated ? strtoull(stated, NULL, 10) : SIZE_MAX;
    /* Raw tensor bytes can look like anything, so only a header can say that they are compressed. */
    if ((json_size || framing->compressed) && !api_inflate(scope, &body))
        return false;
    if (stated && json_size > body.size)
        return invalid(scope, "Inference-Header-Content-Length", "at most the length of the body");
    json_size = stated ? json_size : body.size;

    api_tensor tensor = {0};
    if (stated && !json_size) {
        size_t matrix_bytes = model_shape[0] * model_shape[1] * sizeof(double);
        size_t planes = api_expected_planes(reading);
        tensor = (api_tensor){.rank = planes > 1 ? 4 : 3,
                              .shape = {(body.size + matrix_bytes - 1) / matrix_bytes, model_shape[0],
                                        model_shape[1] / planes, planes}};
        reading->options->channel_axis = API_CHANNELS_LAST;
        request->outputs[request->output_count++] = (api_asked_output){API_FEATURES, true};
        if (!api_use_bytes(scope, &tensor, body, false, "raw FP64"))
            return false;
    } else if (!read_document(scope, (api_span){body.data, json_size}, api_after(body, json_size), request,
                              &tensor)) {
        return false;
    }
    bool found = api_find_matrices(reading, &tensor, &request->matrices);
    api_reading_end(reading);
    return found;
}
