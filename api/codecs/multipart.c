/* multipart/form-data, as `curl -F` and browsers send it: one file of matrices or many images, perhaps a file
 * each of labels and groups, and options as plain fields. The first line that starts a part gives the
 * boundary. */
#include <stdio.h>
#include <strings.h>

#include "api/codecs/archive.h"

enum { LONGEST_BOUNDARY = 76, LONGEST_PREAMBLE = 1024, HEADERS_SIZE = 1024 };

/* The length of the first line, which is the boundary with its two dashes; 0 if this is no form. */
static size_t boundary_size(api_span bytes) {
    if (!api_starts_with(bytes, "--", 2))
        return 0;
    const char *end =
        memmem(bytes.data, bytes.size < LONGEST_BOUNDARY ? bytes.size : LONGEST_BOUNDARY, "\r\n", 2);
    size_t size = end ? (size_t)(end - bytes.data) : 0;
    return size > 2 && bytes.size >= size + 10 && strncasecmp(end + 2, "Content-", 8) == 0 ? size : 0;
}

/* Mail libraries put a few lines of plain text before the first part. */
static api_span after_preamble(api_span bytes) {
    for (size_t at = 0; at < bytes.size && at < LONGEST_PREAMBLE; at++) {
        char c = bytes.data[at];
        if (c == '-' && (!at || bytes.data[at - 1] == '\n') && boundary_size(api_after(bytes, at)))
            return api_after(bytes, at);
        if ((c < ' ' && !api_is_space(c)) || (!at && (c == '{' || c == '[')))
            break;
    }
    return bytes;
}

static bool is_form(api_span bytes) {
    return boundary_size(after_preamble(bytes)) > 0;
}

typedef struct {
    char name[64], file_name[HEADERS_SIZE];
    bool is_file;
    api_span content;
} part;

/* `at` is just after a parameter's equals sign. */
static void copy_value(const char *at, char *out, size_t size) {
    bool quoted = *at == '"';
    snprintf(out, size, "%.*s", (int)strcspn(at + quoted, quoted ? "\"\r" : ";\r"), at + quoted);
}

static bool split_part(api_span bytes, part *out) {
    const char *blank = memmem(bytes.data, bytes.size, "\r\n\r\n", 4);
    if (!blank)
        return false;
    char headers[HEADERS_SIZE];
    size_t size = (size_t)(blank - bytes.data);
    snprintf(headers, sizeof headers, "%.*s", (int)(size < sizeof headers ? size : sizeof headers),
             bytes.data);
    const char *name = strcasestr(headers, " name="), *file_name = strcasestr(headers, "filename=");
    name = name ? name : strcasestr(headers, ";name=");
    if (!name)
        return false;
    copy_value(strchr(name, '=') + 1, out->name, sizeof out->name);
    copy_value(file_name ? strchr(file_name, '=') + 1 : "", out->file_name, sizeof out->file_name);
    out->is_file = file_name != NULL;
    out->content = api_after(bytes, size + 4);
    return true;
}

static bool take_part(api_archive *files, const part *field) {
    static const char *const matrix_names[] = {"file", "matrices", "X", NULL};
    static const char *const label_names[] = {"labels", "y", NULL};
    api_reading *reading = files->reading;
    api_span name = api_span_of_text(field->name);
    if (field->is_file && api_is_one_of(name, label_names, NULL))
        return api_read_labels(reading, "labels", field->content);
    if (field->is_file && strcmp(field->name, "groups") == 0)
        return api_read_labels(reading, "groups", field->content);
    if (field->is_file && strcmp(field->name, "targets") == 0)
        return api_read_labels(reading, "targets", field->content);
    if (!field->is_file && !api_is_one_of(name, matrix_names, NULL))
        return api_take_option_text(reading->scope, reading->options, field->name, field->content);
    return api_archive_add(files, *field->file_name ? api_span_of_text(field->file_name) : name, 0,
                           field->content);
}

static bool take_parts(api_archive *files, api_span bytes) {
    char delimiter[LONGEST_BOUNDARY + 2] = "\r\n";
    size_t size = boundary_size(bytes);
    memcpy(delimiter + 2, bytes.data, size);
    for (bytes = api_after(bytes, size); !api_starts_with(bytes, "--", 2);) {
        const char *end = memmem(bytes.data, bytes.size, delimiter, size + 2);
        part field;
        if (!end || !split_part((api_span){bytes.data, (size_t)(end - bytes.data)}, &field))
            return API_BAD(files->reading->scope, "malformed_form", "", "the multipart form %s",
                           end ? "has a part without a name" : "is cut off");
        if (!take_part(files, &field))
            return false;
        bytes = api_after(bytes, (size_t)(end - bytes.data) + size + 2);
    }
    return api_settle_option_texts(files->reading->scope, files->reading->options);
}

static bool read_files(api_archive *files, api_tensor *tensor) {
    api_reading *reading = files->reading;
    size_t count = 0;
    const api_member *members = api_members(files, &count);
    if (!count)
        return API_BAD(reading->scope, "missing_matrices", "matrices",
                       "the form has no file; send one as -F file=@data");
    for (size_t i = 0; i < count; i++)
        if (api_is_image(members[i].bytes)) {
            api_drop_clutter(files);
            return api_read_image_folders(files, tensor);
        }
    if (count > 1)
        return API_BAD(reading->scope, "ambiguous_form", members[1].name,
                       "the form has a second file, \"%.128s\"; send one of matrices or only images, and "
                       "labels in a field named \"labels\"",
                       members[1].name);
    return api_read_any(reading, members[0].bytes, tensor);
}

static bool read_form(api_reading *reading, api_span bytes, api_tensor *tensor) {
    api_archive files = {.reading = reading, .keeps_order = true};
    size_t layers = reading->layers;
    bool taken = take_parts(&files, after_preamble(bytes));
    reading->layers = layers;
    bool read = taken && read_files(&files, tensor);
    api_archive_free(&files);
    return read;
}

const api_format api_form = {.expands = true, .recognises = is_form, .read = read_form};
