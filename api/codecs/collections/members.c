#include "api/codecs/collections/members.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

/* So many tables or texts, or files of another kind, may go with each sample. */
enum { TEXTS_PER_SAMPLE = 4, OTHERS_PER_SAMPLE = 2 };

#define CLUTTER SIZE_MAX

static const char *base_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static size_t length_without_gz(const char *path) {
    size_t length = strlen(path);
    return length > 3 && strcasecmp(path + length - 3, ".gz") == 0 ? length - 3 : length;
}

api_span api_without_ending(const char *path) {
    const char *base = base_name(path), *end = path + length_without_gz(path);
    const char *dot = end > base ? memrchr(base, '.', (size_t)(end - base)) : NULL;
    return (api_span){(char *)path, (size_t)((dot ? dot : end) - path)};
}

api_span api_stem_of(const char *path) {
    return api_without_ending(base_name(path));
}

api_file_kind api_kind_of_name(const char *path) {
    static const char *const endings[API_OTHER_FILES][16] = {
        [API_IMAGES] = {".png", ".jpg", ".jpeg", ".jfif", ".bmp", ".pgm", ".ppm", ".pnm", ".gif", ".tif",
                        ".tiff", ".webp", ".heic", ".avif"},
        [API_SOUNDS] = {".wav", ".wave", ".flac", ".mp3", ".ogg", ".m4a"},
        [API_ARRAYS] = {".npy", ".npz", ".mat", ".ts"},
        [API_TABLES] = {".csv", ".tsv"},
        [API_TEXTS] = {".txt", ".dat", ".data", ".log", ".json", ".jsonl"}};
    api_span ending =
        api_after((api_span){(char *)path, length_without_gz(path)}, api_without_ending(path).size);
    api_file_kind kind = API_IMAGES;
    while (kind < API_OTHER_FILES && !api_is_one_of(ending, endings[kind], NULL))
        kind++;
    return kind;
}

api_file_kind api_main_kind(const size_t counts[API_FILE_KINDS]) {
    api_file_kind main = API_OTHER_FILES;
    for (api_file_kind kind = API_IMAGES; kind < API_OTHER_FILES; kind++) {
        size_t companions = kind >= API_TABLES && main < API_TABLES ? TEXTS_PER_SAMPLE : OTHERS_PER_SAMPLE;
        if (counts[kind] && (main == API_OTHER_FILES || counts[kind] >= companions * counts[main]))
            main = kind;
    }
    return main;
}

char *api_fold_path(api_span path, char out[API_PATH_SIZE]) {
    size_t size = path.size < API_PATH_SIZE ? path.size : API_PATH_SIZE - 1;
    for (size_t i = 0; i < size; i++)
        out[i] = (char)(path.data[i] == '\\' ? '/' : tolower((unsigned char)path.data[i]));
    out[size] = '\0';
    return out;
}

/* How many hidden folders the file lies in, or CLUTTER. */
static size_t hiddenness(const char *path) {
    static const char *const names[] = {"Thumbs.db", "desktop.ini", "README", "LICENSE", "LICENCE", NULL};
    const char *base = base_name(path);
    size_t hidden = 0;
    for (const char *part = path; part < base; part = strchr(part, '/') + 1) {
        if (strncmp(part, "__MACOSX/", 9) == 0)
            return CLUTTER;
        hidden += part[0] == '.' && part[1] != '.';
    }
    for (const char *const *name = names; *name; name++)
        if (strncasecmp(base, *name, strlen(*name)) == 0 && api_kind_of_name(base) >= API_TEXTS)
            return CLUTTER;
    return base[0] == '.' && base[1] != '.' ? CLUTTER : hidden;
}

/* A hidden folder around all of the data hides nothing, and a file that stands alone is the data. */
void api_drop_clutter(api_archive *archive) {
    size_t count = 0, kept = 0, least = CLUTTER;
    api_member *members = api_members(archive, &count);
    for (size_t i = 0; i < count; i++)
        if (hiddenness(members[i].name) < least)
            least = hiddenness(members[i].name);
    for (size_t i = 0; i < count && (least != CLUTTER || !kept); i++)
        if (hiddenness(members[i].name) == least)
            members[kept++] = members[i];
    archive->members->size = kept * sizeof *members;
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

void api_sort_members(api_archive *archive) {
    size_t count = 0;
    api_member *members = api_members(archive, &count);
    if (count)
        qsort(members, count, sizeof *members, by_natural_order);
}
