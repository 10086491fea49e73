#include "lib/core/stream.h"

#include <endian.h>
#include <string.h>

#include "lib/core/checksum.h"
#include "lib/simd/simd.h"

enum { BYTES_PER_REPORT = 1 << 20 };

#define SHARE_ROUNDING 1e-9

void mn_require(mn_stream *stream, bool condition, const char *fault) {
    if (condition || !mn_is_reading(stream) || !mn_is_sound(stream))
        return;
    stream->status = MN_FAIL(stream->run->error, MNPCA_BAD_FILE, "damaged_model", "",
                             "the model file is invalid before byte %zu: %s", stream->at, fault);
}

void mn_require_newer(mn_stream *stream, const char *what, const char *name) {
    if (!mn_is_sound(stream))
        return;
    stream->status = MN_FAIL(stream->run->error, MNPCA_BAD_FILE, "unknown_format", "",
                             "the model file needs a newer mnpca: %s does not know its %s \"%s\"",
                             MNPCA_VERSION, what, name);
}

static bool is_measuring(const mn_stream *stream) {
    return !stream->source && !stream->write;
}

static void fail_to(mn_stream *stream, const char *action) {
    stream->status =
        MN_FAIL(stream->run->error, MNPCA_IO_FAILED, "io_error", "", "cannot %s the model file", action);
}

/* Nothing is allocated for a length that the file has no room for. */
static bool has_room(mn_stream *stream, size_t count, size_t size) {
    mn_require(stream, count <= (stream->end - stream->at) / size, "a length runs past the end");
    return mn_is_sound(stream);
}

static void fetch(mn_stream *stream, void *bytes, size_t size) {
    const mnpca_source *source = stream->source;
    if (source->data)
        memcpy(bytes, (const char *)source->data + stream->at, size);
    else if (!source->read(source->state, stream->at, bytes, size))
        fail_to(stream, "read");
}

static void read_piece(mn_stream *stream, void *bytes, size_t size) {
    if (size > MN_WINDOW_SIZE) {
        fetch(stream, bytes, size);
        return;
    }
    if (stream->at < stream->window_at || stream->at + size > stream->window_at + stream->window_size) {
        stream->window_at = stream->at;
        stream->window_size = mn_min(MN_WINDOW_SIZE, stream->source->size - stream->at);
        fetch(stream, stream->window, stream->window_size);
    }
    memcpy(bytes, stream->window + (stream->at - stream->window_at), size);
}

static void emit(mn_stream *stream, const void *bytes, size_t size) {
    if (!size || !mn_is_sound(stream))
        return;
    stream->checksum = mn_checksum(stream->checksum, bytes, size);
    if (!stream->write(stream->write_state, bytes, size))
        fail_to(stream, "write");
}

void mn_flush(mn_stream *stream) {
    emit(stream, stream->window, stream->window_size);
    stream->window_size = 0;
}

bool mn_write_to_memory(void *state, const void *bytes, size_t size) {
    char **at = state;
    memcpy(*at, bytes, size);
    *at += size;
    return true;
}

static void write_piece(mn_stream *stream, const void *bytes, size_t size) {
    if (stream->window_size + size > MN_WINDOW_SIZE)
        mn_flush(stream);
    if (size > MN_WINDOW_SIZE) {
        emit(stream, bytes, size);
        return;
    }
    memcpy(stream->window + stream->window_size, bytes, size);
    stream->window_size += size;
}

void mn_walk_bytes(mn_stream *stream, void *bytes, size_t size) {
    if (!has_room(stream, size, 1))
        return;
    for (size_t done = 0; done < size && mn_is_sound(stream); done += BYTES_PER_REPORT) {
        size_t piece = mn_min(BYTES_PER_REPORT, size - done);
        if (mn_is_reading(stream))
            read_piece(stream, (char *)bytes + done, piece);
        else if (stream->write)
            write_piece(stream, (char *)bytes + done, piece);
        stream->at += piece;
        if (piece == BYTES_PER_REPORT && !is_measuring(stream) && mn_is_sound(stream))
            stream->status = mn_report(stream->run, (double)stream->at / (double)stream->end);
    }
}

void mn_walk_integer(mn_stream *stream, uint64_t *value, size_t size) {
    uint64_t stored = mn_is_reading(stream) ? 0 : htole64(*value);
    mn_walk_bytes(stream, &stored, size);
    if (mn_is_reading(stream))
        *value = mn_is_sound(stream) ? le64toh(stored) : 0;
}

void mn_walk_count(mn_stream *stream, size_t *value) {
    uint64_t wide = *value;
    mn_walk_integer(stream, &wide, sizeof wide);
    mn_require(stream, wide <= INT32_MAX, "a count is too large");
    if (mn_is_reading(stream))
        *value = mn_is_sound(stream) ? (size_t)wide : 0;
}

