/* Why a request failed, in the shape of the API's error body. */
#pragma once

#include "lib/mnpca.h"

typedef struct {
    unsigned status; /* HTTP; 0 while nothing has failed */
    char code[32], field[128], message[512];
} api_fault;

enum { API_FAULT_JSON_SIZE = 4352 };

/* Keeps the first failure: later ones are its consequences. */
__attribute__((format(printf, 5, 6))) void api_describe(api_fault *fault, unsigned status, const char *code,
                                                        const char *field, const char *format, ...);

/* These evaluate to false, so that a function can `return API_FAIL(...)`. */
#define API_FAIL(fault, ...) (api_describe(fault, __VA_ARGS__), false)
#define API_NO_MEMORY(fault) API_FAIL(fault, 507, "out_of_memory", "", "an allocation failed: out of memory")

/* True for MNPCA_OK; else records the library's error. */
bool api_succeeded(api_fault *fault, mnpca_status status, const mnpca_error *error);
/* Allocates nothing, so it works when memory has run out. Returns the length. */
size_t api_fault_json(const api_fault *fault, char out[API_FAULT_JSON_SIZE]);
