#include "api/codecs/containers/archive.h"

#include <stdio.h>
#include <strings.h>

#include "api/codecs/containers/inflate.h"

enum { LONGEST_PATH = 640, MOST_FILES = 1 << 21, MOST_INNER_ARCHIVES_DEEP = 3 };

const api_container *api_find_container(api_span bytes) {
    static const api_container *const containers[] = {&api_zip, &api_tar, &api_form, NULL};
    const api_container *const *container = containers;
    while (*container && !(*container)->recognises(bytes))
        container++;
    return *container;
}

static bool refuse_depth(api_scope *scope) {
    return API_BAD(scope, "too_deep", "", "the body has too many layers of packaging");
}

bool api_enter_layer(api_scope *scope, api_packing *packing) {
    if (packing->depth == API_MOST_LAYERS)
        return refuse_depth(scope);
    packing->depth++;
    return true;
}

bool api_count_unpacked(api_scope *scope, size_t *unpacked, size_t bytes, const char *what) {
    if (bytes > scope->limits->body - *unpacked)
        return api_too_large(scope, what);
    *unpacked += bytes;
    return true;
}

/* Drops a root, a drive, "." and doubled slashes. */
static void tidy_path(char *path) {
    for (char *slash = path; (slash = strchr(slash, '\\'));)
        *slash = '/';
    char *out = path;
    const char *at = path + (*path && strncmp(path + 1, ":/", 2) == 0 ? 2 : 0);
    while (*at) {
        size_t length = strcspn(at, "/");
        bool is_empty = !length || (length == 1 && *at == '.');
        length += at[length] == '/';
        if (!is_empty)
            out = (char *)memmove(out, at, length) + length;
        at += length;
    }
    *out = '\0';
}

const char *api_archive_text(api_archive *archive, const char *text) {
    json_t *copy = api_json_text(text);
    json_array_append_new(archive->texts, copy);
    return api_json_intact(&archive->scope->fault) ? json_string_value(copy) : NULL;
}

bool api_archive_add(api_archive *archive, api_span name, api_member member) {
    api_scope *scope = archive->scope;
    char path[LONGEST_PATH];
    if (name.size >= sizeof path)
        return API_BAD(scope, "invalid_name", "", "the file name \"%.*s...\" is over %d bytes; shorten it",
                       api_shown(name), name.data, LONGEST_PATH - 1);
    snprintf(path, sizeof path, "%.*s", (int)name.size, name.data);
    tidy_path(path);
    if (!member.is_plain && (!*path || path[strlen(path) - 1] == '/'))
        return true;
    if (++archive->packing->files > MOST_FILES)
        return API_FAIL(&scope->fault, 413, "body_too_large", "",
                        "the body holds over %d files; send fewer, or join them into arrays", MOST_FILES);
    member.name = api_archive_text(archive, path);
    return member.name && api_append(archive->members, &member, sizeof member) &&
           api_checkpoint(scope, sizeof path);
}

/* An archive that was updated has the new file after the old. */
static bool drop_replaced(api_archive *archive) {
    size_t count = 0, kept = 0;
    api_member *members = api_members(archive, &count);
    json_t *last = json_object();
    for (size_t i = 0; i < count; i++)
        json_object_set_new_nocheck(last, members[i].name, json_integer((json_int_t)i));
    for (size_t i = 0; i < count; i++)
        if ((size_t)json_integer_value(json_object_get(last, members[i].name)) == i)
            members[kept++] = members[i];
    archive->members->size = kept * sizeof *members;
    json_decref(last);
    return api_json_intact(&archive->scope->fault);
}

bool api_open_archive(api_scope *scope, api_packing *packing, const api_container *container, api_span bytes,
                      api_archive *archive) {
    *archive = (api_archive){.scope = scope,
                             .packing = packing,
                             .depth = packing->depth,
                             .container = container,
                             .texts = json_array(),
                             .members = api_buffer_new(scope)};
    if (!archive->members || !archive->container->list(archive, bytes))
        return false;
    /* Browsers send files from different folders under one name. */
    return archive->container == &api_form || drop_replaced(archive);
}

void api_close_archive(api_archive *archive) {
    if (archive->state)
        archive->container->close(archive);
    json_decref(archive->texts);
    api_buffer_free(archive->members);
}

