#include "api/codecs/arrays/matlab_array.h"

#include "api/codecs/text/encoding.h"
#include "api/core/bytes.h"

enum { TAG = 8, WORD = 4, COMPLEX_FLAG = 0x800, UTF8_ELEMENT = 16 };
enum { STRUCTURE = 2, SPARSE = 5, FIRST_NUMERIC = 6, LAST_NUMERIC = 15, OPAQUE = 17 };

static size_t word_at(const mat_file *file, api_span bytes, size_t index) {
    return api_unsigned_at(bytes, index * WORD, WORD, file->big_endian);
}

bool mat_damaged(const mat_file *file) {
    return API_BAD(file->scope, "malformed_mat", "",
                   "the MATLAB file is damaged or cut off; save it again with '-v7'");
}

/* Up to four bytes share one tag with their type and size. Others are padded to eight, unless compressed. */
bool mat_next_element(const mat_file *file, api_span *bytes, mat_element *element) {
    size_t first = word_at(file, *bytes, 0), small_size = first >> 16;
    size_t size = small_size ? small_size : word_at(file, *bytes, 1), start = small_size ? WORD : TAG;
    *element = (mat_element){.type = first & UINT16_MAX};
    if (bytes->size < TAG || small_size > WORD || size > bytes->size - start)
        return mat_damaged(file);
    element->data = (api_span){bytes->data + start, size};
    size_t end =
        element->type == MAT_COMPRESSED_ELEMENT ? start + size : (start + size + TAG - 1) / TAG * TAG;
    *bytes = api_after(*bytes, end < bytes->size ? end : bytes->size);
    return true;
}

bool mat_open_array(const mat_file *file, api_span data, mat_array *array) {
    mat_element flags, shape = {0}, name;
    *array = (mat_array){.class = FIRST_NUMERIC, .rank = 2};
    if (!data.size)
        return true;
    if (!mat_next_element(file, &data, &flags))
        return false;
    array->class = word_at(file, flags.data, 0) & UINT8_MAX;
    array->is_complex = word_at(file, flags.data, 0) & COMPLEX_FLAG;
    if ((array->class != OPAQUE && !mat_next_element(file, &data, &shape)) ||
        !mat_next_element(file, &data, &name))
        return false;
    array->rank = shape.data.size / WORD;
    for (size_t axis = 0; axis < API_MAX_RANK; axis++)
        array->shape[axis] = word_at(file, shape.data, axis);
    array->name = name.data;
    array->content = data;
    return array->rank >= 2 || array->class == OPAQUE || mat_damaged(file);
}

bool mat_next_cell(const mat_file *file, api_span *content, mat_array *cell) {
    mat_element element;
    if (!mat_next_element(file, content, &element))
        return false;
    return element.type == MAT_ARRAY_ELEMENT ? mat_open_array(file, element.data, cell) : mat_damaged(file);
}

static const char *obstacle(const mat_array *array) {
    if (array->class == STRUCTURE)
        return "a struct; save its fields with save(file, '-struct', name)";
    if (array->class == SPARSE)
        return "sparse; save full() of it";
    if (array->class == MAT_CELLS || array->class == MAT_CHARACTERS)
        return "text or cells, expected numbers; name another array in variable";
    if (array->class < FIRST_NUMERIC || array->class > LAST_NUMERIC)
        return "an object, such as a table, string or categorical; save table2array(), cellstr() or double() "
               "of it";
    if (array->is_complex)
        return "complex; save abs() or real() of it";
    if (array->rank > API_MAX_RANK)
        return "an array of more than four axes; save squeeze() of it";
    return array->shape[0] && array->shape[1] ? NULL : "empty; remove it";
}

/* MATLAB stores whole doubles in the smallest type that holds them, so the element's type counts, not the
 * class. */
bool mat_numbers(const mat_file *file, const mat_array *array, const char *name, api_tensor *tensor) {
    static const struct {
        size_t code;
        mnpca_type type;
    } types[] = {{1, MNPCA_INT8},   {2, MNPCA_UINT8},  {3, MNPCA_INT16},   {4, MNPCA_UINT16},
                 {5, MNPCA_INT32},  {6, MNPCA_UINT32}, {7, MNPCA_FLOAT32}, {9, MNPCA_FLOAT64},
                 {12, MNPCA_INT64}, {13, MNPCA_UINT64}};
    if (obstacle(array))
        return API_BAD(file->scope, "unsupported_type", name, "%s is %s", name, obstacle(array));
    api_span content = array->content;
    mat_element values;
    if (!mat_next_element(file, &content, &values))
        return false;
    *tensor = (api_tensor){.rank = array->rank, .column_major = true, .origin = API_FROM_MATLAB};
    memcpy(tensor->shape, array->shape, sizeof tensor->shape);
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        if (types[i].code == values.type) {
            tensor->type = types[i].type;
            return api_use_bytes(file->scope, tensor, values.data, file->big_endian, "MATLAB");
        }
    return mat_damaged(file);
}

/* Characters lie column by column, so they are first given one width. */
static bool widen_characters(const mat_file *file, const mat_element *characters, size_t count,
                             api_buffer *wide) {
    api_buffer *utf8 = api_buffer_new(file->scope);
    bool is_narrow = characters->type == UTF8_ELEMENT || characters->data.size == count;
    const char *encoding = is_narrow ? "UTF-8" : file->big_endian ? "UTF-16BE" : "UTF-16LE";
    if (!utf8 || !api_append_converted(utf8, characters->data, encoding))
        return false;
    for (size_t at = 0, end = 0; at < utf8->size; at = end) {
        char letter[WORD] = {0};
        for (end = at; end < utf8->size && end - at < WORD && (end == at || (utf8->data[end] & 0xc0) == 0x80);
             end++)
            letter[end - at] = utf8->data[end];
        if (!api_append(wide, letter, WORD))
            return false;
    }
    return true;
}

static bool append_row(json_t *texts, const api_buffer *wide, size_t row, size_t rows, api_buffer *text) {
    text->size = 0;
    for (size_t at = row * WORD; at < wide->size; at += rows * WORD)
        if (!api_append(text, wide->data + at, strnlen(wide->data + at, WORD)))
            return false;
    api_span trimmed = api_trim(api_span_of(text));
    json_array_append_new(texts, json_stringn_nocheck(trimmed.size ? trimmed.data : "", trimmed.size));
    return api_json_intact(&text->scope->fault);
}

json_t *mat_texts(const mat_file *file, const mat_array *array) {
    unsigned held = api_buffers_held(file->scope);
    api_span content = array->content;
    mat_element characters;
    api_buffer *wide = api_buffer_new(file->scope), *text = api_buffer_new(file->scope);
    size_t rows = array->shape[0];
    bool read = wide && text && mat_next_element(file, &content, &characters) &&
                widen_characters(file, &characters, rows * array->shape[1], wide) &&
                (rows * WORD <= wide->size || mat_damaged(file));
    json_t *texts = json_array();
    for (size_t row = 0; row < rows && read; row++)
        read = append_row(texts, wide, row, rows, text);
    api_free_since(file->scope, held);
    if (read)
        return texts;
    json_decref(texts);
    return NULL;
}
