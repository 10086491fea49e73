/* The images of an archive, in natural order, labelled by their folders. */
#include <stdlib.h>

#include "api/codecs/archive.h"

bool api_is_named_like_an_image(const char *name) {
    static const char *const endings[] = {".png", ".jpg", ".jpeg", ".jfif", ".bmp",  ".pgm",  ".ppm", ".pnm",
                                          ".gif", ".tif", ".tiff", ".webp", ".heic", ".avif", NULL};
    const char *dot = strrchr(name, '.');
    return dot && api_is_one_of(api_span_of_text(dot), endings, NULL);
}

/* Numbers compare by value, and a folder's files stay together. */
static int by_natural_order(const void *first, const void *second) {
    const char *a = ((const api_member *)first)->name, *b = ((const api_member *)second)->name;
    int tie = strcmp(a, b);
    while (*a && *b) {
        if (api_is_digit(*a) && api_is_digit(*b)) {
            a += strspn(a, "0");
            b += strspn(b, "0");
            size_t a_digits = strspn(a, "0123456789"), b_digits = strspn(b, "0123456789");
            int order = a_digits != b_digits ? (a_digits > b_digits) - (a_digits < b_digits)
                                             : strncmp(a, b, a_digits);
            if (order)
                return order;
            a += a_digits;
            b += b_digits;
        } else if (*a != *b) {
            return (*a == '/' ? 0 : (unsigned char)*a) - (*b == '/' ? 0 : (unsigned char)*b);
        } else {
            a++;
            b++;
        }
    }
    return *a || *b ? (unsigned char)*a - (unsigned char)*b : tie;
}

static const char *path_at(const json_t *names, size_t index) {
    return json_string_value(json_array_get(names, index));
}

/* The folder so many levels down a path; empty if there is none. */
static api_span folder_at(const char *path, size_t level) {
    for (; level > 0 && strchr(path, '/'); level--)
        path = strchr(path, '/') + 1;
    const char *slash = strchr(path, '/');
    return (api_span){(char *)path, slash ? (size_t)(slash - path) : 0};
}

typedef struct {
    bool varies, names_splits;
    size_t with_folder, without_folder; /* an image of each kind; SIZE_MAX if none */
} folder_level;

static folder_level survey_level(const json_t *names, size_t level) {
    static const char *const splits[] = {"train", "training",   "test", "testing", "val",
                                         "valid", "validation", "dev",  NULL};
    folder_level found = {.names_splits = true, .with_folder = SIZE_MAX, .without_folder = SIZE_MAX};
    for (size_t i = 0; i < json_array_size(names); i++) {
        api_span folder = folder_at(path_at(names, i), level);
        if (!folder.size) {
            found.without_folder = i;
            continue;
        }
        if (found.with_folder == SIZE_MAX)
            found.with_folder = i;
        api_span first = folder_at(path_at(names, found.with_folder), level);
        found.varies |= first.size != folder.size || !api_starts_with(folder, first.data, first.size);
        found.names_splits &= api_is_one_of(folder, splits, NULL);
    }
    return found;
}

/* The classes are the outermost folders that differ, other than train and test. */
static bool label_by_folder(api_reading *reading, const json_t *names) {
    size_t level = 0;
    folder_level found = survey_level(names, level);
    while (found.with_folder != SIZE_MAX && (!found.varies || found.names_splits))
        found = survey_level(names, ++level);
    if (!found.varies)
        return true;
    if (found.without_folder != SIZE_MAX)
        return API_BAD(reading->scope, "missing_value", path_at(names, found.without_folder),
                       "%.128s is in no class folder, unlike %.128s; move it into one, or remove it",
                       path_at(names, found.without_folder), path_at(names, found.with_folder));
    json_t *labels = json_array();
    for (size_t i = 0; i < json_array_size(names); i++) {
        api_span folder = folder_at(path_at(names, i), level);
        json_array_append_new(labels, json_stringn_nocheck(folder.data, folder.size));
    }
    api_json_type_texts(labels);
    return api_take_labels(reading, "labels", labels);
}

/* What is neither named nor made like an image is not added, and is no failure. */
static bool add_member(api_archive *archive, const api_member *member, api_stack *stack) {
    api_scope *scope = archive->reading->scope;
    unsigned held = api_buffers_held(scope);
    api_span bytes;
    bool read = api_member_bytes(archive, member, &bytes);
    if (read && (api_is_named_like_an_image(member->name) || api_is_image(bytes))) {
        read = api_add_image(stack, member->name, bytes);
        json_array_append_new(archive->reading->found->names, json_string_nocheck(member->name));
    }
    api_free_since(scope, held);
    return read && api_json_intact(&scope->fault);
}

bool api_read_image_folders(api_archive *archive, api_tensor *tensor) {
    api_reading *reading = archive->reading;
    size_t count = 0;
    api_member *members = api_members(archive, &count);
    if (!archive->keeps_order)
        qsort(members, count, sizeof *members, by_natural_order);
    api_stack stack;
    if (!api_stack_start(reading, &stack))
        return false;
    reading->found->names = json_array();
    const char *first_other = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!add_member(archive, &members[i], &stack))
            return false;
        if (stack.count <= i && !first_other)
            first_other = members[i].name;
    }
    if (first_other)
        api_warn(reading->found, "files that are no images were passed over: %zu, the first being %.200s",
                 count - stack.count, first_other);
    if (!api_stack_finish(&stack, tensor))
        return false;
    return !api_keeps_labels(reading) || reading->options->labels || reading->options->targets ||
           label_by_folder(reading, reading->found->names);
}
