/* Nested JSON arrays of numbers, scanned straight into one buffer. */
#pragma once

#include "api/codecs/reading/tensor.h"

typedef struct api_array_scanner {
    api_scope *scope;
    const char *name; /* the array's, in messages */
    bool allows_booleans;
    /* Optional: scans many matrices like those before at once, and adds their number to `count`. Returns the
     * start of the next matrix, or NULL on failure. It clears this member once it has nothing to offer. */
    const char *(*scan_stretch)(struct api_array_scanner *scanner, const char *at, size_t *count);
    bool is_helper;
    api_buffer *sizes; /* optional: lets the matrices differ, and gets each one's three sizes as size_t */
    api_span text;     /* the whole document, for positions */
    size_t forgotten;  /* so much of the text has been handed back to the system */
    api_values values;
    api_tensor tensor;
    size_t depth; /* 1 if each scan adds one element to an outer array, as a line of JSON Lines does */
    size_t index[API_MAX_RANK];
} api_array_scanner;

/* Scans the array at offset `*at` and moves `*at` past it. Large texts are destroyed as they are read, so
 * that they and their values are never both in memory whole. */
bool api_scan_array(api_array_scanner *scanner, size_t *at);
/* Scans the one matrix at `at`, and returns its end; NULL on failure. */
const char *api_scan_matrix(api_array_scanner *scanner, const char *at);
size_t api_skip_json_space(api_span text, size_t at);
/* Names the place of a syntax error. `scanner` may be NULL. */
bool api_malformed_json(api_scope *scope, const api_array_scanner *scanner, api_span text, size_t at,
                        const char *field, const char *problem);
