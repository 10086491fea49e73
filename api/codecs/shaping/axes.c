#include "api/codecs/shaping/axes.h"

#include <stdio.h>

#include "api/codecs/shaping/colour.h"
#include "api/codecs/shaping/given_size.h"

enum {
    SHAPE_TEXT_SIZE = 96,
    LEAST_IMAGE_SIDE = 8 /* smaller stacks are too common to draw a warning by their shape */
};

typedef struct {
    api_reading *reading;
    const api_tensor *tensor;
    api_axis axes[API_MAX_RANK]; /* a single row has a first axis of 1 */
    const size_t *shape;         /* that the matrices must have, or NULL */
    bool takes_any_shape;        /* the model resizes */
} finder;

static mnpca_matrices view(const finder *f, api_axis samples, api_axis rows, api_axis cols) {
    return (mnpca_matrices){f->tensor->data, f->tensor->type, samples.size,
                            rows.size,       cols.size,       {samples.stride, rows.stride, cols.stride}};
}

static bool has_shape(api_axis rows, api_axis cols, const size_t *shape) {
    return shape && rows.size == shape[0] && cols.size == shape[1];
}

static const char *shape_text(const api_tensor *tensor, char text[SHAPE_TEXT_SIZE]) {
    for (size_t i = 0, used = 0; i < tensor->rank; i++)
        used +=
            (size_t)snprintf(text + used, SHAPE_TEXT_SIZE - used, "%s%zu", i ? " x " : "", tensor->shape[i]);
    return text;
}

static bool refuse_shape(const finder *f, const char *hint) {
    char text[SHAPE_TEXT_SIZE] = "";
    const size_t *shape = f->shape;
    if (!shape)
        return API_BAD(f->reading->scope, "wrong_shape", "matrices",
                       "matrices has shape %s, expected n x rows x columns%s", shape_text(f->tensor, text),
                       hint);
    return API_BAD(f->reading->scope, "wrong_shape", "matrices",
                   "matrices has shape %s, expected matrices of %zu x %zu or rows of %zu numbers%s",
                   shape_text(f->tensor, text), shape[0], shape[1], shape[0] * shape[1], hint);
}

/* Whether the samples are along the last axis, given which of the two ends would suit the shape. */
static bool has_samples_last(const finder *f, bool first_suits, bool last_suits) {
    api_reading *reading = f->reading;
    const api_tensor *tensor = f->tensor;
    if (tensor->rank == 1)
        return false;
    if (reading->options->sample_axis)
        return reading->options->sample_axis == API_SAMPLES_LAST;
    size_t first = tensor->shape[0], last = tensor->shape[tensor->rank - 1];
    if (tensor->origin == API_FROM_MATLAB) {
        size_t labels =
            json_array_size(reading->options->labels ? reading->options->labels : reading->options->targets);
        if (first_suits != last_suits)
            return last_suits;
        return first != last && (labels == first || labels == last) ? labels == last : tensor->rank > 2;
    }
    if (!last_suits || !api_remembers(reading, "sample_axis", "last"))
        return false;
    return !first_suits || f->takes_any_shape || last == mnpca_samples(reading->model);
}

static bool unfolds_by_column(const finder *f) {
    api_reading *reading = f->reading;
    size_t order = reading->options->order;
    if (order)
        api_remember(reading, "order", json_string(order == API_ORDER_COLUMN ? "column" : "row"));
    if (order || api_remembered(reading, "order"))
        return order ? order == API_ORDER_COLUMN : api_remembers(reading, "order", "column");
    return f->tensor->origin == API_FROM_MATLAB;
}

static bool note_samples_last(const finder *f, bool last) {
    if (last && f->tensor->origin != API_FROM_MATLAB)
        api_remember(f->reading, "sample_axis", json_string("last"));
    return last;
}

static const char *flat_hint(const finder *f, api_axis cells) {
    const size_t *shape = f->shape;
    const api_axis *grid = f->axes;
    if (has_shape(grid[1], grid[0], shape))
        return "; it looks transposed";
    if (f->tensor->origin == API_FROM_TABLE && cells.size > shape[0] * shape[1] &&
        cells.size < 2 * shape[0] * shape[1])
        return "; if one column holds labels, name it in label_column, and name others in group_column or "
               "skip_columns";
    if (grid[0].size > grid[1].size && (grid[1].size == shape[0] || grid[1].size == shape[1]))
        return "; if each row is a time step, give window=steps in place of shape";
    return "";
}

