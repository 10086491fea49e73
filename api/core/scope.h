/* What one request may use and has used: its limits, its share of the memory budget, and its failure. */
#pragma once

#include <stdatomic.h>

#include "api/core/fault.h"
#include "api/core/text.h"

typedef struct {
    size_t body;    /* bytes, after decompression */
    size_t nesting; /* JSON levels */
    size_t matrix;  /* cells in one matrix */
} api_limits;

/* Shared by all requests. */
typedef struct {
    size_t limit;
    atomic_size_t used;
    atomic_size_t stored; /* the part of `used` that models hold, which waiting will not free */
} api_budget;

typedef struct api_scope api_scope;

/* Grows within the budget. Always has room for a terminator. */
typedef struct {
    api_scope *scope;
    char *data;
    size_t size, capacity;
} api_buffer;

enum { API_SCOPE_BUFFERS = 24 };

struct api_scope {
    const api_limits *limits;
    api_budget *budget;
    bool urgent;                /* may use the last sixteenth of the budget, which is kept for projections */
    mnpca_parallel_fn parallel; /* if set, large texts are read on several threads */
    void *parallel_state;
    size_t charged;
    api_fault fault;
    api_buffer buffers[API_SCOPE_BUFFERS];
};

#define API_BAD(scope, ...) API_FAIL(&(scope)->fault, 400, __VA_ARGS__)

/* Fails with 503 if other requests hold the memory, or 507 if it can never be had. `what` needs the
 * bytes; `remedy` may be empty. */
bool api_charge(api_scope *scope, double bytes, const char *what, const char *remedy);
/* The 507 of api_charge, without taking anything. */
bool api_could_charge(api_scope *scope, double bytes, const char *what, const char *remedy);
void api_refund(api_scope *scope, size_t bytes);
/* Frees the buffers and refunds everything. The scope can be used again. */
void api_scope_clear(api_scope *scope);
bool api_too_large(api_scope *scope, const char *what);

/* An empty buffer that the scope owns; NULL on failure. */
api_buffer *api_buffer_new(api_scope *scope);
/* Makes room for `extra` more bytes. Growth stops at `expected`, if that is enough. */
bool api_reserve_up_to(api_buffer *buffer, size_t extra, size_t expected);
bool api_reserve(api_buffer *buffer, size_t extra);
/* A new buffer with room for `size` bytes, all counted as used; NULL on failure. */
api_buffer *api_buffer_sized(api_scope *scope, size_t size);
bool api_append(api_buffer *buffer, const void *bytes, size_t size);
bool api_append_text(api_buffer *buffer, const char *text);
__attribute__((format(printf, 2, 3))) bool api_printf(api_buffer *buffer, const char *format, ...);
/* Ends the buffer's life before its scope's. Accepts NULL. */
void api_buffer_free(api_buffer *buffer);
/* Hands a buffer, and its charge, to another scope on the same budget; NULL on failure. */
api_buffer *api_buffer_move(api_buffer *buffer, api_scope *to);
/* Frees every buffer of the scope but the one that `inside` points into. */
void api_keep_only(api_scope *scope, const void *inside);

static inline api_span api_span_of(const api_buffer *buffer) {
    return (api_span){buffer->data, buffer->size};
}
