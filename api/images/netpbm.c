/* PGM and PPM, as text or binary. Values are scaled so that the file's greatest is white. */
#include "api/core/bytes.h"
#include "api/images/image.h"

enum { TOO_LARGE = 1 << 30 };

typedef struct {
    size_t cols, rows, greatest;
    api_span data;
} header;

static void skip_blanks(api_span *text) {
    for (bool in_comment = false; text->size; *text = api_after(*text, 1)) {
        char c = text->data[0];
        in_comment = c == '#' || (in_comment && c != '\n' && c != '\r');
        if (!in_comment && !api_is_space(c))
            return;
    }
}

static bool take_number(api_span *text, size_t *number) {
    skip_blanks(text);
    const char *first = text->data;
    for (*number = 0; text->size && api_is_digit(text->data[0]); *text = api_after(*text, 1))
        if (*number < TOO_LARGE)
            *number = *number * 10 + (size_t)(text->data[0] - '0');
    return text->data > first;
}

static bool read_header(api_span bytes, header *out) {
    if (bytes.size < 3 || bytes.data[0] != 'P' || !bytes.data[1] || !strchr("2356", bytes.data[1]) ||
        !api_is_space(bytes.data[2]))
        return false;
    out->data = api_after(bytes, 2);
    return take_number(&out->data, &out->cols) && take_number(&out->data, &out->rows) &&
           take_number(&out->data, &out->greatest) && out->data.size &&
           (api_is_space(out->data.data[0]) || out->data.data[0] == '#');
}

static bool is_netpbm(api_span bytes) {
    return read_header(bytes, &(header){0});
}

static bool take_sample(api_span *data, bool is_text, size_t size, size_t *value) {
    if (is_text)
        return take_number(data, value);
    if (data->size < size)
        return false;
    *value = api_unsigned_at(*data, 0, size, true);
    *data = api_after(*data, size);
    return true;
}

/* One blank ends the header. But comments or a Windows line end may stand there, and pixels can look like
 * those, so they count as such only if exactly the pixels follow. */
static api_span find_pixels(api_span rest, size_t bytes) {
    api_span extra = {rest.data, rest.size > bytes ? rest.size - bytes : 0};
    bool ends_a_line = extra.size && extra.data[extra.size - 1] == '\n';
    bool has_remarks = extra.size && memchr(extra.data, '#', extra.size);
    bool is_windows = extra.size == 2 && api_starts_with(extra, "\r\n", 2);
    skip_blanks(&extra);
    if (ends_a_line && !extra.size && (has_remarks || is_windows))
        return api_after(rest, rest.size - bytes);
    if (*rest.data != '#')
        return api_after(rest, 1);
    api_split(&rest, '\n');
    return rest;
}

static bool decode(api_span bytes, api_image *image) {
    header h = {0};
    bool is_text = bytes.data[1] < '5', is_grey = bytes.data[1] == '2' || bytes.data[1] == '5';
    const char *format = is_grey ? "PGM" : "PPM";
    if (!read_header(bytes, &h) || !h.greatest || h.greatest > UINT16_MAX)
        return api_damaged_image(image, format, "its greatest value is not from 1 to 65535");
    image->rows = h.rows;
    image->cols = h.cols;
    image->channels = is_grey ? API_GREY : API_RGB;
    image->is_deep = h.greatest > UINT8_MAX;
    if (!api_make_pixels(image))
        return false;
    size_t count = h.rows * h.cols * image->channels, size = 1 + image->is_deep;
    size_t white = image->is_deep ? UINT16_MAX : UINT8_MAX;
    if (!is_text)
        h.data = find_pixels(h.data, count * size);
    for (size_t k = 0; k < count; k++) {
        size_t value = 0;
        if (!take_sample(&h.data, is_text, size, &value))
            return api_damaged_image(image, format, "it is cut off");
        if (value > h.greatest)
            return api_damaged_image(image, format, "a value is above its stated greatest");
        if (h.greatest != white)
            value = (value * white + h.greatest / 2) / h.greatest;
        if (image->is_deep)
            memcpy(image->pixels + k * size, &(uint16_t){(uint16_t)value}, sizeof(uint16_t));
        else
            image->pixels[k] = (unsigned char)value;
    }
    return !api_trim(h.data).size || api_damaged_image(image, format, "more follows its last pixel");
}

const api_image_decoder api_netpbm = {is_netpbm, decode};
