#include "api/wire/preview.h"

#include "api/codecs/reading/roles.h"
#include "api/wire/results.h"

enum {
    MOST_EXAMPLES = 24,
    MOST_ASKED_EXAMPLES = 200,
    LONGEST_SIDE = 64,
    LONGEST_ASKED_SERIES = 256,
    UNSHRUNK_SIDE = 16 /* so that a recording keeps its channels */
};

static size_t class_of(const api_training *data, size_t matrix) {
    return data->classes.of ? api_class_index(&data->classes, data->classes.of[matrix]) : 0;
}

static bool append_classes(api_buffer *out, const api_training *data, const size_t *sizes) {
    if (!data->classes.of)
        return true;
    if (!api_append_text(out, ",\"classes\":") || !api_append_json(out, json_incref(data->classes.values)))
        return false;
    for (size_t c = 0; c < json_array_size(data->classes.values); c++)
        if (!api_printf(out, "%s%zu", c ? "," : ",\"class_sizes\":[", sizes[c]))
            return false;
    if (!api_append_text(out, "]"))
        return false;
    return !data->groups.of || api_printf(out, ",\"groups\":%zu", json_array_size(data->groups.values));
}

static size_t shrunk(size_t side, double factor) {
    return (size_t)fmax(fmin((double)side, UNSHRUNK_SIDE), round(factor * (double)side));
}

/* A cell that is not finite, which a fit would refuse by its place, shows as 0. */
static bool append_thumbnail(api_buffer *out, const api_training *data, size_t index, bool was_asked) {
    const mnpca_matrices *matrices = &data->matrices;
    size_t planes = data->planes ? data->planes : 1, cols = matrices->cols / planes;
    bool is_series = matrices->rows <= UNSHRUNK_SIDE || cols <= UNSHRUNK_SIDE;
    double longest = was_asked && is_series ? LONGEST_ASKED_SERIES : LONGEST_SIDE;
    double shrinking = fmin(1, longest / fmax((double)matrices->rows, (double)cols));
    const size_t shape[2] = {shrunk(matrices->rows, shrinking), planes * shrunk(cols, shrinking)};
    api_buffer *room = api_buffer_sized(out->scope, shape[0] * shape[1] * sizeof(double));
    if (!room)
        return false;
    double *cells = (double *)(void *)room->data;
    mnpca_resize(matrices, index, shape[0], shape[1], cells);
    for (size_t k = 0; k < shape[0] * shape[1]; k++)
        cells[k] = isfinite(cells[k]) ? cells[k] : 0;
    bool written = api_append_array(out, cells, shape, 2);
    api_buffer_free(room);
    return written;
}

static bool append_example(api_buffer *out, const api_training *data, size_t index, bool was_asked) {
    json_t *example = json_pack("{sI,sO*,sO*}", "index", (json_int_t)index, "name",
                                json_array_get(data->found.names, index), "label",
                                json_array_get(data->classes.values, class_of(data, index)));
    if (!api_append_open_object(out, example) || !api_append_text(out, ",\"matrix\":"))
        return false;
    return append_thumbnail(out, data, index, was_asked) && api_append_text(out, "}");
}

/* The first few of each class. `taken` has a zero for each. */
static bool append_examples(api_buffer *out, const api_training *data, size_t class_count, size_t *taken) {
    size_t each = class_count < MOST_EXAMPLES ? MOST_EXAMPLES / class_count : 1, shown = 0;
    for (size_t i = 0; i < data->matrices.count && shown < MOST_EXAMPLES; i++) {
        if (taken[class_of(data, i)]++ >= each)
            continue;
        if (!api_append_text(out, shown++ ? "," : ",\"examples\":[") || !append_example(out, data, i, false))
            return false;
    }
    return api_append_text(out, "]");
}

static bool append_asked_examples(api_buffer *out, const api_training *data, const json_t *asked) {
    for (size_t k = 0; k < json_array_size(asked); k++) {
        double index = -1;
        api_json_to_double(json_array_get(asked, k), &index);
        if (k == MOST_ASKED_EXAMPLES ||
            !(index >= 0 && index < (double)data->matrices.count && index == floor(index)))
            return API_BAD(out->scope, "invalid_option", "examples",
                           "examples[%zu] cannot be shown; expected up to %d whole numbers from 0 to %zu", k,
                           MOST_ASKED_EXAMPLES, data->matrices.count - 1);
        if (!api_append_text(out, k ? "," : ",\"examples\":[") ||
            !append_example(out, data, (size_t)index, true))
            return false;
    }
    return api_append_text(out, "]");
}

bool api_append_preview(api_buffer *out, const api_training *data, const json_t *examples) {
    const mnpca_matrices *matrices = &data->matrices;
    size_t class_count = data->classes.of ? json_array_size(data->classes.values) : 1;
    api_buffer *room = api_buffer_sized(out->scope, 2 * class_count * sizeof(size_t));
    if (!room)
        return false;
    size_t *sizes = memset(room->data, 0, room->size), *taken = sizes + class_count;
    for (size_t i = 0; i < matrices->count; i++)
        sizes[class_of(data, i)]++;

    json_t *object = json_pack("{sI,so}", "samples", (json_int_t)matrices->count, "input_shape",
                               api_shape_json(matrices->rows, matrices->cols, data->planes));
    json_object_set_new(object, "reading", api_reading_options(data->found.recipe));
    json_object_set_new(object, "columns", api_list_columns(data->found.recipe));
    if (data->targets.width)
        json_object_set_new(object, "targets", json_integer((json_int_t)data->targets.width));
    if (data->test.matrices.count)
        json_object_set_new(object, "test_samples", json_integer((json_int_t)data->test.matrices.count));
    if (!api_append_open_object(out, object) || !append_classes(out, data, sizes))
        return false;
    if (json_array_size(examples) ? !append_asked_examples(out, data, examples)
                                  : !append_examples(out, data, class_count, taken))
        return false;
    return api_append_warnings(out, &(api_model){.warning = ""}, &(api_results){.found = &data->found}) &&
           api_append_text(out, "}\n");
}
