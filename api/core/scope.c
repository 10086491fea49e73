#include "api/core/scope.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

static size_t ceiling(const api_scope *scope) {
    return scope->budget->limit - (scope->urgent ? 0 : scope->budget->limit / 16);
}

bool api_could_charge(api_scope *scope, double bytes, const char *what, const char *remedy) {
    double room = (double)ceiling(scope) - (double)scope->budget->stored - (double)scope->charged;
    char need[24], left[24];
    return bytes <= room ||
           API_FAIL(
               &scope->fault, 507, "memory_budget", "",
               "%s needs %s of memory and the budget has %s left; %s%sdelete models or raise --max-memory",
               what, api_format_bytes(bytes, need), api_format_bytes(fmax(0, room), left), remedy,
               *remedy ? ", " : "");
}

bool api_charge(api_scope *scope, double bytes, const char *what, const char *remedy) {
    if (!api_could_charge(scope, bytes, what, remedy))
        return false;
    size_t amount = (size_t)bytes, used = scope->budget->used;
    do {
        if (used + amount > ceiling(scope))
            return API_FAIL(&scope->fault, 503, "memory_busy", "",
                            "other requests hold the memory that %s needs; try again shortly", what);
    } while (!atomic_compare_exchange_weak(&scope->budget->used, &used, used + amount));
    scope->charged += amount;
    return true;
}

void api_refund(api_scope *scope, size_t bytes) {
    scope->charged -= bytes;
    scope->budget->used -= bytes;
}

void api_scope_clear(api_scope *scope) {
    api_keep_only(scope, NULL);
    api_refund(scope, scope->charged);
}

bool api_too_large(api_scope *scope, const char *what) {
    char limit[24];
    return API_FAIL(&scope->fault, 413, "body_too_large", "",
                    "%s is over the limit of %s; send less at a time or raise --max-body", what,
                    api_format_bytes((double)scope->limits->body, limit));
}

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

api_buffer *api_buffer_move(api_buffer *buffer, api_scope *to) {
    api_buffer *moved = claim_place(to);
    if (!moved)
        return NULL;
    buffer->scope->charged -= buffer->capacity;
    to->charged += buffer->capacity;
    *moved = (api_buffer){to, buffer->data, buffer->size, buffer->capacity};
    *buffer = (api_buffer){0};
    return moved;
}

/* Filling a large buffer 4 KiB at a time spends more on faults than on the copy. The advice covers
 * malloc's whole mapping, since realloc cannot move one that has been split. */
static void prefer_huge_pages(char *data, size_t capacity) {
    size_t lead = (uintptr_t)data % 4096;
    if (capacity >= 4 << 20)
        madvise(data - lead, malloc_usable_size(data) + lead, MADV_HUGEPAGE);
}

bool api_reserve_up_to(api_buffer *buffer, size_t extra, size_t expected) {
    if (extra < buffer->capacity - buffer->size)
        return true;
    double needed = (double)buffer->size + (double)extra + 1;
    double capacity =
        fmax(needed, fmax(256, (double)buffer->capacity * (buffer->capacity < 1 << 26 ? 2 : 1.25)));
    if ((double)expected + 1 >= needed)
        capacity = fmin(capacity, (double)expected + 1);
    if (!api_charge(buffer->scope, floor(capacity) - (double)buffer->capacity, "this request",
                    "send less at a time"))
        return false;
    char *data = realloc(buffer->data, (size_t)capacity);
    if (!data) {
        api_refund(buffer->scope, (size_t)capacity - buffer->capacity);
        return API_NO_MEMORY(&buffer->scope->fault);
    }
    prefer_huge_pages(data, (size_t)capacity);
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
    free(buffer->data);
    api_refund(buffer->scope, buffer->capacity);
    *buffer = (api_buffer){0};
}

void api_keep_only(api_scope *scope, const void *inside) {
    for (api_buffer *buffer = scope->buffers; buffer < scope->buffers + API_SCOPE_BUFFERS; buffer++)
        if (!inside || (uintptr_t)inside - (uintptr_t)buffer->data >= buffer->capacity)
            api_buffer_free(buffer);
}
