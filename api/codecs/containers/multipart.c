/* multipart/form-data, as `curl -F` and browsers send it. The first line that starts a part gives the
 * boundary. */
#include <stdio.h>
#include <strings.h>

#include "api/codecs/containers/archive.h"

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

static bool add_part(api_archive *archive, const part *found) {
    const api_member member = {.field = api_archive_text(archive, found->name),
                               .is_plain = !found->is_file,
                               .bytes = found->content};
    return member.field &&
           api_archive_add(archive, api_span_of_text(*found->file_name ? found->file_name : found->name),
                           member);
}

static bool list(api_archive *archive, api_span bytes) {
    char delimiter[LONGEST_BOUNDARY + 2] = "\r\n";
    bytes = after_preamble(bytes);
    size_t size = boundary_size(bytes);
    memcpy(delimiter + 2, bytes.data, size);
    for (bytes = api_after(bytes, size); !api_starts_with(bytes, "--", 2);) {
        const char *end = memmem(bytes.data, bytes.size, delimiter, size + 2);
        part found;
        if (!end || !split_part((api_span){bytes.data, (size_t)(end - bytes.data)}, &found))
            return API_BAD(archive->scope, "malformed_form", "", "the multipart form %s",
                           end ? "has a part without a name" : "is cut off");
        if (!add_part(archive, &found))
            return false;
        bytes = api_after(bytes, (size_t)(end - bytes.data) + size + 2);
    }
    return true;
}

const api_container api_form = {.recognises = is_form, .list = list};
