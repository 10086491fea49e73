#include "api/codecs/shaping/stack.h"

#include <stdio.h>

#include "api/codecs/shaping/common_size.h"
#include "api/codecs/shaping/given_size.h"

static bool hold_sizes(api_stack *stack) {
    if (!stack->resizes && !stack->sizes) {
        stack->held.buffer = api_buffer_new(stack->reading->scope);
        stack->sizes = api_buffer_new(stack->reading->scope);
    }
    return !stack->reading->scope->fault.status;
}

bool api_stack_expect_clips(api_stack *stack) {
    stack->has_clips = true;
    return stack->reading->model_shape || hold_sizes(stack);
}

bool api_stack_start(api_reading *reading, api_stack *stack) {
    *stack = (api_stack){.reading = reading, .values.buffer = api_buffer_new(reading->scope)};
    stack->resizes = api_resizes(reading, stack->shape);
    if (api_is_auto(reading->options))
        hold_sizes(stack);
    return !reading->scope->fault.status && api_check_cells(reading->scope, stack->shape[0], stack->shape[1]);
}

bool api_check_planes(api_reading *reading, const char *name, size_t planes) {
    size_t expected = api_expected_planes(reading);
    return !expected || planes == expected ||
           API_BAD(reading->scope, "wrong_shape", name,
                   "%.128s has %zu channel%s, expected %zu; send it as the training data was", name, planes,
                   planes == 1 ? "" : "s", expected);
}

static bool check_shape(api_stack *stack, const char *name, size_t rows, size_t cols) {
    api_scope *scope = stack->reading->scope;
    const size_t *model = stack->reading->model_shape;
    if (model && (rows != model[0] || cols * stack->planes != model[1]))
        return API_BAD(
            scope, "wrong_shape", name,
            "%.128s is %zu x %zu, but the model takes %zu x %zu; a model fitted with resize takes any size",
            name, rows, cols, model[0], model[1] / stack->planes);
    if (!stack->count) {
        stack->shape[0] = rows;
        stack->shape[1] = cols;
    }
    if (rows != stack->shape[0] || cols != stack->shape[1])
        return API_BAD(
            scope, "mixed_sizes", name,
            "%.128s is %zu x %zu, but %s is %zu x %zu; give resize=rows,columns to bring all to one size",
            name, rows, cols, stack->first_name, stack->shape[0], stack->shape[1]);
    return true;
}

static bool push_matrix(api_scope *scope, const mnpca_matrices *matrix, size_t rows, size_t cols,
                        api_values *values) {
    size_t cells = rows * cols;
    if (values->count + cells > scope->limits->body)
        return api_too_large(scope, "the decoded body");
    bool is_same_size = matrix->rows == rows && matrix->cols == cols;
    bool is_packed = !matrix->strides[2] || (matrix->strides[2] == 1 && matrix->strides[1] == cols);
    if (is_same_size && is_packed && !values->wide && matrix->type == MNPCA_UINT8) {
        values->count += cells;
        return api_append(values->buffer, matrix->data, cells) && api_checkpoint(scope, cells);
    }
    api_buffer *room =
        api_check_cells(scope, rows, cols) ? api_buffer_sized(scope, cells * sizeof(double)) : NULL;
    if (!room)
        return false;
    double *resized = (double *)(void *)room->data;
    mnpca_resize(matrix, 0, rows, cols, resized);
    bool pushed = true;
    for (size_t k = 0; k < cells && pushed; k++)
        pushed = api_push(values, resized[k]);
    api_buffer_free(room);
    return pushed && api_checkpoint(scope, matrix->rows * matrix->cols + cells);
}

static bool push_resized(api_stack *stack, const mnpca_matrices *matrix) {
    return push_matrix(stack->reading->scope, matrix, stack->shape[0], stack->shape[1] * stack->planes,
                       &stack->values);
}

static api_sizes held_sizes(const api_stack *stack) {
    return (api_sizes){(const size_t(*)[2])(void *)stack->sizes->data,
                       stack->sizes->size / sizeof(size_t[2])};
}

