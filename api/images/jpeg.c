/* JPEG, through libjpeg-turbo's TurboJPEG interface, which returns where plain libjpeg would exit. */
#include <stdlib.h>
#include <turbojpeg.h>

#include "api/core/bytes.h"
#include "api/images/image.h"

enum {
    EXIF_MARKER = 0xe1,
    SCAN_MARKER = 0xda,
    END_MARKER = 0xd9,
    FIRST_RESTART = 0xd0,
    LAST_RESTART = 0xd7,
    MARK = 0xff,
    /* A progressive file's coefficients are held whole: two bytes for each of up to four components. */
    WORKING_BYTES_PER_PIXEL = 8,
    LARGEST_BLOCK = 32,
    LARGEST_DIVISOR = 8, /* leaves each block's mean */
    FIRST_TRANSPOSED_ORIENTATION = 5
};

static bool is_jpeg(api_span bytes) {
    return api_starts_with(bytes, "\xff\xd8\xff", 3);
}

/* Where the next marker's last 0xff stands, or the end. Stuffed bytes and restarts are part of a scan. */
static size_t next_marker(api_span bytes, size_t at) {
    for (const char *mark; at + 1 < bytes.size && (mark = memchr(bytes.data + at, MARK, bytes.size - at - 1));
         at++) {
        at = (size_t)(mark - bytes.data);
        unsigned char code = (unsigned char)mark[1];
        if (code && code != MARK && (code < FIRST_RESTART || code > LAST_RESTART))
            return at;
    }
    return bytes.size;
}

/* Finds the orientation. It also closes up any padding between the segments, of which libjpeg warns as it
 * does of damage, and drops what follows the end. */
static void walk_segments(api_span *bytes, api_image *image) {
    size_t kept = 2;
    for (size_t at = next_marker(*bytes, kept), marker = 0; at < bytes->size && marker != END_MARKER;) {
        marker = (unsigned char)bytes->data[at + 1];
        size_t length = marker == END_MARKER ? 0 : api_unsigned_at(*bytes, at + 2, 2, true);
        size_t end = length < bytes->size - at - 2 ? at + 2 + length : bytes->size;
        const api_span segment = {bytes->data + at, end - at};
        if (marker == EXIF_MARKER && !image->orientation && segment.size > 4 &&
            api_starts_with(api_after(segment, 4), "Exif\0", 6))
            image->orientation = api_exif_orientation(api_after(segment, 10));
        size_t next = next_marker(*bytes, end), size = (marker == SCAN_MARKER ? next : end) - at;
        if (kept < at)
            memmove(bytes->data + kept, segment.data, size);
        kept += size;
        at = next;
    }
    bytes->size = kept;
}

/* Some cameras fill the last scan up with zeros. Damage would leave other bytes unread. */
static bool warns_of_last_zeros(tjhandle handle, api_span bytes) {
    static const char start[] = "Corrupt JPEG data: ";
    const char *problem = tjGetErrorStr2(handle);
    if (strncmp(problem, start, strlen(start)) != 0 ||
        !strstr(problem, "extraneous bytes before marker 0xd9"))
        return false;
    size_t unread = strtoul(problem + strlen(start), NULL, 10), zeros = 0;
    while (zeros + 2 < bytes.size && !bytes.data[bytes.size - 3 - zeros])
        zeros++;
    return unread <= zeros;
}

static bool refuse(tjhandle handle, const api_image *image) {
    const char *problem = tjGetErrorStr2(handle);
    if (strcasestr(problem, "memory"))
        return API_NO_MEMORY(&image->scope->fault);
    return api_damaged_image(image, "JPEG", problem);
}

/* Adobe stores each ink inverted, so a colour is its value times that of black. */
static void inks_to_colours(const api_image *image) {
    for (unsigned char *pixel = image->pixels; pixel < image->pixels + image->rows * image->cols * API_RGBA;
         pixel += API_RGBA) {
        for (size_t channel = 0; channel < API_RGB; channel++)
            pixel[channel] = (unsigned char)((pixel[channel] * pixel[API_RGB] + UINT8_MAX / 2) / UINT8_MAX);
        pixel[API_RGB] = UINT8_MAX;
    }
}

static size_t find_divisor(const api_image *image) {
    bool is_transposed = image->orientation >= FIRST_TRANSPOSED_ORIENTATION;
    size_t divisor = image->least_sides[0] ? LARGEST_DIVISOR : 1;
    while (divisor > 1 && (image->rows / divisor < image->least_sides[is_transposed] ||
                           image->cols / divisor < image->least_sides[!is_transposed]))
        divisor /= 2;
    return divisor;
}

static bool decode_pixels(tjhandle handle, api_span bytes, api_image *image) {
    const unsigned char *file = (const unsigned char *)bytes.data;
    int width = 0, height = 0, subsampling = 0, space = 0;
    /* TurboJPEG has no name for sampling such as 4x2, and fails only for that, but decodes it. */
    if (tjDecompressHeader3(handle, file, bytes.size, &width, &height, &subsampling, &space) != 0 &&
        (subsampling >= 0 || space < 0))
        return refuse(handle, image);
    int format = space == TJCS_GRAY                         ? TJPF_GRAY
                 : space == TJCS_CMYK || space == TJCS_YCCK ? TJPF_CMYK
                                                            : TJPF_RGB;
    image->rows = (size_t)height;
    image->cols = (size_t)width;
    image->channels = (size_t)tjPixelSize[format];
    size_t working = WORKING_BYTES_PER_PIXEL * (image->rows + LARGEST_BLOCK) * (image->cols + LARGEST_BLOCK);
    if (!api_make_scaled_pixels(image, find_divisor(image)) ||
        !api_charge(image->scope, (double)working, "the image", "shrink it"))
        return false;
    /* TurboJPEG takes the scale from the size that it is asked for. */
    width = (int)image->cols;
    height = (int)image->rows;
    int flags = TJFLAG_ACCURATEDCT | TJFLAG_LIMITSCANS;
    int status = tjDecompress2(handle, file, bytes.size, image->pixels, width, 0, height, format,
                               flags | TJFLAG_STOPONWARNING);
    if (status != 0 && warns_of_last_zeros(handle, bytes)) {
        tjDecompress2(handle, file, bytes.size, image->pixels, width, 0, height, format, flags);
        status = !warns_of_last_zeros(handle, bytes);
    }
    api_refund(image->scope, working);
    if (status != 0)
        return refuse(handle, image);
    if (format == TJPF_CMYK)
        inks_to_colours(image);
    return true;
}

static bool decode(api_span bytes, api_image *image) {
    tjhandle handle = tjInitDecompress();
    if (!handle)
        return API_NO_MEMORY(&image->scope->fault);
    walk_segments(&bytes, image);
    bool decoded = decode_pixels(handle, bytes, image);
    tjDestroy(handle);
    return decoded;
}

const api_image_decoder api_jpeg = {is_jpeg, decode};
