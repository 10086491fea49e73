#include "api/wire/targets.h"

#include <stdio.h>

/* So few whole values, each this often, are likelier classes. */
enum { FEW_VALUES = 12, LEAST_REPEATS = 3, PLACE_SIZE = 64 };

static size_t width_of(const json_t *item) {
    return json_is_array(item) ? json_array_size(item) : 1;
}

static bool read_item(api_scope *scope, const json_t *item, size_t index, size_t width, double *out) {
    char place[PLACE_SIZE];
    snprintf(place, sizeof place, "targets[%zu]", index);
    if (width_of(item) != width || !width)
        return API_BAD(scope, "invalid_target", place, "%s has %zu numbers, expected %zu", place,
                       width_of(item), width ? width : 1);
    for (size_t k = 0; k < width; k++) {
        if (api_json_to_double(json_is_array(item) ? json_array_get(item, k) : item, &out[k]))
            continue;
        if (width > 1)
            snprintf(place, sizeof place, "targets[%zu][%zu]", index, k);
        return API_BAD(scope, "invalid_target", place,
                       "%s is missing or no finite number; correct it, or leave its matrix out", place);
    }
    return true;
}

/* 0 if there are more than a few, or any has a fraction. */
static size_t count_whole_values(const double *values, size_t count) {
    double seen[FEW_VALUES];
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        size_t place = 0;
        while (place < distinct && seen[place] != values[i])
            place++;
        if (place == FEW_VALUES || values[i] != floor(values[i]))
            return 0;
        seen[place] = values[i];
        distinct += place == distinct;
    }
    return distinct;
}

bool api_number_targets(api_scope *scope, const json_t *list, size_t count, api_findings *found,
                        api_targets *targets) {
    if (json_array_size(list) != count)
        return API_BAD(scope, "wrong_label_count", "targets",
                       "targets has %zu entries, expected one for each of the %zu matrices",
                       json_array_size(list), count);
    size_t width = width_of(json_array_get(list, 0));
    api_buffer *room = api_buffer_sized(scope, count * width * sizeof(double));
    if (!room)
        return false;
    double *values = (double *)(void *)room->data;
    for (size_t i = 0; i < count; i++)
        if (!read_item(scope, json_array_get(list, i), i, width, values + i * width))
            return false;
    *targets = (api_targets){values, width};
    size_t distinct = count_whole_values(values, count * width);
    if (distinct && count >= LEAST_REPEATS * distinct)
        api_warn(found,
                 "the targets take only %zu whole values; if they are classes, send them as labels, or name "
                 "their array in labels_variable",
                 distinct);
    return true;
}
