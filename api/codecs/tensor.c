#include "api/codecs/tensor.h"

#include <stdio.h>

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

typedef struct {
    size_t size, stride;
} axis;

static mnpca_matrices view(const api_tensor *tensor, axis samples, axis rows, axis cols) {
    return (mnpca_matrices){tensor->data, tensor->type, samples.size,
                            rows.size,    cols.size,    {samples.stride, rows.stride, cols.stride}};
}

static bool has_shape(axis rows, axis cols, const size_t *shape) {
    return shape && rows.size == shape[0] && cols.size == shape[1];
}

static const char *shape_text(const api_tensor *tensor, char text[96]) {
    for (size_t i = 0, used = 0; i < tensor->rank; i++)
        used += (size_t)snprintf(text + used, 96 - used, "%s%zu", i ? " x " : "", tensor->shape[i]);
    return text;
}

static bool refuse_shape(api_scope *scope, const api_tensor *tensor, const size_t *shape, const char *hint) {
    char text[96] = "";
    if (!shape)
        return API_BAD(scope, "wrong_shape", "matrices",
                       "matrices has shape %s, expected n x rows x columns%s", shape_text(tensor, text),
                       hint);
    return API_BAD(scope, "wrong_shape", "matrices",
                   "matrices has shape %s, expected matrices of %zu x %zu or rows of %zu numbers%s",
                   shape_text(tensor, text), shape[0], shape[1], shape[0] * shape[1], hint);
}

/* One matrix, or a flattened matrix a sample. `samples` and `cells` are the two axes by `sample_axis`. */
static bool read_flat(api_scope *scope, const api_tensor *tensor, const axis grid[2],
                      const api_options *options, const size_t *shape, mnpca_matrices *matrices) {
    bool last = options->sample_axis == API_SAMPLES_LAST && tensor->rank == 2;
    axis samples = grid[last], cells = grid[!last];
    if (!shape)
        return API_BAD(
            scope, tensor->rank == 2 ? "too_few_matrices" : "wrong_shape", "matrices",
            "matrices is a single array of %zu x %zu, but a fit needs at least 2 matrices; if each row is a "
            "flattened matrix, give shape=rows,columns",
            grid[0].size, grid[1].size);
    /* A row sent to a model of columns is more likely transposed than flattened. */
    bool may_be_flat =
        options->shape[0] || tensor->from_table || tensor->rank == 1 || (shape[0] > 1 && shape[1] > 1);
    if (has_shape(grid[0], grid[1], shape))
        *matrices = view(tensor, (axis){1, 0}, grid[0], grid[1]);
    else if (may_be_flat && cells.size == shape[0] * shape[1])
        *matrices =
            view(tensor, samples, (axis){shape[0], shape[1] * cells.stride}, (axis){shape[1], cells.stride});
    else if (has_shape(grid[1], grid[0], shape))
        return refuse_shape(scope, tensor, shape, "; it looks transposed");
    else
        return refuse_shape(scope, tensor, shape,
                            tensor->from_table && cells.size == shape[0] * shape[1] + 1
                                ? "; if one column holds labels, name it in label_column"
                                : "");
    return true;
}

static bool read_stack(api_scope *scope, const api_tensor *tensor, const axis *axes, bool last,
                       const size_t *shape, mnpca_matrices *matrices) {
    axis samples = axes[last ? tensor->rank - 1 : 0];
    const axis *rest = axes + !last;
    if (tensor->rank == 4) {
        bool channel_first = rest[0].size == 1 && (rest[2].size != 1 || has_shape(rest[1], rest[2], shape));
        if (!channel_first && rest[2].size != 1)
            return refuse_shape(scope, tensor, shape, "; a channel axis must have length 1");
        rest += channel_first;
    }
    if (!shape || has_shape(rest[0], rest[1], shape))
        *matrices = view(tensor, samples, rest[0], rest[1]);
    else if (tensor->rank == 3 && axes[2].size == 1 && has_shape(axes[0], axes[1], shape))
        *matrices = view(tensor, axes[2], axes[0], axes[1]);
    else
        return refuse_shape(scope, tensor, shape,
                            has_shape(rest[1], rest[0], shape) ? "; they look transposed"
                            : !last && has_shape(axes[0], axes[1], shape)
                                ? "; if the last axis counts them, give sample_axis=last"
                                : "");
    return true;
}

bool api_find_matrices(api_scope *scope, const api_tensor *tensor, const api_options *options,
                       const size_t *model_shape, mnpca_matrices *matrices) {
    if (tensor->text_size)
        return API_BAD(scope, "unsupported_type", "matrices",
                       "matrices is an array of strings, expected numbers");
    if (!tensor->rank)
        return API_BAD(scope, "wrong_shape", "matrices", "matrices is a single number, expected an array");
    const size_t *shape = options->shape[0] ? options->shape : model_shape;
    axis axes[API_MAX_RANK + 1] = {{1, 0}};
    axis *given = axes + (tensor->rank == 1);
    for (size_t i = 0, stride = 1; i < tensor->rank; i++) {
        size_t index = tensor->column_major ? i : tensor->rank - 1 - i;
        given[index] = (axis){tensor->shape[index], stride};
        stride *= tensor->shape[index];
    }
    if (tensor->rank <= 2
            ? !read_flat(scope, tensor, axes, options, shape, matrices)
            : !read_stack(scope, tensor, axes, options->sample_axis == API_SAMPLES_LAST, shape, matrices))
        return false;
    return matrices->rows * matrices->cols <= scope->limits->matrix ||
           API_FAIL(
               &scope->fault, 413, "matrix_too_large", "matrices",
               "matrices of %zu x %zu are over the limit of %zu cells; shrink them or raise --max-matrix",
               matrices->rows, matrices->cols, scope->limits->matrix);
}
