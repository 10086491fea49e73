/* Several files in one body: a zip, a tar or a form. A container lists them, and knows nothing of what they
 * hold. */
#pragma once

#include "api/core/json.h"

enum { API_MOST_LAYERS = 8 };

/* What has come out of one body. Each layer has the body's limit to itself. */
typedef struct {
    size_t depth; /* of the layer that is being read */
    size_t unpacked[API_MOST_LAYERS + 1], files;
} api_packing;

typedef enum {
    API_IN_PLACE,
    API_SHARED, /* in place, under several names */
    API_PACKED,
    API_POOLED,
    API_BROKEN_LINK
} api_storage;

typedef struct {
    const char *name;  /* a path without a root or doubled slashes */
    const char *field; /* of a form; else NULL */
    bool is_plain;     /* a form's field that is no file */
    api_storage storage;
    size_t place;   /* if it is packed or pooled... */
    api_span bytes; /* ...only the size is set, as the archive states it */
} api_member;

typedef struct api_archive api_archive;

typedef struct {
    bool (*recognises)(api_span bytes);
    bool (*list)(api_archive *archive, api_span bytes);
    /* For packed members. */
    bool (*extract)(api_archive *archive, size_t place, api_buffer *out);
    void (*close)(api_archive *archive);
} api_container;

extern const api_container api_zip, api_tar, api_form;

struct api_archive {
    api_scope *scope;
    api_packing *packing;
    size_t depth;
    const api_container *container;
    void *state;
    size_t charged; /* for that */
    json_t *texts;  /* that the members point to */
    api_buffer *members, *pool;
};

/* NULL if the bytes are in none. */
const api_container *api_find_container(api_span bytes);
/* Refuses too many layers. */
bool api_enter_layer(api_scope *scope, api_packing *packing);
/* Refuses too many bytes. `what` is for the message. */
bool api_count_unpacked(api_scope *scope, size_t *unpacked, size_t bytes, const char *what);

/* Of a file that stands twice, the later counts. Close the archive, also on failure. */
bool api_open_archive(api_scope *scope, api_packing *packing, const api_container *container, api_span bytes,
                      api_archive *archive);
void api_close_archive(api_archive *archive);
/* For containers. It copies the name, and passes over folders. */
bool api_archive_add(api_archive *archive, api_span name, api_member member);
/* A copy that lives as long as the archive; NULL on failure. */
const char *api_archive_text(api_archive *archive, const char *text);

static inline api_member *api_members(const api_archive *archive, size_t *count) {
    *count = archive->members->size / sizeof(api_member);
    return (api_member *)(void *)archive->members->data;
}

/* The caller may change the bytes. They may be in a new buffer of the scope. */
bool api_member_bytes(api_archive *archive, const api_member *member, api_span *bytes);
bool api_is_named_like_an_archive(const char *name);
/* Replaces each archive among the members by its files, in a folder of its name. */
bool api_open_inner_archives(api_archive *archive);