void mn_walk_bits(mn_stream *stream, double *value) {
    uint64_t bits = 0;
    memcpy(&bits, value, sizeof bits);
    mn_walk_integer(stream, &bits, sizeof bits);
    if (mn_is_reading(stream))
        memcpy(value, &bits, sizeof bits);
}

/* Measuring checks this too, which is how a fit finds that it has overflowed. */
static void require_finite(mn_stream *stream, const double *values, size_t count) {
    if (stream->write || !mn_is_sound(stream) || !stream->run || mn_all_finite(values, count))
        return;
    if (mn_is_reading(stream))
        mn_require(stream, false, "a number is not finite");
    else
        stream->status = mn_overflow(stream->run->error);
}

void mn_walk_real(mn_stream *stream, double *value) {
    mn_walk_bits(stream, value);
    require_finite(stream, value, 1);
}

void mn_walk_share(mn_stream *stream, double *value) {
    mn_walk_real(stream, value);
    mn_require(stream, *value >= 0 && *value <= 1 + SHARE_ROUNDING, "a share is not between 0 and 1");
}

void mn_walk_text(mn_stream *stream, char *text, size_t capacity) {
    size_t length = mn_is_reading(stream) ? 0 : strlen(text);
    mn_walk_count(stream, &length);
    mn_require(stream, length < capacity, "a text is too long");
    mn_walk_bytes(stream, text, length);
    for (size_t k = 0; k < length && mn_is_sound(stream); k++)
        mn_require(stream, text[k] >= ' ' && text[k] <= '~', "a text is not plain");
    if (mn_is_reading(stream))
        text[mn_is_sound(stream) ? length : 0] = '\0';
}

static void *allocate(mn_stream *stream, size_t count, size_t size) {
    if (!mn_is_sound(stream))
        return NULL;
    void *memory = mn_allocate(stream->arena, count, size);
    if (!memory)
        stream->status = mn_no_memory(stream->run->error);
    return memory;
}

void *mn_make_structure(mn_stream *stream, size_t size) {
    return allocate(stream, 1, size);
}

void *mn_make_room(mn_stream *stream, size_t count, size_t size) {
    if (!stream->only_sizing)
        return allocate(stream, count, size);
    stream->unallocated += mn_block_bytes(count, size);
    return NULL;
}

/* Whether the items are to be walked. If they are only being sized, this passes over them. */
static bool make_room_for_stored(mn_stream *stream, void **items, size_t count, size_t size) {
    if (!count || !size || !has_room(stream, count, size))
        return false;
    if (!mn_is_reading(stream))
        return true;
    *items = mn_make_room(stream, count, size);
    if (stream->only_sizing)
        stream->at += count * size;
    return *items != NULL;
}

void mn_walk_blob(mn_stream *stream, void **bytes, size_t size) {
    if (make_room_for_stored(stream, bytes, size, 1))
        mn_walk_bytes(stream, *bytes, size);
}

void mn_walk_array(mn_stream *stream, double **values, size_t rows, size_t cols) {
    void *items = *values;
    mn_require(stream, cols <= SIZE_MAX / sizeof(double), "a count is too large");
    if (!make_room_for_stored(stream, &items, rows, cols * sizeof(double)))
        return;
    if (mn_is_reading(stream))
        *values = items;
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    mn_walk_bytes(stream, items, rows * cols * sizeof(double));
#else
    for (size_t i = 0; i < rows * cols; i++)
        mn_walk_bits(stream, &(*values)[i]);
#endif
    require_finite(stream, items, rows * cols);
}

static void *walk_words(mn_stream *stream, void *items, size_t count) {
    if (!make_room_for_stored(stream, &items, count, sizeof(uint32_t)))
        return items;
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    mn_walk_bytes(stream, items, count * sizeof(uint32_t));
#else
    for (uint32_t *word = items; word < (uint32_t *)items + count; word++) {
        uint64_t value = *word;
        mn_walk_integer(stream, &value, sizeof *word);
        if (mn_is_reading(stream))
            *word = (uint32_t)value;
    }
#endif
    return items;
}

void mn_walk_integers(mn_stream *stream, int32_t **values, size_t count) {
    int32_t *items = walk_words(stream, *values, count);
    if (mn_is_reading(stream))
        *values = items;
}

void mn_walk_indices(mn_stream *stream, int32_t **values, size_t count, size_t bound) {
    mn_walk_integers(stream, values, count);
    for (size_t i = 0; i < count && *values && mn_is_sound(stream); i++)
        mn_require(stream, (size_t)(*values)[i] < bound, "a class or a matrix does not exist");
}

void mn_walk_floats(mn_stream *stream, float **values, size_t count) {
    float *items = walk_words(stream, *values, count);
    if (mn_is_reading(stream))
        *values = items;
    if (stream->write || !stream->run)
        return;
    for (size_t i = 0; items && i < count; i++)
        if (!isfinite(items[i]))
            require_finite(stream, &(double){items[i]}, 1);
}
