#include "api/core/json.h"

#include <stdlib.h>

#include "api/core/numbers.h"

static _Thread_local bool allocation_failed;

static void *allocate(size_t size) {
    void *memory = malloc(size);
    allocation_failed |= !memory;
    return memory;
}

void api_json_init(void) {
    json_set_alloc_funcs(allocate, free);
    json_object_seed(0);
}

bool api_json_intact(api_fault *fault) {
    bool failed = allocation_failed;
    allocation_failed = false;
    return !failed || API_NO_MEMORY(fault);
}

static int append_piece(const char *bytes, size_t size, void *buffer) {
    return api_append(buffer, bytes, size) ? 0 : -1;
}

bool api_append_json(api_buffer *buffer, json_t *value) {
    bool written =
        value && json_dump_callback(value, append_piece, buffer, JSON_COMPACT | JSON_ENCODE_ANY) == 0;
    json_decref(value);
    return api_json_intact(&buffer->scope->fault) && (written || API_NO_MEMORY(&buffer->scope->fault));
}

bool api_append_open_object(api_buffer *buffer, json_t *object) {
    if (!api_append_json(buffer, object))
        return false;
    buffer->size--;
    return true;
}

bool api_append_array(api_buffer *buffer, const double *values, const size_t *shape, size_t rank) {
    size_t step = 1;
    for (size_t axis = 1; axis < rank; axis++)
        step *= shape[axis];
    if (!api_reserve(buffer, 2 + (rank == 1 ? shape[0] * (API_NUMBER_SIZE + 1) : 0)))
        return false;
    buffer->data[buffer->size++] = '[';
    for (size_t i = 0; i < shape[0]; i++) {
        if (rank > 1) {
            if (!api_append(buffer, ",", i > 0) ||
                !api_append_array(buffer, values + i * step, shape + 1, rank - 1))
                return false;
            continue;
        }
        if (i)
            buffer->data[buffer->size++] = ',';
        buffer->size = (size_t)(api_print_double(buffer->data + buffer->size, values[i]) - buffer->data);
    }
    return api_append(buffer, "]", 1);
}

json_t *api_json_text(const char *text) {
    char quoted[4096] = "\"";
    api_escape(text, quoted + 1, sizeof quoted - 2);
    size_t length = strlen(quoted);
    quoted[length] = '"';
    return json_loadb(quoted, length + 1, JSON_DECODE_ANY, NULL);
}

json_t *api_json_number(double value) {
    return value == floor(value) && fabs(value) <= 0x1p53 ? json_integer((json_int_t)value)
                                                          : json_real(value);
}

bool api_json_to_double(const json_t *value, double *number) {
    if (!json_is_string(value)) {
        *number = json_number_value(value);
        return json_is_number(value);
    }
    api_span text = api_trim((api_span){(char *)json_string_value(value), json_string_length(value)});
    return text.size && api_parse_double(text.data, text.data + text.size, number) == text.data + text.size &&
           isfinite(*number);
}
