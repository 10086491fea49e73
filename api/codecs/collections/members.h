/* What the files of an archive are, by their names. */
#pragma once

#include "api/codecs/containers/archive.h"

/* The earlier is likelier to be the samples, with the later beside it. */
typedef enum {
    API_IMAGES,
    API_SOUNDS,
    API_ARRAYS,
    API_TABLES,
    API_TEXTS,
    API_OTHER_FILES,
    API_FILE_KINDS
} api_file_kind;

enum { API_PATH_SIZE = 1024 };

api_file_kind api_kind_of_name(const char *path);
/* The kind that most likely holds the samples, given how many there are of each. */
api_file_kind api_main_kind(const size_t counts[API_FILE_KINDS]);
/* The path without its ending, and without .gz after that. */
api_span api_without_ending(const char *path);
/* The same without its folders. */
api_span api_stem_of(const char *path);
/* A text in small letters and with forward slashes, cut to fit. */
char *api_fold_path(api_span path, char out[API_PATH_SIZE]);

/* Drops what systems and editors leave beside the data. */
void api_drop_clutter(api_archive *archive);
/* So that 2 comes before 10. */
void api_sort_members(api_archive *archive);
