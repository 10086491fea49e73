#include "api/codecs/arrays/image_file.h"

#include "api/codecs/reading/format.h"
#include "api/codecs/shaping/colour.h"
#include "api/codecs/shaping/common_size.h"
#include "api/codecs/text/unreadable.h"

/* An image that is resized at once may be this many times the largest matrix: 64 megapixels by default. */
enum { PIXELS_PER_CELL = 4 };
/* A scaled JPEG's sides stay so many times the resized ones, which keeps it close to the area average. They
 * never go below that for a picture's usual size, so that a fit reads a file alike before and after it
 * settles its size. */
enum { SCALED_PER_KEPT = 3 };

static const api_image_decoder *find_decoder(api_span bytes) {
    static const api_image_decoder *const decoders[] = {&api_png, &api_jpeg, &api_bmp, &api_netpbm, NULL};
    const api_image_decoder *const *decoder = decoders;
    while (*decoder && !(*decoder)->recognises(bytes))
        decoder++;
    return *decoder;
}

bool api_is_image(api_span bytes) {
    return find_decoder(bytes) != NULL;
}

static bool scales_jpeg(api_reading *reading) {
    if (reading->options->jpeg)
        return reading->options->jpeg == API_JPEG_SCALED;
    return api_is_auto(reading->options) || api_remembers(reading, "jpeg", "scaled");
}

api_image api_wanted_image(const api_stack *stack, const char *name) {
    api_reading *reading = stack->reading;
    bool is_resized = stack->resizes || stack->sizes;
    api_image image = {.scope = reading->scope,
                       .name = name,
                       .most_pixels = reading->scope->limits->matrix * (is_resized ? PIXELS_PER_CELL : 1)};
    for (int axis = 0; axis < 2 && is_resized && scales_jpeg(reading); axis++) {
        size_t side =
            stack->resizes && stack->shape[axis] > API_PICTURE_SIDE ? stack->shape[axis] : API_PICTURE_SIDE;
        image.least_sides[axis] = SCALED_PER_KEPT * side;
    }
    return image;
}

bool api_decode_image(api_span bytes, api_image *image) {
    const api_image_decoder *decoder = find_decoder(bytes);
    if (decoder)
        return decoder->decode(bytes, image);
    const char *what = api_name_binary(bytes) ? api_name_binary(bytes) : api_name_text(bytes);
    return API_BAD(
        image->scope, "malformed_image", image->name, "%.200s is %s", image->name,
        what ? what : "not a PNG, JPEG, BMP, PGM or PPM image, or is damaged; save it again, or remove it");
}

bool api_add_image(api_stack *stack, const char *name, api_span bytes) {
    api_scope *scope = stack->reading->scope;
    unsigned held = api_buffers_held(scope);
    api_image image = api_wanted_image(stack, name);
    bool added = api_decode_image(bytes, &image) && api_stack_image(stack, &image);
    api_free_since(scope, held);
    return added;
}

static bool read_image(api_reading *reading, api_span bytes, api_tensor *tensor) {
    api_stack stack;
    return api_stack_start(reading, &stack) && api_add_image(&stack, "the body", bytes) &&
           api_stack_finish(&stack, tensor);
}

const api_format api_image_file = {
    .name = "an image", .expands = true, .recognises = api_is_image, .read = read_image};
