/* What one request may use and has used: its limits, its share of the memory budget, and its failure.
 *
 * The budget counts real allocations: buffers (buffer.h), jansson's (json.h) and the library's
 * (api_context_new). An estimate only sets memory aside, which those then draw on.
 *
 * One thread uses a scope at a time, but for charging and refunding, which the library's threads do at once.
 * Its lock is taken last: nothing else is locked or called while it is held. */
#pragma once

#include <pthread.h>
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
    atomic_size_t committed; /* allocated, or set aside */
    atomic_size_t promised;  /* the part of that which is set aside and not yet allocated */
    atomic_size_t stored;    /* the part that models hold, which waiting will not free */
    /* Optional: frees at least so many bytes and returns true, or frees nothing. It must not charge. */
    bool (*reclaim)(void *state, size_t bytes);
    void *reclaim_state;
    /* Optional: a large block that a buffer has left, kept for the next upload. Whoever sets `keeps_spare`
     * must call api_drop_spare now and then. */
    bool keeps_spare;
    _Atomic(char *) spare;
} api_budget;

typedef struct api_scope api_scope;

/* Grows within the budget. Always has room for a terminator. */
typedef struct {
    api_scope *scope;
    char *data;
    size_t size, capacity;
} api_buffer;

/* The threads that a scope's work may spread over. */
typedef struct {
    mnpca_parallel_fn run; /* NULL for none */
    void *state;
    size_t threads;
} api_workers;

enum { API_SCOPE_BUFFERS = 32 };

struct api_scope {
    const api_limits *limits;
    api_budget *budget;
    bool urgent; /* may use the last sixteenth of the budget, which is kept for projections */
    api_workers workers;
    /* Optional: asked now and then whether to go on. Outside the library, its stage is NULL. */
    mnpca_progress_fn progress;
    void *progress_state;
    size_t since_checkpoint;

    pthread_mutex_t lock; /* all zeros is a valid start on Linux */
    size_t charged;
    size_t set_aside; /* it holds the greater of the two */
    size_t json_used, json_charged;
    api_fault fault;
    api_buffer buffers[API_SCOPE_BUFFERS];
};

#define API_BAD(scope, ...) API_FAIL(&(scope)->fault, 400, __VA_ARGS__)

/* Fails with 503 if other requests hold the memory, or 507 if it can never be had. `what` needs the
 * bytes; `remedy` may be empty. */
bool api_charge(api_scope *scope, double bytes, const char *what, const char *remedy);
/* The 507 of api_charge, without taking anything. */
bool api_could_charge(api_scope *scope, double bytes, const char *what, const char *remedy);
/* Makes sure that so many more bytes can be charged later. Fails as api_charge does. */
bool api_set_aside(api_scope *scope, double bytes, const char *what, const char *remedy);
void api_refund(api_scope *scope, size_t bytes);
/* Refunds everything, and gives up what was set aside. */
void api_refund_all(api_scope *scope);

/* Takes charged bytes out of the scope and leaves them on the budget, until api_adopt or api_release. */
void api_disown(api_scope *scope, size_t bytes);
void api_adopt(api_scope *scope, size_t bytes);
void api_release(api_budget *budget, size_t bytes);

/* A library context with the scope's threads, progress callback and budget. NULL on failure. */
mnpca_context *api_context_new(api_scope *scope);

bool api_ask_to_go_on(api_scope *scope);

/* Long loops call this with the bytes that they have worked through. False if the work is called off. */
static inline bool api_checkpoint(api_scope *scope, size_t bytes) {
    enum { BYTES_PER_CHECKPOINT = 256 << 10 };
    scope->since_checkpoint += bytes;
    return scope->since_checkpoint < BYTES_PER_CHECKPOINT || api_ask_to_go_on(scope);
}

bool api_too_large(api_scope *scope, const char *what);