/* MATLAB data sets commonly hold square images as rows, without their shape. */
static bool guess_square(finder *f, size_t cells, size_t square[2]) {
    square[0] = square[1] = (size_t)round(sqrt((double)cells));
    if (f->tensor->origin != API_FROM_MATLAB || square[0] < 2 || square[0] * square[1] != cells)
        return false;
    api_warn(f->reading->found,
             "each %zu numbers were taken as a matrix of %zu x %zu; give shape if they are not", cells,
             square[0], square[1]);
    f->shape = square;
    return true;
}

/* One matrix, or a flattened matrix a sample. */
static bool read_flat(finder f, mnpca_matrices *matrices) {
    const api_axis *grid = f.axes;
    size_t wanted = f.shape ? f.shape[0] * f.shape[1] : 0, square[2];
    bool last = has_samples_last(&f, grid[1].size == wanted, grid[0].size == wanted);
    api_axis samples = grid[last], cells = grid[!last];
    if (!f.shape && !guess_square(&f, cells.size, square))
        return API_BAD(
            f.reading->scope, f.tensor->rank == 2 ? "too_few_matrices" : "wrong_shape", "matrices",
            "matrices is a single array of %zu x %zu, but a fit needs at least 2 matrices; if each row is a "
            "flattened matrix, give shape=rows,columns, and if it is a time step, window=steps",
            grid[0].size, grid[1].size);
    const size_t *shape = f.shape;
    bool from_table = f.tensor->origin == API_FROM_TABLE;
    /* A row sent to a model of columns is more likely transposed than flattened. */
    bool may_be_flat =
        f.reading->options->shape[0] || from_table || f.tensor->rank == 1 || (shape[0] > 1 && shape[1] > 1);
    bool is_flat = may_be_flat && cells.size == shape[0] * shape[1];
    if (has_shape(grid[0], grid[1], shape) || (!is_flat && f.takes_any_shape && !from_table)) {
        *matrices = view(&f, (api_axis){1, 0}, grid[0], grid[1]);
        return true;
    }
    if (!is_flat)
        return refuse_shape(&f, flat_hint(&f, cells));
    note_samples_last(&f, last);
    bool by_column = unfolds_by_column(&f);
    if (last && f.tensor->column_major && !by_column && !f.reading->options->order &&
        !api_remembered(f.reading, "order"))
        api_warn(f.reading->found, "each column was unfolded row by row; if it comes from MATLAB or R, give "
                                   "order=column, and otherwise order=row");
    *matrices = view(&f, samples, (api_axis){shape[0], (by_column ? 1 : shape[1]) * cells.stride},
                     (api_axis){shape[1], (by_column ? shape[0] : 1) * cells.stride});
    return true;
}

static bool check_plane_size(const finder *f, const mnpca_matrices *planes) {
    const size_t *model = f->reading->model_shape;
    if (!api_check_planes(f->reading, "matrices", planes->count))
        return false;
    if (!model || f->takes_any_shape ||
        (planes->rows == model[0] && planes->cols * planes->count == model[1]))
        return true;
    return API_BAD(
        f->reading->scope, "wrong_shape", "matrices",
        "matrices are %zu x %zu, but the model takes %zu x %zu; a model fitted with resize takes any size",
        planes->rows, planes->cols, model[0], model[1] / planes->count);
}

/* `image` is an image's three axes, with the channels last or first. */
static bool read_colour(const finder *f, api_axis samples, const api_axis *image, mnpca_matrices *matrices) {
    mnpca_matrices planes;
    if (!api_split_channels(f->reading, f->tensor, image, &planes))
        return false;
    if (api_channel_choice(f->reading) == API_CHANNELS_KEEP)
        return check_plane_size(f, &planes) && api_keep_channels(f->reading, &planes, samples, matrices);
    api_stack stack;
    if (!api_stack_start(f->reading, &stack))
        return false;
    for (size_t i = 0; i < samples.size; i++) {
        char name[API_ITEM_NAME_SIZE];
        snprintf(name, sizeof name, "matrices[%zu]", i);
        planes.data = f->tensor->data + i * samples.stride * mnpca_type_size(planes.type);
        if (!api_stack_planes(&stack, name, &planes))
            return false;
    }
    api_tensor joined;
    if (!api_stack_finish(&stack, &joined))
        return false;
    *matrices = (mnpca_matrices){.data = joined.data,
                                 .type = joined.type,
                                 .count = stack.count,
                                 .rows = joined.shape[1],
                                 .cols = joined.shape[2]};
    return true;
}

static bool is_colour_count(size_t size) {
    return size == API_RGB || size == API_RGBA;
}

