#include "server/command/input.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_STEP = 1 << 16 };

static bool refuse_path(api_scope *scope, const char *path, int cause) {
    return API_BAD(scope, "unreadable_file", "", "cannot read \"%.300s\": %s", path, strerror(cause));
}

static bool append_file(api_buffer *out, const char *path) {
    bool is_standard = strcmp(path, "-") == 0;
    int file = is_standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    struct stat facts = {0};
    if (file < 0 || fstat(file, &facts) != 0)
        return refuse_path(out->scope, path, errno);
    ssize_t got = 1;
    for (size_t room = (size_t)facts.st_size + 1; got > 0 && api_reserve(out, room);
         room = out->size == (size_t)facts.st_size ? 1 : READ_STEP) {
        got = read(file, out->data + out->size, room);
        out->size += got > 0 ? (size_t)got : 0;
    }
    if (got < 0)
        refuse_path(out->scope, path, errno);
    if (!is_standard)
        close(file);
    return api_checkpoint(out->scope, out->size) && !out->scope->fault.status;
}

bool read_file(api_scope *scope, const char *path, api_span *bytes) {
    api_buffer *content = api_buffer_new(scope);
    if (!content || !append_file(content, path))
        return false;
    *bytes = api_span_of(content);
    return true;
}

/* ---- Several files, each read when its turn comes. The archive's state holds their paths. */

static bool add_entry(api_archive *archive, const FTSENT *entry, size_t root_size) {
    api_buffer *paths = archive->state;
    bool is_hidden = entry->fts_level > 0 && entry->fts_name[0] == '.';
    int kind = entry->fts_info;
    if (!is_hidden && (kind == FTS_DNR || kind == FTS_ERR || kind == FTS_NS || kind == FTS_SLNONE))
        return refuse_path(archive->scope, entry->fts_path, kind == FTS_SLNONE ? ENOENT : entry->fts_errno);
    if (kind != FTS_F)
        return true;
    const api_member member = {
        .storage = API_PACKED, .place = paths->size, .bytes.size = (size_t)entry->fts_statp->st_size};
    return api_append(paths, entry->fts_path, entry->fts_pathlen + 1U) &&
           api_archive_add(archive, api_span_of_text(entry->fts_path + root_size), member);
}

/* A lone folder's files are named as in an archive of its contents. */
static bool list_paths(api_archive *archive, api_span arguments) {
    char **roots = (char **)(void *)arguments.data;
    archive->state = api_buffer_new(archive->scope);
    FTS *walk = archive->state ? fts_open(roots, FTS_LOGICAL, NULL) : NULL;
    if (!walk)
        return refuse_path(archive->scope, *roots, errno);
    size_t root_size = roots[1] ? 0 : strlen(*roots);
    for (FTSENT *entry; (entry = fts_read(walk)) && add_entry(archive, entry, root_size);)
        if (entry->fts_info == FTS_D && strcmp(entry->fts_name, ".git") == 0)
            fts_set(walk, entry, FTS_SKIP);
    fts_close(walk);
    return !archive->scope->fault.status &&
           (archive->members->size || API_BAD(archive->scope, "empty_body", "", "the body holds no files"));
}

static bool extract(api_archive *archive, size_t place, api_buffer *out) {
    const api_buffer *paths = archive->state;
    return append_file(out, paths->data + place);
}

static void free_paths(api_archive *archive) {
    api_buffer_free(archive->state);
}

static const api_container files_on_disk = {.list = list_paths, .extract = extract, .close = free_paths};

bool open_inputs(command *run, api_reading *reading, api_span *body) {
    for (api_list list = 0; list < API_LISTS; list++)
        if (run->list_paths[list] &&
            !read_file(&run->scope, run->list_paths[list], &reading->state.list_files[list]))
            return false;
    const char *first = *run->inputs ? *run->inputs : "-";
    struct stat facts;
    bool is_folder = stat(first, &facts) == 0 && S_ISDIR(facts.st_mode);
    if (!*run->inputs || (!run->inputs[1] && !is_folder))
        return read_file(&run->scope, first, body);
    reading->container = &files_on_disk;
    *body = (api_span){(char *)run->inputs, sizeof *run->inputs};
    return true;
}

const char *name_of_inputs(const command *run) {
    bool is_one = run->inputs && run->inputs[0] && !run->inputs[1] && strcmp(run->inputs[0], "-") != 0;
    return is_one ? run->inputs[0] : "the input";
}
