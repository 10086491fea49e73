#include "api/codecs/shaping/colour.h"

/* ITU-R BT.601, in thousandths, so that a grey pixel keeps its value exactly. */
enum { RED_SHARE = 299, GREEN_SHARE = 587, BLUE_SHARE = 114 };
#define ALL_SHARES 1000.0

/* An image has colour if one pixel in so many has channels that differ by one in so many of white. A JPEG of
 * grey has less. */
enum { COLOURED_ONE_IN = 200, TINT_ONE_IN = 24 };

static double luma(double red, double green, double blue) {
    return (RED_SHARE * red + GREEN_SHARE * green + BLUE_SHARE * blue) / ALL_SHARES;
}

size_t api_channel_choice(api_reading *reading) {
    if (reading->options->channels)
        return reading->options->channels;
    if (api_expected_planes(reading) > 1 || api_is_auto(reading->options))
        return API_CHANNELS_KEEP;
    if (api_remembers(reading, "channels", "stack"))
        return API_CHANNELS_STACK;
    return api_remembers(reading, "channels", "grey") ? API_CHANNELS_GREY : 0;
}

static size_t choose_channels(api_stack *stack) {
    static const char *const words[] = {"grey", "grey", "stack", "keep"};
    size_t choice = api_channel_choice(stack->reading);
    if (!stack->count)
        api_remember(stack->reading, "channels", json_string(words[choice]));
    return choice ? choice : API_CHANNELS_GREY;
}

/* The first image's depth sets the scale for the others, and for the model's later ones. */
static double white_level(api_stack *stack, const api_image *image) {
    api_reading *reading = stack->reading;
    if (!stack->white)
        stack->white = api_remembered_count(reading, "white");
    if (!stack->white) {
        stack->white = image->is_deep ? UINT16_MAX : UINT8_MAX;
        api_remember(reading, "white", json_integer((json_int_t)stack->white));
    }
    return (double)stack->white;
}

/* The steps through the stored pixels along the rows and columns of the upright image. */
typedef struct {
    size_t shape[2];
    ptrdiff_t first, steps[2];
} upright;

static upright stand_up(const api_image *image) {
    static const struct {
        bool transposed, from_bottom, from_right;
    } orientations[] = {[2] = {false, false, true}, [3] = {false, true, true}, [4] = {false, true, false},
                        [5] = {true, false, false}, [6] = {true, true, false}, [7] = {true, true, true},
                        [8] = {true, false, true}};
    bool transposed = orientations[image->orientation].transposed;
    ptrdiff_t down = (ptrdiff_t)image->cols, across = 1;
    upright view = {0};
    if (orientations[image->orientation].from_bottom) {
        view.first += (ptrdiff_t)(image->rows - 1) * down;
        down = -down;
    }
    if (orientations[image->orientation].from_right) {
        view.first += (ptrdiff_t)image->cols - 1;
        across = -1;
    }
    view.shape[transposed] = image->rows;
    view.shape[!transposed] = image->cols;
    view.steps[transposed] = down;
    view.steps[!transposed] = across;
    return view;
}

static double sample_at(const api_image *image, size_t index) {
    if (!image->is_deep)
        return image->pixels[index];
    uint16_t sample = 0;
    memcpy(&sample, image->pixels + index * sizeof sample, sizeof sample);
    return sample;
}

static void read_colour(const api_image *image, size_t pixel, double white, double colour[API_RGB]) {
    double own_white = image->is_deep ? UINT16_MAX : UINT8_MAX;
    size_t first = pixel * image->channels;
    double opacity = image->channels == API_RGBA ? sample_at(image, first + API_RGB) : own_white;
    for (size_t channel = 0; channel < API_RGB; channel++) {
        colour[channel] = sample_at(image, first + (image->channels == API_GREY ? 0 : channel));
        if (opacity < own_white)
            colour[channel] = own_white - (own_white - colour[channel]) * opacity / own_white;
        if (white != own_white)
            colour[channel] = colour[channel] * white / own_white;
    }
}

