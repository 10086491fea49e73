#include "api/codecs/arrays/image_file.h"

#include "api/codecs/reading/format.h"
#include "api/codecs/shaping/colour.h"
#include "api/codecs/text/unreadable.h"

/* An image that is resized at once may be this many times the largest matrix: 64 megapixels by default. */
enum { PIXELS_PER_CELL = 4 };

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

bool api_add_image(api_stack *stack, const char *name, api_span bytes) {
    api_scope *scope = stack->reading->scope;
    const api_image_decoder *decoder = find_decoder(bytes);
    if (!decoder) {
        const char *what = api_name_binary(bytes) ? api_name_binary(bytes) : api_name_text(bytes);
        return API_BAD(
            scope, "malformed_image", name, "%.200s is %s", name,
            what ? what
                 : "not a PNG, JPEG, BMP, PGM or PPM image, or is damaged; save it again, or remove it");
    }
    unsigned held = api_buffers_held(scope);
    api_image image = {.scope = scope,
                       .name = name,
                       .most_pixels =
                           scope->limits->matrix * (stack->resizes || stack->sizes ? PIXELS_PER_CELL : 1)};
    bool added = decoder->decode(bytes, &image) && api_stack_image(stack, &image);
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
