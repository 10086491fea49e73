#include "api/codecs/text/encoding.h"

#include <errno.h>
#include <iconv.h>

static bool convert(api_buffer *out, api_span text, const char *encoding, iconv_t converter) {
    const char *start = text.data;
    while (text.size) {
        if (!api_reserve(out, text.size / 2 + 16))
            return false;
        char *to = out->data + out->size;
        size_t room = out->capacity - out->size - 1;
        bool stuck = iconv(converter, &text.data, &text.size, &to, &room) == (size_t)-1 && errno != E2BIG;
        out->size = (size_t)(to - out->data);
        if (!stuck)
            continue;
        if (strcmp(encoding, "CP1252") != 0)
            return API_BAD(out->scope, "bad_encoding", "", "the text is not valid %s at byte %zu", encoding,
                           (size_t)(text.data - start));
        /* The five bytes that Windows-1252 leaves out keep their Latin-1 meaning. */
        if (!api_append(out, (const char[]){'\xc2', *text.data}, 2))
            return false;
        text = api_after(text, 1);
    }
    return true;
}

bool api_append_converted(api_buffer *out, api_span text, const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return API_NO_MEMORY(&out->scope->fault);
    bool converted = convert(out, text, encoding, converter);
    iconv_close(converter);
    return converted;
}

static bool replace(api_scope *scope, api_span *text, const char *encoding) {
    api_buffer *converted = api_buffer_new(scope);
    if (!converted || !api_append_converted(converted, *text, encoding))
        return false;
    *text = api_span_of(converted);
    return true;
}

bool api_decode_unicode(api_scope *scope, api_span *text) {
    static const struct {
        const char *mark, *encoding;
        size_t size;
    } marks[] = {{"\xff\xfe\0\0", "UTF-32LE", 4},
                 {"\0\0\xfe\xff", "UTF-32BE", 4},
                 {"\xff\xfe", "UTF-16LE", 2},
                 {"\xfe\xff", "UTF-16BE", 2}};
    const char *encoding = NULL, *bytes = text->data;
    for (size_t i = 0; i < sizeof marks / sizeof *marks && !encoding; i++)
        if (api_starts_with(*text, marks[i].mark, marks[i].size))
            encoding = marks[i].encoding;
    /* Unmarked, our formats start with ASCII, so every other byte is zero. */
    if (!encoding && text->size >= 4 && !bytes[0] == !bytes[2] && !bytes[1] == !bytes[3] &&
        !bytes[0] != !bytes[1])
        encoding = bytes[0] ? "UTF-16LE" : "UTF-16BE";
    if (encoding && !replace(scope, text, encoding))
        return false;
    while (api_starts_with(*text, "\xef\xbb\xbf", 3))
        *text = api_after(*text, 3);
    return true;
}

bool api_decode_legacy(api_scope *scope, api_span *text) {
    return api_is_utf8(*text) || replace(scope, text, "CP1252");
}