/* The usual photograph: eight bits of colour, without alpha, to grey. */
static void write_lumas(const api_image *image, const upright *view, double *out) {
    for (size_t row = 0; row < view->shape[0]; row++) {
        ptrdiff_t pixel = view->first + (ptrdiff_t)row * view->steps[0];
        for (size_t col = 0; col < view->shape[1]; col++, pixel += view->steps[1]) {
            const unsigned char *colour = image->pixels + pixel * API_RGB;
            *out++ = (RED_SHARE * colour[0] + GREEN_SHARE * colour[1] + BLUE_SHARE * colour[2]) / ALL_SHARES;
        }
    }
}

/* The same photograph, to three planes of bytes. */
static void write_planes(const api_image *image, const upright *view, unsigned char *out) {
    size_t cols = view->shape[1];
    for (size_t row = 0; row < view->shape[0]; row++, out += API_RGB * cols) {
        const unsigned char *colour =
            image->pixels + (view->first + (ptrdiff_t)row * view->steps[0]) * API_RGB;
        for (size_t col = 0; col < cols; col++)
            for (size_t plane = 0; plane < API_RGB; plane++)
                out[plane * cols + col] =
                    colour[(ptrdiff_t)col * view->steps[1] * API_RGB + (ptrdiff_t)plane];
    }
}

static void write_matrix(const api_image *image, const upright *view, double white, size_t planes,
                         double *out) {
    size_t cols = view->shape[1];
    for (size_t row = 0; row < view->shape[0]; row++, out += planes * cols)
        for (size_t col = 0; col < cols; col++) {
            double colour[API_RGB];
            ptrdiff_t pixel = view->first + (ptrdiff_t)row * view->steps[0] + (ptrdiff_t)col * view->steps[1];
            read_colour(image, (size_t)pixel, white, colour);
            if (planes == 1)
                colour[0] = luma(colour[0], colour[1], colour[2]);
            for (size_t plane = 0; plane < planes; plane++)
                out[plane * cols + col] = colour[plane];
        }
}

static bool has_colour(const api_image *image) {
    enum { MOST_LOOKED_AT = 4096 };
    size_t pixels = image->rows * image->cols, step = pixels / MOST_LOOKED_AT | 1, coloured = 0;
    for (size_t pixel = 0; pixel < pixels && image->channels != API_GREY; pixel += step) {
        double colour[API_RGB];
        read_colour(image, pixel, 1, colour);
        coloured += TINT_ONE_IN * fmax(fabs(colour[0] - colour[1]), fabs(colour[2] - colour[1])) > 1;
    }
    return COLOURED_ONE_IN * coloured * step > pixels;
}

static void look_for_colour(api_stack *stack, const api_image *image) {
    api_reading *reading = stack->reading;
    if (reading->model_shape || reading->options->channels || stack->has_colour)
        return;
    stack->has_colour = has_colour(image);
    if (stack->has_colour && !api_channel_choice(reading))
        api_warn(reading->found,
                 "images such as %.128s have colour, which was dropped; method=auto keeps it, or give "
                 "channels=stack, or channels=grey if it does not matter",
                 image->name);
}

