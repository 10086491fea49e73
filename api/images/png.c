/* PNG, through libspng, which reports every fault by its return value. */
#include <errno.h>
#include <spng.h>

#include "api/core/bytes.h"
#include "api/images/image.h"

enum {
    MOST_CHUNK_BYTES = 16 << 20,  /* of metadata, after inflating */
    WORKING_BYTES_PER_COLUMN = 32 /* its few scan lines */
};

static bool is_png(api_span bytes) {
    return api_starts_with(bytes, "\x89PNG", 4);
}

static bool succeeded(const api_image *image, int status) {
    /* A failed allocation in zlib comes back as a stream error. */
    if (status == SPNG_EMEM || status == SPNG_EZLIB_INIT || (status != SPNG_OK && errno == ENOMEM))
        return API_NO_MEMORY(&image->scope->fault);
    return status == SPNG_OK ||
           api_damaged_image(image, "PNG", status == SPNG_IO_EOF ? "it is cut off" : spng_strerror(status));
}

static bool decode_pixels(spng_ctx *context, api_image *image) {
    struct spng_trns transparency;
    struct spng_ihdr header;
    if (!succeeded(image, spng_get_ihdr(context, &header)))
        return false;
    int status = spng_get_trns(context, &transparency);
    if (status != SPNG_ECHUNKAVAIL && !succeeded(image, status))
        return false;
    bool has_alpha = header.color_type == SPNG_COLOR_TYPE_GRAYSCALE_ALPHA ||
                     header.color_type == SPNG_COLOR_TYPE_TRUECOLOR_ALPHA;
    bool is_opaque = !has_alpha && status == SPNG_ECHUNKAVAIL;
    bool is_plain_grey = header.color_type == SPNG_COLOR_TYPE_GRAYSCALE && header.bit_depth == 8 && is_opaque;
    image->rows = header.height;
    image->cols = header.width;
    image->is_deep = header.bit_depth == 16;
    image->channels = is_plain_grey ? API_GREY : is_opaque && !image->is_deep ? API_RGB : API_RGBA;
    if (!api_make_pixels(image))
        return false;
    size_t working = WORKING_BYTES_PER_COLUMN * image->cols;
    if (!api_charge(image->scope, (double)working, "the image", "shrink it"))
        return false;
    static const int formats[] = {
        [API_GREY] = SPNG_FMT_G8, [API_RGB] = SPNG_FMT_RGB8, [API_RGBA] = SPNG_FMT_RGBA8};
    int format = image->is_deep ? SPNG_FMT_RGBA16 : formats[image->channels];
    size_t size = image->rows * image->cols * image->channels * (1 + image->is_deep);
    status = spng_decode_image(context, image->pixels, size, format, SPNG_DECODE_TRNS);
    api_refund(image->scope, working);
    return succeeded(image, status);
}

/* libspng would inflate and keep them, and refuses a file with too many. */
static void drop_text_chunks(api_span *bytes) {
    enum { SIGNATURE = 8, FRAME = 12 };
    size_t kept = SIGNATURE, at = SIGNATURE;
    while (at + FRAME <= bytes->size) {
        size_t size = FRAME + api_unsigned_at(*bytes, at, 4, true);
        size = size < bytes->size - at ? size : bytes->size - at;
        const api_span type = {bytes->data + at + 4, 4};
        bool is_text = api_is_one_of(type, (const char *const[]){"tEXt", "zTXt", "iTXt", NULL}, NULL);
        if (!is_text && kept < at)
            memmove(bytes->data + kept, bytes->data + at, size);
        kept += is_text ? 0 : size;
        at += size;
    }
    if (kept < at)
        bytes->size = kept;
}

static bool decode(api_span bytes, api_image *image) {
    spng_ctx *context = spng_ctx_new(0);
    if (!context)
        return API_NO_MEMORY(&image->scope->fault);
    drop_text_chunks(&bytes);
    errno = 0;
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    spng_set_crc_action(context, SPNG_CRC_USE, SPNG_CRC_USE);
#endif
    spng_set_chunk_limits(context, MOST_CHUNK_BYTES, MOST_CHUNK_BYTES);
    bool decoded = succeeded(image, spng_set_png_buffer(context, bytes.data, bytes.size)) &&
                   decode_pixels(context, image);
    struct spng_exif exif;
    if (decoded && spng_get_exif(context, &exif) == SPNG_OK)
        image->orientation = api_exif_orientation((api_span){exif.data, exif.length});
    spng_ctx_free(context);
    return decoded;
}

const api_image_decoder api_png = {is_png, decode};
