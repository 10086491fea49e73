#include "api/codecs/reading/tensor.h"

bool api_push_slowly(api_values *values, double value) {
    api_buffer *buffer = values->buffer;
    bool widens = !values->wide && !(value >= 0 && value <= 255 && value == floor(value));
    if (!api_reserve(buffer, (widens ? 7 * buffer->size : 0) + 4096))
        return false;
    if (widens) {
        for (size_t i = values->count; i-- > 0;)
            memcpy(buffer->data + i * sizeof value, &(double){(unsigned char)buffer->data[i]}, sizeof value);
        buffer->size *= sizeof value;
        values->wide = true;
    }
    return api_push(values, value);
}

void api_use_values(api_tensor *tensor, const api_values *values) {
    tensor->data = values->buffer->data;
    tensor->type = values->wide ? MNPCA_FLOAT64 : MNPCA_UINT8;
}

bool api_use_bytes(api_scope *scope, api_tensor *tensor, api_span data, bool big_endian, const char *format) {
    size_t item = tensor->text_size ? tensor->text_size : mnpca_type_size(tensor->type);
    double expected = (double)item;
    for (size_t axis = 0; axis < tensor->rank; axis++)
        expected *= (double)tensor->shape[axis];
    if (expected == 0)
        return API_BAD(scope, "empty_array", "matrices", "the %s array is empty", format);
    if (expected != (double)data.size)
        return API_BAD(scope, "wrong_size", "matrices",
                       "the %s data has %zu bytes, but its shape and type need %.0f%s", format, data.size,
                       expected,
                       expected > (double)data.size ? "; is it cut off? (curl needs --data-binary)" : "");
    tensor->data = data.data;
    size_t unit = !tensor->text_size ? item : tensor->wide_text ? 4 : 1;
    if (unit == 1 || big_endian == (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
        return true;
    for (char *element = data.data; element < data.data + data.size; element += unit)
        for (size_t i = 0; i < unit / 2; i++) {
            char byte = element[i];
            element[i] = element[unit - 1 - i];
            element[unit - 1 - i] = byte;
        }
    return true;
}

void api_list_axes(const api_tensor *tensor, api_axis *axes) {
    for (size_t i = 0, stride = 1; i < tensor->rank; i++) {
        size_t index = tensor->column_major ? i : tensor->rank - 1 - i;
        axes[index] = (api_axis){tensor->shape[index], stride};
        stride *= tensor->shape[index];
    }
}

bool api_check_numbers(api_scope *scope, const api_tensor *tensor) {
    if (tensor->text_size)
        return API_BAD(scope, "unsupported_type", "matrices",
                       "matrices is an array of strings, expected numbers");
    return tensor->rank ||
           API_BAD(scope, "wrong_shape", "matrices", "matrices is a single number, expected an array");
}

bool api_check_cells(api_scope *scope, size_t rows, size_t cols) {
    return (double)rows * (double)cols <= (double)scope->limits->matrix ||
           API_FAIL(
               &scope->fault, 413, "matrix_too_large", "matrices",
               "matrices of %zu x %zu are over the limit of %zu cells; shrink them or raise --max-matrix",
               rows, cols, scope->limits->matrix);
}
