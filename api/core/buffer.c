#include "api/core/buffer.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { LEAST_CAPACITY = 256, DOUBLES_UP_TO = 64 << 20, HUGE_PAGES_FROM = 4 << 20, PAGE = 4096 };

/* Each growth copies and faults in pages, so a buffer of known size that has got this far takes the rest at
 * once. */
enum { LEAP_FROM = 512 << 10, LEAP_TO = 32 << 20 };

/* Past DOUBLES_UP_TO, doubling would take too much of the budget for room that may never be used. */
#define SLOW_GROWTH 1.25

static api_buffer *claim_place(api_scope *scope) {
    for (size_t i = 0; i < API_SCOPE_BUFFERS; i++)
        if (!scope->buffers[i].scope) {
            scope->buffers[i].scope = scope;
            return &scope->buffers[i];
        }
    api_describe(&scope->fault, 400, "too_deep", "", "the body has too many layers of packaging");
    return NULL;
}

api_buffer *api_buffer_new(api_scope *scope) {
    api_buffer *buffer = claim_place(scope);
    return buffer && api_reserve(buffer, 0) ? buffer : NULL;
}

api_buffer api_buffer_detach(api_buffer *buffer) {
    api_disown(buffer->scope, buffer->capacity);
    api_buffer detached = {.data = buffer->data, .size = buffer->size, .capacity = buffer->capacity};
    *buffer = (api_buffer){0};
    return detached;
}

api_buffer *api_buffer_move(api_buffer *buffer, api_scope *to) {
    api_buffer *moved = claim_place(to);
    if (!moved)
        return NULL;
    *moved = api_buffer_detach(buffer);
    moved->scope = to;
    api_adopt(to, moved->capacity);
    return moved;
}

/* Filling a large buffer 4 KiB at a time spends more on faults than on the copy. The advice covers
 * malloc's whole mapping, since realloc cannot move one that has been split. */
static void prefer_huge_pages(char *data, size_t capacity) {
    size_t lead = (uintptr_t)data % PAGE;
    if (capacity >= HUGE_PAGES_FROM)
        madvise(data - lead, malloc_usable_size(data) + lead, MADV_HUGEPAGE);
}

void api_drop_spare(api_budget *budget) {
    free(atomic_exchange(&budget->spare, NULL));
}

/* Fresh pages cost more than the copy into them, so batches that follow each other share one block. */
static char *grow(const api_buffer *buffer, size_t capacity) {
    char *spare = capacity >= HUGE_PAGES_FROM ? atomic_exchange(&buffer->scope->budget->spare, NULL) : NULL;
    if (!spare || malloc_usable_size(spare) < capacity || malloc_usable_size(spare) / 2 > capacity) {
        free(spare);
        char *data = realloc(buffer->data, capacity);
        if (data)
            prefer_huge_pages(data, capacity);
        return data;
    }
    if (buffer->data)
        memcpy(spare, buffer->data, buffer->size);
    free(buffer->data);
    return spare;
}

bool api_reserve_up_to(api_buffer *buffer, size_t extra, size_t expected) {
    if (extra < buffer->capacity - buffer->size)
        return true;
    double needed = (double)buffer->size + (double)extra + 1;
    double growth = buffer->capacity < DOUBLES_UP_TO ? 2 : SLOW_GROWTH;
    if (expected > buffer->capacity && expected <= LEAP_TO && buffer->capacity >= LEAP_FROM)
        growth = (double)LEAP_TO / LEAP_FROM;
    double capacity = fmax(needed, fmax(LEAST_CAPACITY, (double)buffer->capacity * growth));
    if ((double)expected + 1 >= needed)
        capacity = fmin(capacity, (double)expected + 1);
    if (!api_charge(buffer->scope, floor(capacity) - (double)buffer->capacity, "this request",
                    "send less at a time"))
        return false;
    char *data = grow(buffer, (size_t)capacity);
    if (!data) {
        api_refund(buffer->scope, (size_t)capacity - buffer->capacity);
        return API_NO_MEMORY(&buffer->scope->fault);
    }
    buffer->data = data;
    buffer->capacity = (size_t)capacity;
    return true;
}