bool api_stack_image(api_stack *stack, const api_image *image) {
    size_t choice = choose_channels(stack), planes = choice == API_CHANNELS_GREY ? 1 : API_RGB;
    if (!stack->count && image->least_sides[0])
        api_remember(stack->reading, "jpeg", json_string("scaled"));
    look_for_colour(stack, image);
    double white = white_level(stack, image);
    const upright view = stand_up(image);
    mnpca_matrices matrix = {.data = image->pixels,
                             .type = MNPCA_UINT8,
                             .count = 1,
                             .rows = view.shape[0],
                             .cols = planes * view.shape[1]};
    if (planes == 1 && image->channels == API_GREY && !image->is_deep && white == UINT8_MAX &&
        image->orientation <= 1)
        return api_stack_add(stack, image->name, &matrix);
    bool is_usual = image->channels == API_RGB && !image->is_deep && white == UINT8_MAX;
    matrix.type = is_usual && planes == API_RGB ? MNPCA_UINT8 : MNPCA_FLOAT64;
    api_buffer *room =
        api_buffer_sized(image->scope, matrix.rows * matrix.cols * mnpca_type_size(matrix.type));
    if (!room)
        return false;
    if (!is_usual)
        write_matrix(image, &view, white, planes, (double *)(void *)room->data);
    else if (planes == 1)
        write_lumas(image, &view, (double *)(void *)room->data);
    else
        write_planes(image, &view, (unsigned char *)room->data);
    matrix.data = room->data;
    bool added = api_stack_add_planes(stack, image->name, &matrix, choice == API_CHANNELS_KEEP ? planes : 1);
    api_buffer_free(room);
    return added;
}

/* Side by side and resized, another number of channels would pass unseen. */
static void watch_channels(api_stack *stack, size_t count) {
    size_t usual = api_remembered_count(stack->reading, "stacked_channels");
    if (!stack->count && stack->resizes)
        api_remember(stack->reading, "stacked_channels", json_integer((json_int_t)count));
    if (usual && count != usual)
        api_warn(stack->reading->found,
                 "matrices have %zu channels, but the training data had %zu; resize mixes them, so send the "
                 "same ones",
                 count, usual);
}

bool api_stack_planes(api_stack *stack, const char *name, const mnpca_matrices *planes) {
    api_scope *scope = stack->reading->scope;
    size_t choice = choose_channels(stack);
    bool stacks = choice != API_CHANNELS_GREY;
    size_t count = stacks ? planes->count : API_RGB, cols = planes->cols, cells = planes->rows * cols;
    if (!stacks && planes->count != API_RGB && planes->count != API_RGBA)
        return API_BAD(scope, "wrong_shape", name,
                       "%.128s has %zu channels, and channels=grey takes 3 or 4; give channels=stack", name,
                       planes->count);
    if (choice == API_CHANNELS_STACK)
        watch_channels(stack, count);
    api_buffer *room = api_buffer_sized(scope, (count + (stacks ? count : 1)) * cells * sizeof(double));
    if (!room)
        return false;
    double *apart = (double *)(void *)room->data, *joined = apart + count * cells;
    for (size_t plane = 0; plane < count; plane++)
        mnpca_read_matrix(planes, plane, apart + plane * cells);
    for (size_t k = 0; k < cells && !stacks; k++)
        joined[k] = luma(apart[k], apart[cells + k], apart[2 * cells + k]);
    for (size_t line = 0; line < planes->rows * count && stacks; line++)
        memcpy(joined + line * cols, apart + line % count * cells + line / count * cols,
               cols * sizeof(double));
    const mnpca_matrices matrix = {
        .data = joined, .count = 1, .rows = planes->rows, .cols = stacks ? count * cols : cols};
    bool added = api_stack_add_planes(stack, name, &matrix, choice == API_CHANNELS_KEEP ? count : 1);
    api_buffer_free(room);
    return added;
}

/* API_CHANNELS_FIRST or API_CHANNELS_LAST; 0 if the shape does not tell. */
static size_t find_channel_axis(api_reading *reading, size_t first, size_t middle, size_t last) {
    size_t planes = api_expected_planes(reading);
    if (reading->options->channel_axis)
        return reading->options->channel_axis;
    if (api_channel_choice(reading) != API_CHANNELS_KEEP)
        return last > API_RGBA && first < last ? API_CHANNELS_FIRST : API_CHANNELS_LAST;
    if (planes && (first == planes) != (last == planes))
        return first == planes ? API_CHANNELS_FIRST : API_CHANNELS_LAST;
    if (api_remembered(reading, "channel_axis"))
        return api_remembers(reading, "channel_axis", "first") ? API_CHANNELS_FIRST : API_CHANNELS_LAST;
    if ((first <= API_RGBA) != (last <= API_RGBA))
        return first <= API_RGBA ? API_CHANNELS_FIRST : API_CHANNELS_LAST;
    if ((first == middle) != (last == middle))
        return last == middle ? API_CHANNELS_FIRST : API_CHANNELS_LAST;
    return 0;
}

