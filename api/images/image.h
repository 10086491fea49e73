/* Image files, decoded to pixels. A decoder checks the size that a file states before it allocates anything.
 */
#pragma once

#include "api/core/buffer.h"

typedef struct {
    /* The caller sets these. */
    api_scope *scope;
    const char *name; /* the file's, in messages */
    size_t most_pixels;
    size_t least_sides[2]; /* upright; unless they are 0, a decoder may scale the image down to them */

    size_t rows, cols;
    size_t file_pixels;    /* before any scaling */
    size_t channels;       /* grey; red, green and blue; or those and alpha */
    bool is_deep;          /* samples have 16 bits, in the machine's byte order, and not 8 */
    unsigned orientation;  /* EXIF's, from 1 to 8; 0 if it has none */
    unsigned char *pixels; /* row by row, in a buffer of the scope */
} api_image;

enum { API_GREY = 1, API_RGB = 3, API_RGBA = 4 };

typedef struct {
    bool (*recognises)(api_span bytes);
    bool (*decode)(api_span bytes, api_image *image); /* it may change the bytes */
} api_image_decoder;

extern const api_image_decoder api_png, api_jpeg, api_bmp, api_netpbm;

/* Checks the image's size, divides its sides, rounding up, and makes zeroed room for its pixels. */
bool api_make_scaled_pixels(api_image *image, size_t divisor);

static inline bool api_make_pixels(api_image *image) {
    return api_make_scaled_pixels(image, 1);
}

/* Always false. */
bool api_damaged_image(const api_image *image, const char *format, const char *problem);
/* The orientation in EXIF data, which starts with its byte order; 0 if there is none. */
unsigned api_exif_orientation(api_span exif);
