/* Tar archives, with the long names of POSIX and of GNU. Only plain files count, and links to them. */
#include <stdio.h>

#include "api/codecs/containers/archive.h"

enum {
    BLOCK = 512,
    NAME_SIZE = 100,
    SIZE_AT = 124,
    SUM_AT = 148,
    TYPE_AT = 156,
    LINK_AT = 157,
    MARK_AT = 257,
    PREFIX_AT = 345,
    PREFIX_SIZE = 155
};
enum { SIZE_DIGITS = 12, SUM_DIGITS = 8, LONGEST_TARGET = 1280 };

static bool is_tar(api_span bytes) {
    return bytes.size >= BLOCK && api_starts_with(api_after(bytes, MARK_AT), "ustar", 5) &&
           memchr(bytes.data, '\0', BLOCK);
}

static size_t read_octal(const char *field, size_t size) {
    size_t value = 0;
    for (size_t i = 0; i < size; i++)
        if (field[i] >= '0' && field[i] <= '7')
            value = value * 8 + (size_t)(field[i] - '0');
    return value;
}

/* The sum counts its own field as spaces. */
static bool has_right_sum(const char *header) {
    size_t sum = 0;
    for (size_t i = 0; i < BLOCK; i++)
        sum += i >= SUM_AT && i < SUM_AT + SUM_DIGITS ? ' ' : (unsigned char)header[i];
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    return sum > 0;
#else
    return sum == read_octal(header + SUM_AT, SUM_DIGITS);
#endif
}

/* What the headers before a file's own say of it. */
typedef struct {
    api_span name, target;
} long_names;

/* A POSIX header holds lines such as "30 path=a/b.png". */
static void read_posix_names(api_span records, long_names *names) {
    while (records.size) {
        api_span value = api_split(&records, '\n');
        api_split(&value, ' ');
        if (api_starts_with(value, "path=", 5))
            names->name = api_after(value, 5);
        if (api_starts_with(value, "linkpath=", 9))
            names->target = api_after(value, 9);
    }
}

/* A hard link's target is a path in the archive. A symbolic one's starts in the link's own folder. */
static void resolve(const char *link, api_span target, bool is_symbolic, char out[LONGEST_TARGET]) {
    const char *slash = is_symbolic && !api_starts_with(target, "/", 1) ? strrchr(link, '/') : NULL;
    size_t used = (size_t)snprintf(out, LONGEST_TARGET, "%.*s", slash ? (int)(slash - link) : 0, link);
    while (target.size && used < LONGEST_TARGET) {
        api_span part = api_split(&target, '/');
        if (part.size == 2 && api_starts_with(part, "..", 2) && used) {
            slash = strrchr(out, '/');
            used = slash ? (size_t)(slash - out) : 0;
            out[used] = '\0';
        } else if (part.size > 1 || (part.size && *part.data != '.')) {
            used += (size_t)snprintf(out + used, LONGEST_TARGET - used, "%s%.*s", used ? "/" : "",
                                     (int)part.size, part.data);
        }
    }
}

/* Until it is followed, a link's bytes are its target, and its place says whether it is symbolic. */
static bool follow_links(api_archive *archive) {
    size_t count = 0;
    api_member *members = api_members(archive, &count);
    json_t *places = json_object();
    for (size_t i = 0; i < count; i++)
        if (members[i].storage != API_BROKEN_LINK)
            json_object_set_new_nocheck(places, members[i].name, json_integer((json_int_t)i));
    for (api_member *link = members; link < members + count; link++) {
        char target[LONGEST_TARGET];
        if (link->storage != API_BROKEN_LINK)
            continue;
        resolve(link->name, link->bytes, link->place, target);
        const json_t *place = json_object_get(places, target);
        if (!place)
            continue;
        api_member *file = &members[json_integer_value(place)];
        link->storage = file->storage = API_SHARED;
        link->bytes = file->bytes;
    }
    json_decref(places);
    return api_json_intact(&archive->scope->fault);
}

static bool add_file(api_archive *archive, char *header, const long_names *names, api_span content) {
    char path[PREFIX_SIZE + NAME_SIZE + 2], type = header[TYPE_AT];
    bool has_prefix = header[MARK_AT + 5] == '\0' && header[PREFIX_AT];
    snprintf(path, sizeof path, "%.*s%s%.*s", has_prefix ? PREFIX_SIZE : 0, header + PREFIX_AT,
             has_prefix ? "/" : "", NAME_SIZE, header);
    api_member member = {.bytes = content};
    if (type == '1' || type == '2') {
        const api_span target = {header + LINK_AT, strnlen(header + LINK_AT, NAME_SIZE)};
        member = (api_member){.storage = API_BROKEN_LINK,
                              .place = type == '2',
                              .bytes = names->target.size ? names->target : target};
    } else if (type != '0' && type != '7' && type) {
        return true;
    }
    return api_archive_add(archive, names->name.size ? names->name : api_span_of_text(path), member);
}

static bool list(api_archive *archive, api_span bytes) {
    static const char end_mark[BLOCK];
    long_names names = {0};
    for (size_t at = 0; at >= bytes.size || !api_starts_with(api_after(bytes, at), end_mark, BLOCK);) {
        char *header = at < bytes.size && bytes.size - at >= BLOCK ? bytes.data + at : NULL;
        size_t size = header ? read_octal(header + SIZE_AT, SIZE_DIGITS) : 0;
        if (!header || !has_right_sum(header) || size > bytes.size - at - BLOCK)
            return API_BAD(archive->scope, "malformed_tar", "",
                           "the tar archive is damaged or cut off at byte %zu; send it again", at);
        const api_span content = {bytes.data + at + BLOCK, size};
        if (!add_file(archive, header, &names, content))
            return false;
        char type = header[TYPE_AT];
        if (type == 'L' || type == 'K')
            *(type == 'L' ? &names.name : &names.target) =
                (api_span){content.data, strnlen(content.data, size)};
        else if (type == 'x')
            read_posix_names(content, &names);
        else
            names = (long_names){0};
        at += BLOCK + (size + BLOCK - 1) / BLOCK * BLOCK;
    }
    return follow_links(archive);
}

const api_container api_tar = {.recognises = is_tar, .list = list};