bool api_split_channels(api_reading *reading, const api_tensor *tensor, const api_axis image[3],
                        mnpca_matrices *planes) {
    size_t axis = find_channel_axis(reading, image[0].size, image[1].size, image[2].size);
    if (!axis)
        return API_BAD(reading->scope, "ambiguous_channels", "channel_axis",
                       "each sample is %zu x %zu x %zu, so its channels may be the first axis or the last; "
                       "give channel_axis=first or channel_axis=last",
                       image[0].size, image[1].size, image[2].size);
    bool is_first = axis == API_CHANNELS_FIRST;
    if (api_channel_choice(reading) == API_CHANNELS_KEEP)
        api_remember(reading, "channel_axis", json_string(is_first ? "first" : "last"));
    const api_axis channels = image[is_first ? 0 : 2], *sides = image + is_first;
    *planes =
        (mnpca_matrices){tensor->data,  tensor->type,  channels.size,
                         sides[0].size, sides[1].size, {channels.stride, sides[0].stride, sides[1].stride}};
    return true;
}

bool api_stack_item(api_stack *stack, const char *name, const api_tensor *item) {
    api_axis axes[API_MAX_RANK] = {{1, 0}};
    api_list_axes(item, axes + (item->rank == 1));
    mnpca_matrices view = {item->data,   item->type,   1,
                           axes[0].size, axes[1].size, {0, axes[0].stride, axes[1].stride}};
    if (item->rank <= 2)
        return api_stack_add(stack, name, &view);
    if (!api_channel_choice(stack->reading))
        return API_BAD(stack->reading->scope, "wrong_shape", name,
                       "%.128s has three axes; give channels=grey or channels=stack, or method=auto", name);
    return api_split_channels(stack->reading, item, axes, &view) && api_stack_planes(stack, name, &view);
}

/* A size that the compiler knows makes each copy one move. */
static inline void copy_cells(const char *from, size_t step, size_t count, size_t size, char *to) {
    for (size_t k = 0; k < count; k++)
        memcpy(to + k * size, from + k * step * size, size);
}

bool api_keep_channels(api_reading *reading, const mnpca_matrices *planes, api_axis samples,
                       mnpca_matrices *matrices) {
    api_scope *scope = reading->scope;
    size_t size = mnpca_type_size(planes->type), count = planes->count, lines = planes->rows * count;
    if (!api_check_planes(reading, "matrices", count) ||
        (!reading->model_shape &&
         !api_fill_in(scope, reading->options, MNPCA_PLANES, (double)count, (double)count)))
        return false;
    api_buffer *room = api_buffer_sized(scope, samples.size * lines * planes->cols * size);
    if (!room)
        return false;
    *matrices = (mnpca_matrices){.data = room->data,
                                 .type = planes->type,
                                 .count = samples.size,
                                 .rows = planes->rows,
                                 .cols = count * planes->cols};
    char *to = room->data;
    for (size_t line = 0; line < samples.size * lines; line++, to += planes->cols * size) {
        size_t first = line / lines * samples.stride + line % count * planes->strides[0] +
                       line % lines / count * planes->strides[1];
        const char *from = (const char *)planes->data + first * size;
        if (size == 1)
            copy_cells(from, planes->strides[2], planes->cols, 1, to);
        else
            copy_cells(from, planes->strides[2], planes->cols, size, to);
        if (!api_checkpoint(scope, planes->cols * size))
            return false;
    }
    return true;
}
