/* The real daemon as a child process, and libcurl to call it. */
#pragma once

#include <curl/curl.h>
#include <jansson.h>

#include "tests/support/check.h"

/* A group's setup and teardown. The teardown fails unless the daemon exits with 0, which is also how a
 * sanitizer's findings surface. */
int start_daemon(void **state);
int stop_daemon(void **state);

typedef struct {
    long status;
    long new_connections;
    json_t *json; /* NULL if the body is not JSON; the caller releases it */
    char location[128], allow[64];
} reply;

/* Asserts nothing, so any thread may call it with a handle of its own. */
reply exchange(CURL *handle, const char *method, const char *path, const char *body);
/* On the main thread. The JSON lasts until the teardown. */
reply call(const char *method, const char *path, const char *body);
json_t *expect(long status, const char *method, const char *path, const char *body);

/* Like asprintf, in scratch memory. */
__attribute__((format(printf, 1, 2))) char *text(const char *format, ...);
char *matrices_json(const mnpca_matrices *matrices);
/* The numbers of nested arrays, in order. Returns how many there are. */
size_t flatten(const json_t *value, double *out, size_t capacity);

static inline const char *string_at(const json_t *object, const char *key) {
    const char *value = json_string_value(json_object_get(object, key));
    return value ? value : "";
}

static inline long long integer_at(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}