bool api_reserve(api_buffer *buffer, size_t extra) {
    return api_reserve_up_to(buffer, extra, SIZE_MAX);
}

api_buffer *api_buffer_sized(api_scope *scope, size_t size) {
    api_buffer *buffer = api_buffer_new(scope);
    if (!buffer || !api_reserve_up_to(buffer, size, size))
        return NULL;
    buffer->size = size;
    return buffer;
}

void api_buffer_trim(api_buffer *buffer) {
    size_t capacity = buffer->size + 1;
    char *data = realloc(buffer->data, capacity);
    if (!data)
        return;
    api_refund(buffer->scope, buffer->capacity - capacity);
    buffer->data = data;
    buffer->capacity = capacity;
}

bool api_prepend(api_buffer *buffer, api_span bytes) {
    if (!api_reserve_up_to(buffer, bytes.size, buffer->size + bytes.size))
        return false;
    memmove(buffer->data + bytes.size, buffer->data, buffer->size);
    memcpy(buffer->data, bytes.data, bytes.size);
    buffer->size += bytes.size;
    buffer->data[buffer->size] = '\0';
    return true;
}

bool api_append(api_buffer *buffer, const void *bytes, size_t size) {
    if (!api_reserve(buffer, size))
        return false;
    if (size)
        memcpy(buffer->data + buffer->size, bytes, size);
    buffer->size += size;
    buffer->data[buffer->size] = '\0';
    return true;
}

bool api_append_text(api_buffer *buffer, const char *text) {
    return api_append(buffer, text, strlen(text));
}

bool api_printf(api_buffer *buffer, const char *format, ...) {
    for (size_t length = 0; api_reserve(buffer, length);) {
        va_list arguments;
        va_start(arguments, format);
        length = (size_t)vsnprintf(buffer->data + buffer->size, buffer->capacity - buffer->size, format,
                                   arguments);
        va_end(arguments);
        if (length < buffer->capacity - buffer->size) {
            buffer->size += length;
            return true;
        }
    }
    return false;
}

void api_buffer_free(api_buffer *buffer) {
    if (!buffer || !buffer->scope)
        return;
    api_budget *budget = buffer->scope->budget;
    bool is_worth_keeping =
        buffer->scope->urgent && buffer->capacity >= HUGE_PAGES_FROM && buffer->capacity <= LEAP_TO + 1;
    free(is_worth_keeping && budget->keeps_spare ? atomic_exchange(&budget->spare, buffer->data)
                                                 : buffer->data);
    api_refund(buffer->scope, buffer->capacity);
    *buffer = (api_buffer){0};
}

bool api_append_quoted(api_buffer *buffer, const char *prefix, const char *text) {
    bool written = api_printf(buffer, "\"%s", prefix);
    for (; *text && written; text++)
        written = *text == '"' ? api_append_text(buffer, "\"\"") : api_append(buffer, text, 1);
    return written && api_append_text(buffer, "\"");
}

unsigned api_buffers_held(const api_scope *scope) {
    unsigned held = 0;
    for (size_t i = 0; i < API_SCOPE_BUFFERS; i++)
        held |= (unsigned)(scope->buffers[i].scope != NULL) << i;
    return held;
}

void api_free_since(api_scope *scope, unsigned held) {
    for (size_t i = 0; i < API_SCOPE_BUFFERS; i++)
        if (!(held >> i & 1))
            api_buffer_free(&scope->buffers[i]);
}

unsigned api_buffer_around(const api_scope *scope, const void *inside) {
    for (size_t i = 0; i < API_SCOPE_BUFFERS && inside; i++)
        if ((uintptr_t)inside - (uintptr_t)scope->buffers[i].data < scope->buffers[i].capacity)
            return 1U << i;
    return 0;
}

void api_keep_only(api_scope *scope, const void *inside) {
    api_free_since(scope, api_buffer_around(scope, inside));
}

void api_scope_clear(api_scope *scope) {
    api_keep_only(scope, NULL);
    api_refund_all(scope);
}
