/* A JSON document with one bulk array in it. The array goes to the scanner; jansson gets the rest, with
 * `true` in the array's place. */
#pragma once

#include "api/codecs/json/json_array.h"

typedef struct {
    api_array_scanner *scanner;
    const char *const *keys; /* the member that holds the array has one of these names... */
    size_t depth;            /* ...and is in an object this many levels down, the top one being 1 */
    bool found;
} api_bulk;

/* Reads the value at offset `*at` and moves `*at` past it. `bulk` may be NULL. Returns NULL on failure. */
json_t *api_read_json_at(api_scope *scope, api_span text, size_t *at, api_bulk *bulk);
/* The same for a text that must hold nothing else. */
json_t *api_read_json(api_scope *scope, api_span text, api_bulk *bulk);