static bool read_four_axes(const finder *f, mnpca_matrices *matrices) {
    const api_axis *axes = f->axes;
    bool first_suits = has_shape(axes[1], axes[2], f->shape) || has_shape(axes[2], axes[3], f->shape);
    bool last = note_samples_last(f, has_samples_last(f, first_suits, !first_suits && f->shape));
    const api_axis samples = axes[last ? 3 : 0], *rest = axes + !last;
    bool channel_first = rest[0].size == 1 && (rest[2].size != 1 || has_shape(rest[1], rest[2], f->shape));
    if (!channel_first && rest[2].size != 1) {
        if (api_channel_choice(f->reading))
            return read_colour(f, samples, rest, matrices);
        return refuse_shape(f, "; a channel axis must have length 1, unless you give channels=grey or "
                               "channels=stack, or method=auto");
    }
    rest += channel_first;
    *matrices = view(f, samples, rest[0], rest[1]);
    if (!f->shape || f->takes_any_shape || has_shape(rest[0], rest[1], f->shape))
        return true;
    return refuse_shape(f, has_shape(rest[1], rest[0], f->shape) ? "; they look transposed" : "");
}

/* Nothing but the shape says how a fit's stack lies, so a shape that is usual for another layout is pointed
 * out. */
static void warn_of_other_layouts(const finder *f) {
    const size_t *size = f->tensor->shape;
    bool is_square = size[0] == size[1] && size[0] >= LEAST_IMAGE_SIDE && size[2] != size[0];
    bool is_picture =
        f->tensor->type == MNPCA_UINT8 && size[0] >= LEAST_IMAGE_SIDE && size[1] >= LEAST_IMAGE_SIDE;
    if (is_colour_count(size[2]) && (is_square || is_picture))
        api_warn(f->reading->found,
                 "%zu x %zu x %zu was read as %zu matrices, but looks like one colour image; send a stack of "
                 "images with channels=grey, or sample_axis=first if it is right",
                 size[0], size[1], size[2], size[0]);
    else if (is_square || (f->tensor->column_major && size[2] > size[0] && size[2] > size[1]))
        api_warn(
            f->reading->found,
            "%zu x %zu x %zu was read as %zu matrices; if it is %zu of %zu x %zu, give sample_axis=last, "
            "and otherwise sample_axis=first",
            size[0], size[1], size[2], size[0], size[2], size[0], size[1]);
}

static bool read_three_axes(const finder *f, mnpca_matrices *matrices) {
    const api_axis *axes = f->axes;
    const api_options *options = f->reading->options;
    bool first_suits = has_shape(axes[1], axes[2], f->shape),
         last_suits = has_shape(axes[0], axes[1], f->shape);
    bool may_be_colour =
        f->reading->model_shape && !first_suits && !options->sample_axis && is_colour_count(axes[2].size);
    if (may_be_colour && api_channel_choice(f->reading))
        return read_colour(f, (api_axis){1, 0}, axes, matrices);
    bool is_lone = axes[2].size == 1 && last_suits && !first_suits;
    bool last =
        is_lone || note_samples_last(f, has_samples_last(f, first_suits,
                                                         last_suits || (f->takes_any_shape && !first_suits)));
    const api_axis *rest = axes + !last;
    *matrices = view(f, axes[last ? 2 : 0], rest[0], rest[1]);
    if (!f->shape && !options->sample_axis && !options->labels && !options->targets &&
        f->tensor->origin != API_FROM_MATLAB)
        warn_of_other_layouts(f);
    if (!f->shape || f->takes_any_shape || (last ? last_suits : first_suits))
        return true;
    if (has_shape(rest[1], rest[0], f->shape))
        return refuse_shape(f, "; they look transposed");
    return refuse_shape(f, last_suits ? "; if the last axis counts them, give sample_axis=last" : "");
}

/* For a model of several planes. Resizing must not hide that an array has only one. */
static bool read_planes(finder f, size_t planes, mnpca_matrices *matrices) {
    const api_axis *axes = f.axes;
    const size_t *stacked = f.reading->model_shape, plane[2] = {stacked[0], stacked[1] / planes};
    size_t rank = f.tensor->rank;
    f.shape = plane;
    if (rank == API_MAX_RANK) {
        bool first_suits = has_shape(axes[1], axes[2], plane) || has_shape(axes[2], axes[3], plane);
        bool last = has_samples_last(&f, first_suits, !first_suits);
        return read_colour(&f, axes[last ? 3 : 0], axes + !last, matrices);
    }
    if (rank > 1 && has_shape(axes[rank - 2], axes[rank - 1], stacked)) {
        *matrices = view(&f, rank == 3 ? axes[0] : (api_axis){1, 0}, axes[rank - 2], axes[rank - 1]);
        return true;
    }
    if (rank == 3 && (axes[0].size == planes || axes[2].size == planes))
        return read_colour(&f, (api_axis){1, 0}, axes, matrices);
    char text[SHAPE_TEXT_SIZE] = "";
    return API_BAD(f.reading->scope, "wrong_shape", "matrices",
                   "matrices has shape %s, expected n x %zu x %zu x %zu, or the same with the channels first",
                   shape_text(f.tensor, text), plane[0], plane[1], planes);
}

