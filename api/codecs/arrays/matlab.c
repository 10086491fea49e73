/* MATLAB's level 5 files (-v6 and -v7): their variables, as matrices and labels. */
#include <stdio.h>
#include <zlib.h>

#include "api/codecs/arrays/matlab_array.h"
#include "api/codecs/arrays/variables.h"
#include "api/codecs/containers/inflate.h"
#include "api/codecs/reading/format.h"
#include "api/codecs/reading/lists.h"
#include "api/codecs/shaping/colour.h"

enum { HEADER = 128, VERSION_AT = 124, TAG = 8, PEEKED_BYTES = 512, NAME_SIZE = 64 };

typedef struct {
    api_reading *reading;
    mat_file file;
    json_t *names;
    api_buffer *elements; /* a mat_element for each name */
    size_t depth;
} workspace;

static bool is_matlab(api_span bytes) {
    if (bytes.size < HEADER)
        return false;
    api_span version = api_after(bytes, VERSION_AT);
    return api_starts_with(version, "\0\1IM", 4) || api_starts_with(version, "\1\0MI", 4);
}

/* Inflates only enough to learn the name, since most variables are never read. */
static bool peek(const mat_file *file, api_span packed, char start[PEEKED_BYTES], api_span *data) {
    z_stream stream = {.next_in = (Bytef *)packed.data,
                       .avail_in = (uInt)packed.size,
                       .next_out = (Bytef *)start,
                       .avail_out = PEEKED_BYTES};
    int status = inflateInit(&stream);
    if (status == Z_OK)
        status = inflate(&stream, Z_NO_FLUSH);
    inflateEnd(&stream);
    if (status == Z_MEM_ERROR)
        return API_NO_MEMORY(&file->scope->fault);
    if (stream.total_out < TAG)
        return mat_damaged(file);
    *data = (api_span){start + TAG, stream.total_out - TAG};
    return api_checkpoint(file->scope, stream.total_in + PEEKED_BYTES);
}

static bool list_variable(workspace *w, const mat_element *element) {
    char start[PEEKED_BYTES], name[NAME_SIZE];
    api_span data = element->data;
    mat_array array;
    if (element->type != MAT_ARRAY_ELEMENT && element->type != MAT_COMPRESSED_ELEMENT)
        return mat_damaged(&w->file);
    if (element->type == MAT_COMPRESSED_ELEMENT && !peek(&w->file, element->data, start, &data))
        return false;
    if (!mat_open_array(&w->file, data, &array))
        return false;
    if (!array.name.size)
        return true;
    snprintf(name, sizeof name, "%.*s", (int)(array.name.size < NAME_SIZE ? array.name.size : NAME_SIZE),
             array.name.data);
    json_array_append_new(w->names, api_json_text(name));
    return api_json_intact(&w->file.scope->fault) && api_append(w->elements, element, sizeof *element);
}

static bool open_variable(const workspace *w, size_t index, mat_array *array) {
    const mat_element *element = (const mat_element *)(void *)w->elements->data + index;
    api_span bytes = element->data;
    if (element->type == MAT_ARRAY_ELEMENT)
        return mat_open_array(&w->file, bytes, array);
    api_packing *packing = &w->reading->state.packing;
    if (!api_inflate(w->file.scope, &bytes) ||
        !api_count_unpacked(w->file.scope, &packing->unpacked[w->depth], bytes.size, "the decompressed body"))
        return false;
    return bytes.data == element->data.data ? mat_damaged(&w->file) : mat_next_cell(&w->file, &bytes, array);
}

static const char *name_of(const workspace *w, size_t index) {
    return json_string_value(json_array_get(w->names, index));
}

static bool add_cell(const workspace *w, const mat_array *cell, const char *name, api_stack *stack) {
    api_tensor values;
    if (!mat_numbers(&w->file, cell, name, &values))
        return false;
    if (values.rank > 3)
        return API_BAD(w->file.scope, "wrong_shape", name,
                       "%s has four axes, expected a matrix or a colour image", name);
    const size_t *size = values.shape;
    const mnpca_matrices view = {values.data, values.type, values.rank == 3 ? size[2] : 1,
                                 size[0],     size[1],     {size[0] * size[1], 1, size[0]}};
    return view.count > 1 ? api_stack_planes(stack, name, &view) : api_stack_add(stack, name, &view);
}

static bool read_matrices(void *state, size_t index, api_tensor *tensor) {
    const workspace *w = state;
    mat_array array = {0}, cell = {0};
    if (!open_variable(w, index, &array))
        return false;
    if (array.class != MAT_CELLS)
        return mat_numbers(&w->file, &array, name_of(w, index), tensor);
    api_stack stack;
    if (!api_stack_start(w->reading, &stack))
        return false;
    while (array.content.size) {
        char name[API_ITEM_NAME_SIZE];
        snprintf(name, sizeof name, "%s{%zu}", name_of(w, index), stack.count + 1);
        if (!mat_next_cell(&w->file, &array.content, &cell) || !add_cell(w, &cell, name, &stack))
            return false;
    }
    return api_stack_finish(&stack, tensor);
}

static json_t *labels_of(const workspace *w, const mat_array *array, const char *name) {
    api_tensor values;
    if (array->class == MAT_CHARACTERS)
        return mat_texts(&w->file, array);
    return mat_numbers(&w->file, array, name, &values) ? api_labels_of_tensor(w->reading, &values) : NULL;
}

static json_t *read_labels(void *state, size_t index, const char *option) {
    const workspace *w = state;
    mat_array array = {0}, cell = {0};
    w->reading->state.listing = option;
    if (!open_variable(w, index, &array))
        return NULL;
    if (array.class != MAT_CELLS)
        return labels_of(w, &array, name_of(w, index));
    json_t *labels = json_array();
    while (array.content.size && !w->file.scope->fault.status &&
           mat_next_cell(&w->file, &array.content, &cell)) {
        json_t *own = labels_of(w, &cell, name_of(w, index));
        json_array_append(labels, json_array_size(own) == 1 ? json_array_get(own, 0) : json_null());
        json_decref(own);
    }
    return labels;
}

static bool read_matlab(api_reading *reading, api_span bytes, api_tensor *tensor) {
    workspace w = {reading,
                   {reading->scope, bytes.data[HEADER - 1] == 'I'},
                   json_array(),
                   api_buffer_new(reading->scope),
                   reading->state.packing.depth};
    bool read = w.elements != NULL;
    for (bytes = api_after(bytes, HEADER); bytes.size && read;) {
        mat_element element;
        read = mat_next_element(&w.file, &bytes, &element) && list_variable(&w, &element);
    }
    const api_variables file = {reading, w.names, &w, read_matrices, read_labels};
    read = read && api_read_variables(&file, tensor);
    json_decref(w.names);
    return read;
}

const api_format api_matlab = {.name = ".mat", .expands = true, .recognises = is_matlab, .read = read_matlab};
