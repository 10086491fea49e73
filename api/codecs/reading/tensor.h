/* An array as a file gives it, before it is known which axis counts the matrices. */
#pragma once

#include "api/codecs/reading/reading.h"

enum { API_MAX_RANK = 4 };

typedef enum {
    API_FROM_ARRAY,
    API_FROM_TABLE,
    API_FROM_MATLAB, /* its stacks count last, and its rows unfold by column */
    API_FROM_SOUND,  /* frames by bands */
    API_FROM_ITEMS,  /* it is matrices by rows by columns already */
    API_FROM_WINDOWS /* likewise, but `data` lists where each starts */
} api_origin;

typedef struct {
    const double *times; /* one a step, all finite; NULL if there is no clock */
    double unit;         /* in seconds; 0 if the file does not say */
    api_time_style style;
} api_clock;

typedef struct {
    char *data; /* in the body, or in a buffer of the scope */
    mnpca_type type;
    size_t text_size; /* if not 0, the elements are strings of so many bytes... */
    bool wide_text;   /* ...in UTF-32 rather than single bytes */
    size_t rank, shape[API_MAX_RANK];
    bool column_major;
    api_origin origin;
    size_t strides[2]; /* within a window */

    bool has_steps;         /* each row is a time step, and NaN is a gap */
    bool has_only_channels; /* so that its first column is no clock */
    api_clock clock;
} api_tensor;

/* Numbers as they are read from text: a byte each for as long as they fit, as pixels do. */
typedef struct {
    api_buffer *buffer;
    size_t count;
    bool wide;
} api_values;

bool api_push_slowly(api_values *values, double value);

static inline bool api_push(api_values *values, double value) {
    api_buffer *buffer = values->buffer;
    if (buffer->capacity - buffer->size <= sizeof value)
        return api_push_slowly(values, value);
    if (values->wide) {
        memcpy(buffer->data + buffer->size, &value, sizeof value);
        buffer->size += sizeof value;
    } else if (value >= 0 && value <= 255 && value == (unsigned char)value) {
        ((unsigned char *)buffer->data)[buffer->size++] = (unsigned char)value;
    } else {
        return api_push_slowly(values, value);
    }
    values->count++;
    return true;
}

/* Points the tensor at the values. */
void api_use_values(api_tensor *tensor, const api_values *values);
/* Points the tensor at binary data of exactly its size, swapping the bytes in place if they are foreign. */
bool api_use_bytes(api_scope *scope, api_tensor *tensor, api_span data, bool big_endian, const char *format);

typedef struct {
    size_t size, stride; /* in elements */
} api_axis;

/* Writes one for each of the tensor's rank. */
void api_list_axes(const api_tensor *tensor, api_axis *axes);
/* Evenly spaced numbers of any type, such as a column. */
typedef struct {
    const char *data;
    mnpca_type type;
    api_axis axis;
} api_line;

static inline double api_number_at(api_line line, size_t index) {
    double value = 0;
    if (line.type == MNPCA_FLOAT64) {
        memcpy(&value, line.data + index * line.axis.stride * sizeof value, sizeof value);
        return value;
    }
    const char *cell = line.data + index * line.axis.stride * mnpca_type_size(line.type);
    mnpca_read_matrix(&(mnpca_matrices){.data = cell, .type = line.type, .count = 1, .rows = 1, .cols = 1}, 0,
                      &value);
    return value;
}

/* Refuses text, and a single number. */
bool api_check_numbers(api_scope *scope, const api_tensor *tensor);
/* Refuses a matrix that is over the limit. */
bool api_check_cells(api_scope *scope, size_t rows, size_t cols);
