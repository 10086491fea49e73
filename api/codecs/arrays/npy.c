/* NumPy's .npy, versions 1 to 3: magic, version, header length, a Python dict literal, then the data. */
#include "api/codecs/reading/format.h"

static bool is_npy(api_span bytes) {
    return api_starts_with(bytes, "\x93NUMPY", 6);
}

static bool damaged(api_scope *scope, const char *problem) {
    return API_BAD(scope, "malformed_npy", "", "the .npy header %s", problem);
}

/* What follows `key` and its colon; empty if it is not there. */
static api_span value_of(api_span header, const char *key) {
    char *found = memmem(header.data, header.size, key, strlen(key));
    char *colon = found ? memchr(found, ':', header.size - (size_t)(found - header.data)) : NULL;
    return api_trim(api_after(header, colon ? (size_t)(colon - header.data) + 1 : header.size));
}

/* Reads digits off the front of `text`. Stops growing far above any size that could be valid. */
static size_t take_number(api_span *text) {
    size_t number = 0;
    for (; text->size && api_is_digit(text->data[0]); *text = api_after(*text, 1))
        if (number < (size_t)1 << 48)
            number = number * 10 + (size_t)(text->data[0] - '0');
    return number;
}

static bool read_shape(api_scope *scope, api_span text, api_tensor *tensor) {
    if (!api_starts_with(text, "(", 1))
        return damaged(scope, "has no shape");
    for (text = api_trim(api_after(text, 1)); text.size && api_is_digit(text.data[0]);) {
        if (tensor->rank == API_MAX_RANK)
            return API_BAD(scope, "wrong_shape", "matrices", "the .npy array has more than %d axes",
                           API_MAX_RANK);
        tensor->shape[tensor->rank++] = take_number(&text);
        text = api_trim(api_after(text, api_starts_with(text, "L", 1)));
        text = api_trim(api_after(text, api_starts_with(text, ",", 1)));
    }
    return api_starts_with(text, ")", 1) || damaged(scope, "has a malformed shape");
}

static bool read_type(api_scope *scope, api_span text, api_tensor *tensor, bool *big_endian) {
    static const struct {
        char kind;
        mnpca_type type;
    } types[] = {{'f', MNPCA_FLOAT64}, {'f', MNPCA_FLOAT32}, {'f', MNPCA_FLOAT16}, {'b', MNPCA_UINT8},
                 {'u', MNPCA_UINT8},   {'u', MNPCA_UINT16},  {'u', MNPCA_UINT32},  {'u', MNPCA_UINT64},
                 {'i', MNPCA_INT8},    {'i', MNPCA_INT16},   {'i', MNPCA_INT32},   {'i', MNPCA_INT64}};
    if (text.size < 4)
        return damaged(scope, "has no descr");
    int kind = text.data[0] == '[' ? 'V' : text.data[2];
    *big_endian = text.data[1] == '>';
    text = api_after(text, 3);
    size_t size = take_number(&text);
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        if (types[i].kind == kind && mnpca_type_size(types[i].type) == size) {
            tensor->type = types[i].type;
            return true;
        }
    if ((kind == 'U' || kind == 'S') && size) {
        tensor->wide_text = kind == 'U';
        tensor->text_size = kind == 'U' ? 4 * size : size;
        return true;
    }
    return API_BAD(scope, "unsupported_type", "", "%s",
                   kind == 'O'   ? "the .npy array has dtype object, which is a pickle; convert it with "
                                   "astype(float) or astype(str)"
                   : kind == 'c' ? "the .npy array is complex; send its magnitude or its real part"
                   : kind == 'V' ? "the .npy array is structured; send one plain array"
                                 : "the .npy array's dtype is not bool, an integer, or float16, 32 or 64");
}

static bool read_npy(api_reading *reading, api_span bytes, api_tensor *tensor) {
    api_scope *scope = reading->scope;
    if (bytes.size < 12)
        return damaged(scope, "is cut off");
    const unsigned char *raw = (const unsigned char *)bytes.data;
    if (raw[6] < 1 || raw[6] > 3)
        return damaged(scope, "names a version other than 1, 2 or 3");
    size_t start = raw[6] == 1 ? 10 : 12, length = 0;
    for (size_t i = start; i-- > 8;)
        length = length << 8 | raw[i];
    if (length > bytes.size - start)
        return damaged(scope, "is cut off");
    api_span header = {bytes.data + start, length}, order = value_of(header, "fortran_order");
    *tensor = (api_tensor){.column_major = api_starts_with(order, "True", 4)};
    if (!tensor->column_major && !api_starts_with(order, "False", 5))
        return damaged(scope, "has no fortran_order");
    bool big_endian = false;
    return read_type(scope, value_of(header, "descr"), tensor, &big_endian) &&
           read_shape(scope, value_of(header, "shape"), tensor) &&
           api_use_bytes(scope, tensor, api_after(bytes, start + length), big_endian, ".npy");
}

const api_format api_npy = {.name = ".npy", .recognises = is_npy, .read = read_npy, .is_one_array = true};
