#include "api/codecs/files/formats.h"

#include <stdio.h>

#include "api/codecs/containers/inflate.h"
#include "api/codecs/reading/lists.h"
#include "api/codecs/text/encoding.h"
#include "api/codecs/text/unreadable.h"

extern const api_format api_json, api_csv, api_npy, api_idx, api_series, api_image_file, api_sound_file,
    api_matlab;

static bool is_packed(api_span bytes) {
    return api_find_container(bytes) != NULL;
}

const api_format api_packed = {.name = ".npz, zip, tar", .expands = true, .recognises = is_packed};

/* The first that recognises the bytes reads them. CSV takes any text, so it is the last text format. */
static const api_format *const formats[] = {&api_json,       &api_series, &api_csv,    &api_npy,
                                            &api_idx,        &api_packed, &api_matlab, &api_sound_file,
                                            &api_image_file, NULL};

enum { NAMES_SIZE = 200, SNIFFED_BYTES = 512 };

/* Such as "JSON, CSV or IDX". */
static const char *list_names(char names[NAMES_SIZE]) {
    const char *held = NULL;
    size_t used = 0;
    for (const api_format *const *format = formats; *format; format++) {
        if (!(*format)->name)
            continue;
        if (held)
            used += (size_t)snprintf(names + used, NAMES_SIZE - used, "%s%s", used ? ", " : "", held);
        held = (*format)->name;
    }
    snprintf(names + used, NAMES_SIZE - used, " or %s", held);
    return names;
}

static bool refuse_binary(api_scope *scope, api_span bytes) {
    char names[NAMES_SIZE];
    if (api_name_binary(bytes))
        return API_BAD(scope, "unknown_format", "", "the body is %s", api_name_binary(bytes));
    return API_BAD(scope, "unknown_format", "", "the body is in no known format; send %s", list_names(names));
}

static bool has_control_bytes(api_span text) {
    size_t size = text.size < SNIFFED_BYTES ? text.size : SNIFFED_BYTES;
    for (size_t i = 0; i < size; i++)
        if (__builtin_expect((unsigned char)text.data[i] < ' ', 0) && !api_is_space(text.data[i]) &&
            text.data[i] != '\x1b')
            return true;
    return false;
}

/* Decodes Unicode, and refuses what is empty or binary. */
static bool prepare_text(api_scope *scope, api_span *text) {
    api_span bytes = *text;
    /* Such a file can pass for UTF-16. */
    if (has_control_bytes(bytes) && api_name_binary(bytes))
        return refuse_binary(scope, bytes);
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

static const api_format *recognise(api_span bytes, bool as_text) {
    for (const api_format *const *format = formats; *format; format++)
        if ((*format)->is_text == as_text && (*format)->recognises(bytes))
            return *format;
    return NULL;
}

const api_format *api_find_format(api_reading *reading, api_span *bytes) {
    api_packing *packing = &reading->state.packing;
    for (bool inflated = true; inflated;) {
        const char *outer = bytes->data;
        if (!api_enter_layer(reading->scope, packing))
            return NULL;
        const api_format *binary = recognise(*bytes, false);
        if (binary)
            return binary;
        if (!api_inflate(reading->scope, bytes))
            return NULL;
        inflated = bytes->data != outer;
        if (inflated && !api_count_unpacked(reading->scope, &packing->unpacked[packing->depth], bytes->size,
                                            "the decompressed body"))
            return NULL;
    }
    if (!prepare_text(reading->scope, bytes))
        return NULL;
    return recognise(*bytes, true);
}

json_t *api_read_label_file(api_reading *reading, const char *option, api_span bytes) {
    reading->state.listing = option;
    const api_format *format = api_find_format(reading, &bytes);
    api_tensor tensor = {0};
    if (format && format->is_one_array)
        return format->read(reading, bytes, &tensor) ? api_labels_of_tensor(reading, &tensor) : NULL;
    if (format && !format->read_labels)
        api_describe(&reading->scope->fault, 400, "unknown_format", option,
                     "the %s are in an archive or form of their own; send one array, or a label a line",
                     option);
    return format && format->read_labels ? format->read_labels(reading, bytes) : NULL;
}

bool api_read_list_files(api_reading *reading) {
    size_t depth = reading->state.packing.depth;
    for (api_list list = 0; list < API_LISTS; list++) {
        api_span file = reading->state.list_files[list];
        reading->state.list_files[list] = (api_span){0};
        if (!file.data || !api_needs_labels(reading))
            continue;
        const char *option = api_list_names[list];
        if (!api_take_labels(reading, option, api_read_label_file(reading, option, file)) ||
            reading->scope->fault.status)
            return false;
        reading->state.packing.depth = depth;
    }
    return true;
}

bool api_cannot_expand(api_span bytes) {
    const api_format *binary = recognise(bytes, false);
    return binary ? !binary->expands : api_starts_as_ascii(bytes);
}
