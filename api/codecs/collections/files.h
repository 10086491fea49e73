/* A collection's files, while it is worked out which are samples and what is known of each. */
#pragma once

#include "api/codecs/collections/members.h"
#include "api/codecs/reading/reading.h"

typedef struct {
    const api_member *member;
    api_file_kind kind;
    bool is_left_out, is_test;
    api_part part;
    size_t split_level;       /* the folder that names its part; SIZE_MAX if none does */
    json_t *known[API_LISTS]; /* borrowed, or NULL */
} api_file;

typedef struct {
    api_reading *reading;
    api_archive *archive;
    api_file *all;
    size_t count;
    api_file_kind kind;      /* of the samples */
    json_t *values;          /* owns what the files borrow */
    size_t peeked;           /* bytes unpacked to look at files, apart from reading them */
    const char *key_table;   /* the name of one that was read, or NULL */
    bool has_listed_answers; /* such a table has a column of labels or targets */
    bool has_likely_groups;  /* only their heading in such a table marks them */
} api_files;

/* The files that are still in. */
// NOLINTBEGIN(bugprone-macro-parentheses): it declares `file`
#define API_EACH_FILE(file, files)                                                                           \
    for (api_file *file = api_next_file(files, (files)->all); file; file = api_next_file(files, file + 1))
// NOLINTEND(bugprone-macro-parentheses)

static inline api_file *api_next_file(const api_files *files, api_file *from) {
    while (from < files->all + files->count && from->is_left_out)
        from++;
    return from < files->all + files->count ? from : NULL;
}

/* The bytes of a file that may be read again later. They may be in a new buffer of the scope. */
bool api_peek(api_files *files, const api_file *file, api_span *bytes);
size_t api_count_files(const api_files *files);
/* Whether any file has an entry in the list. */
bool api_any_has(const api_files *files, api_list list);
static inline bool api_have_answers(const api_files *files) {
    return api_any_has(files, API_LABEL_LIST) || api_any_has(files, API_TARGET_LIST);
}
/* Takes over the value. */
void api_note_of_file(api_files *files, api_file *file, api_list list, json_t *value);
/* Makes a list's texts integers if all are whole numbers. */
void api_type_known(api_files *files, api_list list);
/* Sets the samples' kind, by the files that are still in. */
void api_choose_kind(api_files *files);