bool api_member_bytes(api_archive *archive, const api_member *member, api_span *bytes) {
    api_scope *scope = archive->scope;
    archive->packing->depth = archive->depth;
    *bytes = member->bytes;
    if (member->storage == API_IN_PLACE)
        return true;
    if (member->storage == API_BROKEN_LINK)
        return API_BAD(scope, "malformed_tar", member->name,
                       "%.200s is a link to a file outside the archive; make the archive with tar -h",
                       member->name);
    api_buffer *out = api_buffer_new(scope);
    if (!out)
        return false;
    if (member->storage == API_PACKED)
        archive->container->extract(archive, member->place, out);
    else if (member->storage == API_POOLED)
        api_append(out, archive->pool->data + member->place, bytes->size);
    else if (api_count_unpacked(scope, &archive->packing->unpacked[archive->depth], bytes->size,
                                "the body with its links"))
        api_append(out, bytes->data, bytes->size);
    *bytes = api_span_of(out);
    return !scope->fault.status;
}

/* The length of the name without an archive's ending; 0 if it has none. */
static size_t archive_stem(const char *name) {
    static const char *const endings[] = {".zip", ".tar", ".tgz", ".tar.gz"};
    size_t length = strlen(name);
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++)
        if (length > strlen(endings[i]) && strcasecmp(name + length - strlen(endings[i]), endings[i]) == 0)
            return length - strlen(endings[i]);
    return 0;
}

bool api_is_named_like_an_archive(const char *name) {
    const char *slash = strrchr(name, '/');
    return archive_stem(name) && *(slash ? slash + 1 : name) != '.';
}

static bool adopt(api_archive *outer, const char *folder, api_archive *inner, const api_member *member) {
    char path[2 * LONGEST_PATH];
    snprintf(path, sizeof path, "%.*s/%s", (int)archive_stem(folder), folder, member->name);
    outer->packing->files--;
    if (member->storage == API_BROKEN_LINK)
        return api_archive_add(outer, api_span_of_text(path), *member);
    unsigned held = api_buffers_held(outer->scope);
    api_member pooled = {.storage = API_POOLED, .place = outer->pool->size};
    bool adopted = api_member_bytes(inner, member, &pooled.bytes) &&
                   api_append(outer->pool, pooled.bytes.data, pooled.bytes.size) &&
                   api_archive_add(outer, api_span_of_text(path), pooled);
    api_free_since(outer->scope, held);
    return adopted;
}

static const api_container *unwrap(api_archive *outer, const api_member *member, api_span *bytes) {
    api_scope *scope = outer->scope;
    api_packing *packing = outer->packing;
    if (!api_member_bytes(outer, member, bytes) || !api_enter_layer(scope, packing))
        return NULL;
    if (!api_find_container(*bytes) &&
        !(api_inflate(scope, bytes) && api_count_unpacked(scope, &packing->unpacked[packing->depth],
                                                          bytes->size, "the decompressed body")))
        return NULL;
    if (!api_find_container(*bytes))
        api_describe(&scope->fault, 400, "unknown_format", member->name,
                     "%.200s is no zip or tar archive; remove it", member->name);
    return api_find_container(*bytes);
}

static bool open_inner_archives(api_archive *archive, size_t levels_left);

static bool open_inner(api_archive *outer, const api_member *member, size_t levels_left) {
    api_span bytes;
    if (!levels_left)
        return refuse_depth(outer->scope);
    const api_container *container = unwrap(outer, member, &bytes);
    if (!container)
        return false;
    api_archive inner;
    bool opened = api_open_archive(outer->scope, outer->packing, container, bytes, &inner) &&
                  open_inner_archives(&inner, levels_left - 1);
    size_t count = 0;
    const api_member *members = opened ? api_members(&inner, &count) : NULL;
    for (size_t i = 0; i < count && opened; i++)
        opened = adopt(outer, member->name, &inner, &members[i]);
    api_close_archive(&inner);
    return opened;
}

static bool open_inner_archives(api_archive *archive, size_t levels_left) {
    size_t count = 0, all = 0, kept = 0;
    api_members(archive, &count);
    archive->pool = api_buffer_new(archive->scope);
    for (size_t i = 0; i < count && !archive->scope->fault.status; i++) {
        const api_member member = api_members(archive, &all)[i];
        unsigned held = api_buffers_held(archive->scope);
        if (api_is_named_like_an_archive(member.name))
            open_inner(archive, &member, levels_left);
        api_free_since(archive->scope, held);
    }
    api_member *members = api_members(archive, &all);
    for (size_t i = 0; i < all; i++)
        if (!api_is_named_like_an_archive(members[i].name))
            members[kept++] = members[i];
    archive->members->size = kept * sizeof *members;
    return !archive->scope->fault.status;
}

bool api_open_inner_archives(api_archive *archive) {
    return open_inner_archives(archive, MOST_INNER_ARCHIVES_DEEP);
}