/* Flat rows that unfold to three sides; `shape` is optional for a model, so other widths are left alone. */
static bool holds_cubes(const finder *f, const size_t cube[3]) {
    size_t cells = cube[0] * cube[1] * cube[2];
    return f->tensor->rank <= 2 && (f->axes[0].size == cells || f->axes[1].size == cells);
}

static bool read_cubes(const finder *f, const size_t cube[3], mnpca_matrices *matrices) {
    api_reading *reading = f->reading;
    size_t cells = cube[0] * cube[1] * cube[2];
    bool last = note_samples_last(f, has_samples_last(f, f->axes[1].size == cells, f->axes[0].size == cells));
    if (f->axes[!last].size != cells)
        return refuse_shape(f, "; if the last axis counts them, give sample_axis=last");
    api_remember(reading, "shape",
                 json_pack("[III]", (json_int_t)cube[0], (json_int_t)cube[1], (json_int_t)cube[2]));
    api_axis image[3];
    bool by_column = unfolds_by_column(f);
    for (size_t i = 0, stride = f->axes[!last].stride; i < 3; i++) {
        size_t axis = by_column ? i : 2 - i;
        image[axis] = (api_axis){cube[axis], stride};
        stride *= cube[axis];
    }
    if (cube[0] == 1 || cube[2] == 1) {
        *matrices = view(f, f->axes[last], image[cube[0] == 1], image[1 + (cube[0] == 1)]);
        return true;
    }
    if (!api_channel_choice(reading) && !reading->model_shape)
        api_warn(reading->found, "the rows' colour was dropped; method=auto keeps it, or give "
                                 "channels=stack, or channels=grey if it does not matter");
    return read_colour(f, f->axes[last], image, matrices);
}

static bool read_axes(const finder *f, mnpca_matrices *matrices) {
    const api_tensor *tensor = f->tensor;
    if (tensor->origin == API_FROM_WINDOWS) {
        *matrices = view(f, (api_axis){tensor->shape[0], MNPCA_LISTED},
                         (api_axis){tensor->shape[1], tensor->strides[0]},
                         (api_axis){tensor->shape[2], tensor->strides[1]});
        return true;
    }
    if (f->tensor->origin == API_FROM_ITEMS) {
        *matrices = view(f, f->axes[0], f->axes[1], f->axes[2]);
        return true;
    }
    size_t cube[3];
    if (api_expected_cube(f->reading, cube) && holds_cubes(f, cube))
        return read_cubes(f, cube, matrices);
    if (f->reading->options->cube[0])
        return API_BAD(f->reading->scope, "wrong_shape", "matrices",
                       "a shape of three sides is for flat rows, here of %zu numbers each, and these are "
                       "not; leave it out, or name other columns in label_column or skip_columns",
                       cube[0] * cube[1] * cube[2]);
    if (f->reading->model_shape && api_expected_planes(f->reading) > 1)
        return read_planes(*f, api_expected_planes(f->reading), matrices);
    if (f->tensor->rank <= 2)
        return read_flat(*f, matrices);
    return f->tensor->rank == 3 ? read_three_axes(f, matrices) : read_four_axes(f, matrices);
}

bool api_find_matrices(api_reading *reading, const api_tensor *tensor, mnpca_matrices *matrices) {
    api_scope *scope = reading->scope;
    if (!api_check_numbers(scope, tensor))
        return false;
    size_t resized[2] = {0};
    bool resizes = api_resizes(reading, resized);
    finder f = {.reading = reading,
                .tensor = tensor,
                .shape = api_expected_shape(reading),
                .takes_any_shape = resizes && reading->model_shape && !reading->options->shape[0]};
    f.axes[0] = (api_axis){1, 0};
    api_list_axes(tensor, f.axes + (tensor->rank == 1));
    if (!read_axes(&f, matrices))
        return false;
    size_t planes = api_expected_planes(reading);
    /* A stack has seen its matrices' own sizes, and resized them. */
    bool is_as_given = tensor->origin != API_FROM_ITEMS && planes <= 1 && !reading->state.is_member;
    const size_t size[2] = {matrices->rows, matrices->cols};
    if (resizes && is_as_given)
        (reading->model_shape ? api_check_given_size : api_remember_size)(reading, size);
    return api_check_cells(scope, matrices->rows, matrices->cols) &&
           api_check_cells(scope, resized[0], resized[1] * (planes ? planes : 1));
}