/* Brings what is held to the stack's shape. */
static bool settle(api_stack *stack) {
    const api_sizes sizes = held_sizes(stack);
    api_tensor held = {0};
    api_use_values(&held, &stack->held);
    for (size_t i = 0; i < sizes.count; i++) {
        const mnpca_matrices matrix = {.data = held.data,
                                       .type = held.type,
                                       .count = 1,
                                       .rows = sizes.of[i][0],
                                       .cols = sizes.of[i][1] * stack->planes};
        if (!push_resized(stack, &matrix))
            return false;
        held.data += matrix.rows * matrix.cols * mnpca_type_size(held.type);
    }
    /* Emptied and not freed, since an image's own buffers are told by their places. */
    stack->held.buffer->size = 0;
    api_buffer_trim(stack->held.buffer);
    stack->sizes = NULL;
    stack->resizes = true;
    return api_fill_in(stack->reading->scope, stack->reading->options, MNPCA_RESIZE, (double)stack->shape[0],
                       (double)stack->shape[1]);
}

static bool has_free_sizes(const api_stack *stack) {
    return stack->white || stack->has_clips;
}

static void watch_size(api_stack *stack, const size_t size[2]) {
    for (size_t axis = 0; axis < 2; axis++)
        stack->shared_sides[axis] = !stack->count || stack->shared_sides[axis] == size[axis] ? size[axis] : 0;
    if (stack->reading->model_shape && stack->resizes && !has_free_sizes(stack))
        api_check_given_size(stack->reading, size);
}

bool api_stack_add_planes(api_stack *stack, const char *name, const mnpca_matrices *matrix, size_t planes) {
    api_reading *reading = stack->reading;
    const size_t size[2] = {matrix->rows, matrix->cols / planes};
    if (!size[0] || !size[1])
        return API_BAD(reading->scope, "empty_array", name, "%.128s is empty; remove it", name);
    if (!stack->count) {
        stack->planes = planes;
        snprintf(stack->first_name, sizeof stack->first_name, "%s", name);
    }
    if (planes != stack->planes)
        return API_BAD(reading->scope, "mixed_sizes", name,
                       "%.128s has %zu channels, but %s has %zu; give all the same", name, planes,
                       stack->first_name, stack->planes);
    if (!api_check_planes(reading, name, planes) || !api_check_fixed_side(reading, name, size))
        return false;
    if (stack->sizes && stack->white && api_shrinks_picture(size, stack->shape) && !settle(stack))
        return false;
    if (!stack->sizes && !stack->resizes && !check_shape(stack, name, size[0], size[1]))
        return false;
    watch_size(stack, size);
    stack->count++;
    if (!stack->sizes)
        return push_resized(stack, matrix);
    return api_append(stack->sizes, size, sizeof size) &&
           push_matrix(reading->scope, matrix, matrix->rows, matrix->cols, &stack->held);
}

/* Pictures and clips always get a `resize`, since later ones will come in other sizes. */
static bool settle_at_last(api_stack *stack) {
    const api_sizes sizes = held_sizes(stack);
    if (!api_find_common_size(stack->reading, sizes, has_free_sizes(stack), stack->shape))
        return false;
    if (!api_are_alike(sizes) || has_free_sizes(stack))
        return settle(stack);
    stack->values = stack->held;
    return true;
}

/* Grey pictures were read as three equal planes, in case a later one had colour. */
static void keep_first_plane(api_stack *stack) {
    char *data = stack->values.buffer->data;
    size_t bytes = stack->shape[1] * (stack->values.wide ? sizeof(double) : 1);
    for (size_t row = 0; row < stack->count * stack->shape[0]; row++)
        memmove(data + row * bytes, data + row * stack->planes * bytes, bytes);
    stack->values.buffer->size /= stack->planes;
    api_buffer_trim(stack->values.buffer);
    stack->planes = 1;
    api_remember(stack->reading, "channels", json_string("grey"));
}

bool api_stack_finish(api_stack *stack, api_tensor *tensor) {
    api_reading *reading = stack->reading;
    if (!stack->count)
        return API_BAD(reading->scope, "empty_array", "matrices", "the body holds no matrices");
    if (stack->sizes && !settle_at_last(stack))
        return false;
    if (stack->resizes && !has_free_sizes(stack))
        api_remember_size(reading, stack->shared_sides);
    bool is_open = !reading->options->channels && !api_expected_planes(reading);
    if (is_open && stack->white && !stack->has_colour && stack->planes > 1)
        keep_first_plane(stack);
    *tensor = (api_tensor){.rank = 3,
                           .shape = {stack->count, stack->shape[0], stack->shape[1] * stack->planes},
                           .origin = API_FROM_ITEMS};
    api_use_values(tensor, &stack->values);
    return stack->planes == 1 || reading->model_shape ||
           api_fill_in(reading->scope, reading->options, MNPCA_PLANES, (double)stack->planes,
                       (double)stack->planes);
}
