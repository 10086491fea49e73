#include "api/codecs/formats.h"

#include "api/codecs/encoding.h"

enum { MOST_LAYERS = 8 };

static bool refuse_binary(api_scope *scope, api_span bytes) {
    static const struct {
        const char *mark, *name;
    } known[] = {{"\x89PNG", "a PNG image"},
                 {"\xff\xd8\xff", "a JPEG image"},
                 {"\x89HDF", "an HDF5 file"},
                 {"MATLAB ", "a MATLAB file"},
                 {"PAR1", "a Parquet file"},
                 {"\x80\x04", "a Python pickle"},
                 {"\x80\x05", "a Python pickle"},
                 {"\x28\xb5\x2f\xfd", "zstd data"},
                 {"BZh", "bzip2 data"},
                 {"\xd0\xcf\x11\xe0", "an Excel workbook"},
                 {"\x89MNPCA", "a model file, which belongs on the import route"}};
    const char *name = "in no known format";
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (api_starts_with(bytes, known[i].mark, strlen(known[i].mark)))
            name = known[i].name;
    return API_BAD(scope, "unknown_format", "",
                   "the body is %s; send JSON, JSON Lines, CSV, .npy, .npz or IDX", name);
}

static bool has_control_bytes(api_span text) {
    for (size_t i = 0; i < text.size && i < 512; i++)
        if ((unsigned char)text.data[i] < ' ' && !api_is_space(text.data[i]) && text.data[i] != '\x1b')
            return true;
    return false;
}

bool api_prepare_text(api_scope *scope, api_span *text) {
    api_span bytes = *text;
    if (!api_decode_unicode(scope, text))
        return false;
    /* Old DOS tools end a file with control-Z. */
    while (text->size && (text->data[text->size - 1] == '\x1a' || !text->data[text->size - 1]))
        text->size--;
    if (has_control_bytes(*text))
        return refuse_binary(scope, bytes);
    api_span content = api_trim(*text);
    if (api_starts_with(content, "```", 3) || api_starts_with(content, "//", 2))
        return API_BAD(scope, "unknown_format", "", "the body starts with a %s; remove it",
                       *content.data == '`' ? "Markdown fence" : "comment");
    return content.size || API_BAD(scope, "empty_body", "matrices", "the body is empty, expected matrices");
}

bool api_is_json(api_span text) {
    char first = api_trim(text).data[0];
    return first == '{' || first == '[';
}

bool api_open_layers(api_reading *reading, api_span *bytes) {
    for (const char *outer = NULL; outer != bytes->data;) {
        outer = bytes->data;
        if (++reading->layers > MOST_LAYERS)
            return API_BAD(reading->scope, "too_deep", "", "the body has too many layers of packaging");
        if (api_is_npy(*bytes) || api_is_idx(*bytes) || api_is_zip(*bytes) || api_is_multipart(*bytes))
            break;
        if (!api_inflate(reading->scope, bytes))
            return false;
    }
    return true;
}

bool api_read_any(api_reading *reading, api_span bytes, api_tensor *tensor) {
    if (!api_open_layers(reading, &bytes))
        return false;
    if (api_is_npy(bytes))
        return api_read_npy(reading->scope, bytes, tensor);
    if (api_is_idx(bytes))
        return api_read_idx(reading->scope, bytes, tensor);
    if (api_is_zip(bytes))
        return api_read_zip(reading, bytes, tensor);
    if (api_is_multipart(bytes))
        return api_read_multipart(reading, bytes, tensor);
    if (!api_prepare_text(reading->scope, &bytes))
        return false;
    return api_is_json(bytes)
               ? api_read_json_body(reading, bytes, tensor)
               : api_decode_legacy(reading->scope, &bytes) && api_read_csv(reading, bytes, tensor);
}
