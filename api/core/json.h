/* jansson, within a scope. Its builders drop what they cannot allocate, so rather than test each call,
 * a thread remembers any failed allocation, and whoever finishes a value asks once. */
#pragma once

#include <jansson.h>

#include "api/core/buffer.h"

/* Call once, before any other use of jansson. */
void api_json_init(void);

typedef struct {
    api_scope *payer;
    bool failed;
} api_json_account;

/* Charges what jansson allocates on this thread to the scope, until api_json_leave gets the result. */
api_json_account api_json_enter(api_scope *scope);
void api_json_leave(api_json_account outer);
/* False, with the fault set, if jansson has failed to allocate on this thread since the last call. */
bool api_json_intact(api_fault *fault);

/* Appends compact JSON and releases the value. */
bool api_append_json(api_buffer *buffer, json_t *value);
/* Appends an object without its closing brace, so that bulk members can follow. Releases the object. */
bool api_append_open_object(api_buffer *buffer, json_t *object);
/* Appends a row-major array of `rank` dimensions as nested JSON arrays. */
bool api_append_array(api_buffer *buffer, const double *values, const size_t *shape, size_t rank);
/* The same without its outermost brackets. */
bool api_append_elements(api_buffer *buffer, const double *values, const size_t *shape, size_t rank);
/* Keeps the value with a model, under a tag. */
bool api_attach_json(api_scope *scope, mnpca_model *model, const char *tag, json_t *value);
/* Any bytes as a JSON string; what is not UTF-8 is replaced. */
json_t *api_json_text(const char *text);
/* An integer if the value is whole, else a real. */
json_t *api_json_number(double value);
/* A number, or a number in quotes. */
bool api_json_to_double(const json_t *value, double *number);
/* Whether a string is a whole number, such as "-3" or "1.0". */
bool api_json_is_whole_text(const json_t *value, json_int_t *whole);
/* For texts from a source without types, such as CSV: if all are whole numbers, they become integers. */
void api_json_type_texts(json_t *texts);
/* Takes over the value. A run of equal ones, such as a recording's labels, shares the first. */
void api_json_append_shared(json_t *list, json_t *value);
/* Takes over the value, and releases the one that was there. */
void api_json_replace(json_t **place, json_t *value);

/* R's jsonlite boxes every scalar in an array of one. */
static inline json_t *api_json_unboxed(json_t *value) {
    return json_array_size(value) == 1 ? json_array_get(value, 0) : value;
}
