#include "api/codecs/shaping/common_size.h"

#include <stdlib.h>

#include "api/codecs/shaping/given_size.h"

enum {
    LARGEST_KEPT_SIDE = 64,
    LEAST_SIDE = 16,
    /* A picture longer than this is a strip, which keeps its proportions. Photographs lie either way up. */
    STRIP_ASPECT = 3
};

static const char *const fixed_keys[2] = {"fixed_rows", "fixed_columns"};

bool api_are_alike(api_sizes sizes) {
    for (size_t i = 1; i < sizes.count; i++)
        if (memcmp(sizes.of[i], sizes.of[0], sizeof *sizes.of) != 0)
            return false;
    return true;
}

bool api_shrinks_picture(const size_t size[2], size_t common[2]) {
    if (size[0] * size[1] <= (size_t)LARGEST_KEPT_SIDE * LARGEST_KEPT_SIDE)
        return false;
    bool is_strip = size[0] >= STRIP_ASPECT * size[1] || size[1] >= STRIP_ASPECT * size[0];
    double factor = API_PICTURE_SIDE / sqrt((double)(size[0] * size[1]));
    for (int axis = 0; axis < 2; axis++) {
        double shrunk = fmin((double)size[axis], fmax(LEAST_SIDE, round(factor * (double)size[axis])));
        common[axis] = is_strip ? (size_t)shrunk : API_PICTURE_SIDE;
    }
    return true;
}

static int ascending(const void *first, const void *second) {
    size_t a = *(const size_t *)first, b = *(const size_t *)second;
    return (a > b) - (a < b);
}

static bool fix_channels(api_reading *reading, api_sizes sizes, int axis, size_t channels) {
    for (size_t i = 0; i < sizes.count; i++)
        if (sizes.of[i][axis] != channels)
            return API_BAD(reading->scope, "mixed_sizes", "matrices",
                           "matrices[%zu] is %zu x %zu, but most have %zu %s, which look like channels; give "
                           "it as many, or give resize=rows,columns",
                           i, sizes.of[i][0], sizes.of[i][1], channels, axis ? "columns" : "rows");
    api_remember(reading, fixed_keys[axis], json_integer((json_int_t)channels));
    return true;
}

bool api_find_common_size(api_reading *reading, api_sizes sizes, bool are_pictures, size_t common[2]) {
    api_buffer *room = api_buffer_sized(reading->scope, sizes.count * sizeof(size_t));
    if (!room)
        return false;
    size_t *sides = (size_t *)(void *)room->data;
    for (int axis = 0; axis < 2; axis++) {
        for (size_t i = 0; i < sizes.count; i++)
            sides[i] = sizes.of[i][axis];
        qsort(sides, sizes.count, sizeof *sides, ascending);
        common[axis] = sides[sizes.count / 2];
    }
    api_buffer_free(room);
    int shorter = common[1] < common[0];
    bool are_channels = api_looks_like_channels(common[shorter], common[!shorter]);
    return are_pictures || !are_channels || api_are_alike(sizes) ||
           fix_channels(reading, sizes, shorter, common[shorter]);
}

bool api_check_fixed_side(api_reading *reading, const char *name, const size_t size[2]) {
    for (int axis = 0; axis < 2; axis++) {
        size_t channels = api_remembered_count(reading, fixed_keys[axis]);
        if (channels && size[axis] != channels)
            return API_BAD(
                reading->scope, "wrong_shape", name,
                "%.128s is %zu x %zu, but the model takes series of any length with %zu channels as their %s",
                name, size[0], size[1], channels, axis ? "columns" : "rows");
    }
    return true;
}
