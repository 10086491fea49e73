/* Windows bitmaps: with a palette, run-length coded or not, or with colours in 16, 24 or 32 bits. */
#include "api/core/bytes.h"
#include "api/images/image.h"

enum { FILE_HEADER = 14, CORE_HEADER = 12, INFO_HEADER = 40, HEADER_WITH_ALPHA = 56, LONGEST_HEADER = 124 };
enum { PLAIN, RUNS_OF_8, RUNS_OF_4, MASKED };
enum { END_OF_ROW, END_OF_IMAGE, JUMP };

typedef struct {
    api_image *image;
    api_span data, palette;
    size_t bits, coding, entry_size;
    size_t masks[API_RGBA];
    bool top_down;
} bitmap;

static size_t field(api_span bytes, size_t at, size_t size) {
    return api_unsigned_at(bytes, at, size, false);
}

static bool is_bmp(api_span bytes) {
    size_t header = field(bytes, FILE_HEADER, 4);
    return api_starts_with(bytes, "BM", 2) && header >= CORE_HEADER && header <= LONGEST_HEADER;
}

static bool damaged(const bitmap *b, const char *problem) {
    return api_damaged_image(b->image, "BMP", problem);
}

static unsigned char *pixel_at(const bitmap *b, size_t row, size_t col) {
    const api_image *image = b->image;
    return image->pixels + ((b->top_down ? row : image->rows - 1 - row) * image->cols + col) * API_RGBA;
}

static bool put_entry(const bitmap *b, size_t row, size_t col, size_t index) {
    if ((index + 1) * b->entry_size > b->palette.size)
        return damaged(b, "a colour is not in its palette");
    const unsigned char *entry = (const unsigned char *)b->palette.data + index * b->entry_size;
    if (row < b->image->rows && col < b->image->cols)
        memcpy(pixel_at(b, row, col), (const unsigned char[]){entry[2], entry[1], entry[0], UINT8_MAX},
               API_RGBA);
    return true;
}

static size_t packed_index(const char *bytes, size_t place, size_t bits) {
    size_t bit = place * bits;
    return (size_t)(unsigned char)bytes[bit / 8] >> (8 - bits - bit % 8) & (((size_t)1 << bits) - 1);
}

static void put_masked(const bitmap *b, size_t value, unsigned char *pixel) {
    for (size_t channel = 0; channel < API_RGBA; channel++) {
        size_t mask = b->masks[channel];
        pixel[channel] = mask ? (unsigned char)(((value & mask) * UINT8_MAX + mask / 2) / mask) : UINT8_MAX;
    }
}

static size_t row_bytes(const bitmap *b) {
    return (b->image->cols * b->bits + 31) / 32 * 4;
}

static bool read_rows(const bitmap *b) {
    size_t pixel_bytes = b->bits / 8;
    for (size_t row = 0; row < b->image->rows; row++) {
        const api_span line = api_after(b->data, row * row_bytes(b));
        for (size_t col = 0; col < b->image->cols; col++) {
            if (b->bits > 8)
                put_masked(b, field(line, col * pixel_bytes, pixel_bytes), pixel_at(b, row, col));
            else if (!put_entry(b, row, col, packed_index(line.data, col, b->bits)))
                return false;
        }
    }
    return true;
}

static bool read_runs(const bitmap *b) {
    /* Pixels that the runs pass over have the palette's first colour. */
    for (size_t pixel = 0; pixel < b->image->rows * b->image->cols; pixel++)
        if (!put_entry(b, pixel / b->image->cols, pixel % b->image->cols, 0))
            return false;

    size_t row = 0, col = 0;
    for (size_t at = 0; at + 2 <= b->data.size && api_checkpoint(b->image->scope, UINT8_MAX);) {
        size_t count = field(b->data, at, 1), code = field(b->data, at + 1, 1);
        bool repeats = count > 0;
        const char *indices = b->data.data + at + (repeats ? 1 : 2);
        at += 2;
        if (!repeats && code == END_OF_IMAGE)
            return true;
        if (!repeats && code <= JUMP) {
            col = code == JUMP ? col + field(b->data, at, 1) : 0;
            row += code == JUMP ? field(b->data, at + 1, 1) : 1;
            at += code;
            continue;
        }
        if (!repeats) {
            count = code;
            at += (count * b->bits + 15) / 16 * 2;
        }
        for (size_t i = 0; i < count && at <= b->data.size; i++)
            if (!put_entry(b, row, col++, packed_index(indices, repeats ? i % (8 / b->bits) : i, b->bits)))
                return false;
    }
    return damaged(b, "it is cut off");
}

static void read_masks(api_span bytes, size_t header, bitmap *b) {
    static const size_t usual[2][API_RGB] = {{0x7c00, 0x3e0, 0x1f}, {0xff0000, 0xff00, 0xff}};
    for (size_t channel = 0; channel < API_RGB; channel++)
        b->masks[channel] = b->coding == MASKED ? field(bytes, FILE_HEADER + INFO_HEADER + 4 * channel, 4)
                                                : usual[b->bits > 16][channel];
    if (b->coding == MASKED && header >= HEADER_WITH_ALPHA)
        b->masks[API_RGB] = field(bytes, FILE_HEADER + HEADER_WITH_ALPHA - 4, 4);
}

static bool has_known_coding(const bitmap *b) {
    if (b->coding == RUNS_OF_8 || b->coding == RUNS_OF_4)
        return b->bits == (b->coding == RUNS_OF_8 ? 8 : 4);
    if (b->bits == 16 || b->bits == 32)
        return b->coding == PLAIN || b->coding == MASKED;
    return b->coding == PLAIN &&
           (b->bits == 1 || b->bits == 2 || b->bits == 4 || b->bits == 8 || b->bits == 24);
}

static bool decode(api_span bytes, api_image *image) {
    enum { START_AT = 10, WIDTH_AT = 18, CODING_AT = 30 };
    size_t header = field(bytes, FILE_HEADER, 4), start = field(bytes, START_AT, 4);
    size_t number_size = header == CORE_HEADER ? 2 : 4;
    int64_t height = (int32_t)field(bytes, WIDTH_AT + number_size, number_size);
    bitmap b = {.image = image,
                .bits = field(bytes, WIDTH_AT + 2 * number_size + 2, 2),
                .coding = header == CORE_HEADER ? PLAIN : field(bytes, CODING_AT, 4),
                .entry_size = header == CORE_HEADER ? 3 : 4,
                .top_down = height < 0};
    if (start < FILE_HEADER + header || start > bytes.size)
        return damaged(&b, "it is cut off");
    if (!has_known_coding(&b))
        return damaged(&b, "its depth or compression is unknown");
    b.palette = (api_span){bytes.data + FILE_HEADER + header, start - FILE_HEADER - header};
    b.data = api_after(bytes, start);
    read_masks(bytes, header, &b);
    image->rows = (size_t)(height < 0 ? -height : height);
    image->cols = field(bytes, WIDTH_AT, number_size);
    image->channels = API_RGBA;
    if (!api_make_pixels(image))
        return false;
    if (b.coding == RUNS_OF_8 || b.coding == RUNS_OF_4)
        return read_runs(&b);
    return image->rows * row_bytes(&b) <= b.data.size ? read_rows(&b) : damaged(&b, "it is cut off");
}

const api_image_decoder api_bmp = {is_bmp, decode};
