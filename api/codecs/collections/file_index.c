#include "api/codecs/collections/file_index.h"

#include <stdio.h>

static const char *after_folder(const char *path) {
    const char *slash = strchr(path, '/');
    return slash ? slash + 1 : NULL;
}

static void add_ends(json_t *index, api_span name, json_t *place) {
    char path[API_PATH_SIZE];
    for (const char *end = api_fold_path(name, path); end; end = after_folder(end)) {
        const json_t *known = json_object_get(index, end);
        json_object_set_nocheck(index, end, known && known != place ? json_null() : place);
    }
}

json_t *api_index_files(const api_files *files) {
    json_t *index = json_object();
    API_EACH_FILE(file, files) {
        if (file->kind != files->kind || !api_checkpoint(files->reading->scope, API_PATH_SIZE))
            continue;
        json_t *place = json_integer(file - files->all);
        add_ends(index, api_span_of_text(file->member->name), place);
        add_ends(index, api_without_ending(file->member->name), place);
        json_decref(place);
    }
    return index;
}

static const json_t *find_within(const json_t *index, api_span folder, const char *name) {
    char path[2 * API_PATH_SIZE];
    snprintf(path, sizeof path, "%s/%s", api_fold_path(folder, (char[API_PATH_SIZE]){0}), name);
    return json_object_get(index, path);
}

api_file *api_find_file(const api_files *files, const json_t *index, const char *table, api_span name) {
    char path[API_PATH_SIZE];
    const json_t *place = NULL;
    const char *end = api_fold_path(name, path);
    while (end && !(place = json_object_get(index, end)))
        end = after_folder(end);
    const api_span stem = api_stem_of(table),
                   folder = {(char *)table, stem.data > table ? (size_t)(stem.data - table) - 1 : 0};
    if (json_is_null(place)) {
        const json_t *beside = find_within(index, folder, end);
        place = json_is_integer(beside) ? beside : find_within(index, stem, end);
    }
    return json_is_integer(place) ? files->all + json_integer_value(place) : NULL;
}
