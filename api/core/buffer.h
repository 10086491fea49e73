/* Byte buffers that a scope owns and pays for. Failure shows in the scope's fault. */
#pragma once

#include "api/core/scope.h"

/* An empty buffer; NULL on failure. */
api_buffer *api_buffer_new(api_scope *scope);
/* A new buffer with room for `size` bytes, all counted as used; NULL on failure. */
api_buffer *api_buffer_sized(api_scope *scope, size_t size);
/* Makes room for `extra` more bytes. Growth stops at `expected`, if that is enough. */
bool api_reserve_up_to(api_buffer *buffer, size_t extra, size_t expected);
bool api_reserve(api_buffer *buffer, size_t extra);
/* Gives back the room that is not used. The data may move. */
void api_buffer_trim(api_buffer *buffer);

bool api_append(api_buffer *buffer, const void *bytes, size_t size);
bool api_append_text(api_buffer *buffer, const char *text);
__attribute__((format(printf, 2, 3))) bool api_printf(api_buffer *buffer, const char *format, ...);
/* The two texts as one quoted cell of CSV. The prefix must hold no quote. */
bool api_append_quoted(api_buffer *buffer, const char *prefix, const char *text);
bool api_prepend(api_buffer *buffer, api_span bytes);

/* Ends the buffer's life before its scope's. Accepts NULL. */
void api_buffer_free(api_buffer *buffer);
void api_drop_spare(api_budget *budget);
/* Hands a buffer, and its charge, to another scope on the same budget; NULL on failure. */
api_buffer *api_buffer_move(api_buffer *buffer, api_scope *to);
/* Takes a buffer out of its scope. The caller frees its data, and releases its capacity from the budget. */
api_buffer api_buffer_detach(api_buffer *buffer);
/* Which buffers the scope has now. api_free_since frees those that it has gained after that. */
unsigned api_buffers_held(const api_scope *scope);
void api_free_since(api_scope *scope, unsigned held);
/* Frees every buffer of the scope but the one that `inside` points into. */
void api_keep_only(api_scope *scope, const void *inside);
/* The bit of api_buffers_held for the buffer that `inside` points into; 0 if there is none. */
unsigned api_buffer_around(const api_scope *scope, const void *inside);
/* Frees the buffers and refunds everything. The scope can be used again. */
void api_scope_clear(api_scope *scope);

static inline api_span api_span_of(const api_buffer *buffer) {
    return (api_span){buffer->data, buffer->size};
}
