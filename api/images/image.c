#include "api/images/image.h"

#include "api/core/bytes.h"

enum { TIFF_HEADER = 8, ENTRY_SIZE = 12, ENTRY_VALUE = 8, ORIENTATION_TAG = 0x112, LAST_ORIENTATION = 8 };

bool api_make_scaled_pixels(api_image *image, size_t divisor) {
    api_scope *scope = image->scope;
    if (!image->rows || !image->cols)
        return API_BAD(scope, "malformed_image", image->name, "%.200s has no pixels; remove it", image->name);
    if ((double)image->rows * (double)image->cols > (double)image->most_pixels)
        return API_FAIL(&scope->fault, 413, "matrix_too_large", image->name,
                        "%.200s is %zu x %zu, over the limit of %zu pixels; shrink it or raise --max-matrix",
                        image->name, image->rows, image->cols, image->most_pixels);
    image->file_pixels = image->rows * image->cols;
    image->rows = (image->rows + divisor - 1) / divisor;
    image->cols = (image->cols + divisor - 1) / divisor;
    api_buffer *room =
        api_buffer_sized(scope, image->rows * image->cols * image->channels * (1 + image->is_deep));
    if (!room)
        return false;
    image->pixels = memset(room->data, 0, room->size);
    return api_checkpoint(scope, room->size);
}

bool api_damaged_image(const api_image *image, const char *format, const char *problem) {
    return API_BAD(image->scope, "malformed_image", image->name,
                   "%.200s cannot be read as a %s image: %s; save it again, or remove it", image->name,
                   format, problem);
}

unsigned api_exif_orientation(api_span exif) {
    if (exif.size < TIFF_HEADER)
        return 0;
    bool big = exif.data[0] == 'M';
    size_t at = api_unsigned_at(exif, 4, 4, big), count = api_unsigned_at(exif, at, 2, big);
    for (at += 2; count > 0 && at < exif.size; count--, at += ENTRY_SIZE) {
        size_t value = api_unsigned_at(exif, at + ENTRY_VALUE, 2, big);
        if (api_unsigned_at(exif, at, 2, big) == ORIENTATION_TAG && value <= LAST_ORIENTATION)
            return (unsigned)value;
    }
    return 0;
}
