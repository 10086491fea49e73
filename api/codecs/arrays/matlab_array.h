/* The elements and arrays of a MATLAB level 5 file. */
#pragma once

#include "api/codecs/reading/tensor.h"

enum { MAT_ARRAY_ELEMENT = 14, MAT_COMPRESSED_ELEMENT = 15 };
enum { MAT_CELLS = 1, MAT_CHARACTERS = 4 };

typedef struct {
    api_scope *scope;
    bool big_endian;
} mat_file;

typedef struct {
    size_t type;
    api_span data;
} mat_element;

typedef struct {
    size_t class;
    bool is_complex;
    size_t rank, shape[API_MAX_RANK]; /* the rank may be higher than the shape can hold */
    api_span name;
    api_span content; /* the elements after the name */
} mat_array;

/* Takes the next element off `bytes`. */
bool mat_next_element(const mat_file *file, api_span *bytes, mat_element *element);
/* From the data of an array element, or from enough of it to hold the name. */
bool mat_open_array(const mat_file *file, api_span data, mat_array *array);
/* Takes the next cell off a cell array's content. */
bool mat_next_cell(const mat_file *file, api_span *content, mat_array *cell);
/* Refuses what is no array of real numbers. `name` is for messages. */
bool mat_numbers(const mat_file *file, const mat_array *array, const char *name, api_tensor *tensor);
/* The rows of an array of characters, as strings. NULL on failure. */
json_t *mat_texts(const mat_file *file, const mat_array *array);
/* Always false. */
bool mat_damaged(const mat_file *file);
