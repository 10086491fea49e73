/* The fields of a model file. One walk over a structure serves to measure, write and read it, so the three
 * cannot drift apart. A walk assigns only when reading, so it can write a model that threads share.
 *
 * Failure is sticky: once the stream has failed, counts read as 0 and arrays as NULL. */
#pragma once

#include "lib/core/run.h"

enum { MN_WINDOW_SIZE = 4096 };

typedef struct {
    const mn_run *run;
    size_t at, end;

    const mnpca_source *source; /* when reading... */
    mn_arena *arena;
    bool only_sizing; /* ...arrays are passed over, and added up in `unallocated` */
    double unallocated;

    mnpca_write_fn write; /* when writing; with neither this nor a source, a walk only measures */
    void *write_state;
    uint32_t checksum; /* of all that has been flushed */

    mnpca_status status;
    size_t window_at, window_size;
    unsigned char window[MN_WINDOW_SIZE]; /* spares the callbacks a call for each number */
} mn_stream;

static inline bool mn_is_reading(const mn_stream *stream) {
    return stream->source != NULL;
}

static inline bool mn_is_sound(const mn_stream *stream) {
    return stream->status == MNPCA_OK;
}

/* When reading, fails as a damaged file unless the condition holds. */
void mn_require(mn_stream *stream, bool condition, const char *fault);
/* Fails as a file from a later release. `what` is a kind of thing, and `name` the unknown one. */
void mn_require_newer(mn_stream *stream, const char *what, const char *name);
/* Hands over what the window holds. */
void mn_flush(mn_stream *stream);
/* An mnpca_write_fn whose state is the address of a pointer, which it writes at and moves on. */
bool mn_write_to_memory(void *state, const void *bytes, size_t size);

void mn_walk_bytes(mn_stream *stream, void *bytes, size_t size);
/* An unsigned integer of `size` bytes. */
void mn_walk_integer(mn_stream *stream, uint64_t *value, size_t size);
/* Eight bytes, below 2^31. */
void mn_walk_count(mn_stream *stream, size_t *value);
/* Any double, infinity and NaN too. */
void mn_walk_bits(mn_stream *stream, double *value);
void mn_walk_real(mn_stream *stream, double *value);
/* A real from 0 to 1. */
void mn_walk_share(mn_stream *stream, double *value);
/* A count, then printable ASCII. `text` has room for `capacity` bytes with its terminator. */
void mn_walk_text(mn_stream *stream, char *text, size_t capacity);
/* Finite reals, allocated when reading. An empty array stays NULL. */
void mn_walk_array(mn_stream *stream, double **values, size_t rows, size_t cols);
/* Items of four bytes, allocated when reading. Floats must be finite. */
void mn_walk_integers(mn_stream *stream, int32_t **values, size_t count);
void mn_walk_floats(mn_stream *stream, float **values, size_t count);
/* Integers from 0 to below the bound. */
void mn_walk_indices(mn_stream *stream, int32_t **values, size_t count, size_t bound);
/* Bytes, allocated when reading. */
void mn_walk_blob(mn_stream *stream, void **bytes, size_t size);

/* For reading only: memory that the file does not hold as it stands. The first is NULL when only sizing;
 * the second is for a structure that the walk itself needs. */
void *mn_make_room(mn_stream *stream, size_t count, size_t size);
void *mn_make_structure(mn_stream *stream, size_t size);
