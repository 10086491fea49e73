#include "api/codecs/shaping/given_size.h"

/* A side is channels if it is too short for an image, or so many times shorter than the other. */
enum { LEAST_IMAGE_SIDE = 8, CHANNELS_ASPECT = 4 };

bool api_looks_like_channels(size_t shorter, size_t longer) {
    return shorter < LEAST_IMAGE_SIDE || CHANNELS_ASPECT * shorter <= longer;
}

void api_remember_size(api_reading *reading, const size_t size[2]) {
    api_remember(reading, "given_size", json_pack("[II]", (json_int_t)size[0], (json_int_t)size[1]));
}

void api_check_given_size(api_reading *reading, const size_t size[2]) {
    const json_t *remembered = api_remembered(reading, "given_size");
    size_t usual[2];
    bool is_fixed[2];
    for (size_t axis = 0; axis < 2; axis++) {
        json_int_t side = json_integer_value(json_array_get(remembered, axis));
        is_fixed[axis] = side > 0;
        usual[axis] = side > 0 ? (size_t)side : reading->model_shape[axis];
    }
    size_t shorter = usual[1] < usual[0];
    bool has_channels = usual[0] != usual[1] && api_looks_like_channels(usual[shorter], usual[!shorter]);
    bool is_resized_already = size[0] == reading->model_shape[0] && size[1] == reading->model_shape[1];
    if (size[shorter] == usual[shorter] || is_resized_already)
        return;
    if (size[!shorter] == usual[shorter] && (has_channels || size[shorter] == usual[!shorter]))
        api_warn(reading->found,
                 "matrices look transposed: the training data had %zu %s, and these have as many %s; resize "
                 "does not turn them",
                 usual[shorter], shorter ? "columns" : "rows", shorter ? "rows" : "columns");
    else if (has_channels && is_fixed[shorter])
        api_warn(reading->found,
                 "matrices have %zu %s, but the training data had %zu; if those are channels, resize mixes "
                 "them, so send the same ones",
                 size[shorter], shorter ? "columns" : "rows", usual[shorter]);
}
