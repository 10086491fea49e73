/* IDX, as MNIST ships: two zero bytes, a type, the number of axes, then sizes and data, big-endian. */
#include "api/codecs/reading/format.h"

enum { FIRST_CODE = 0x08, UNUSED_CODE = 0x0a, LAST_CODE = 0x0e };

static bool is_idx(api_span bytes) {
    return bytes.size >= 4 && api_starts_with(bytes, "\0\0", 2) && bytes.data[2] >= FIRST_CODE &&
           bytes.data[2] <= LAST_CODE && bytes.data[2] != UNUSED_CODE;
}

static bool read_idx(api_reading *reading, api_span bytes, api_tensor *tensor) {
    static const mnpca_type types[LAST_CODE + 1] = {
        [0x08] = MNPCA_UINT8, [0x09] = MNPCA_INT8,    [0x0b] = MNPCA_INT16,
        [0x0c] = MNPCA_INT32, [0x0d] = MNPCA_FLOAT32, [0x0e] = MNPCA_FLOAT64};
    api_scope *scope = reading->scope;
    const unsigned char *raw = (const unsigned char *)bytes.data;
    size_t rank = raw[3], start = 4 + 4 * rank;
    if (rank > API_MAX_RANK)
        return API_BAD(scope, "wrong_shape", "matrices", "the IDX array has %zu axes, expected at most %d",
                       rank, API_MAX_RANK);
    if (bytes.size < start)
        return API_BAD(scope, "malformed_idx", "", "the IDX header is cut off");
    *tensor = (api_tensor){.type = types[raw[2]], .rank = rank};
    for (size_t i = 4; i < start; i++)
        tensor->shape[i / 4 - 1] = tensor->shape[i / 4 - 1] << 8 | raw[i];
    return api_use_bytes(scope, tensor, api_after(bytes, start), true, "IDX");
}

const api_format api_idx = {.name = "IDX", .recognises = is_idx, .read = read_idx, .is_one_array = true};
