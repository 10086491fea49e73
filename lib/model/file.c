/* The model file, format 1. docs/model-file.md gives it byte by byte.
 *
 *   magic, format, file size | options | samples | two sides | centre, mean | warnings | tuning | note |
 * CRC-32
 *
 * Every number is little-endian, and all but the format and the CRC take 8 bytes. One walk over the model
 * serves to measure, write and read it, so the three cannot drift apart. */
#include <stdlib.h>
#include <string.h>

#include "lib/methods/method.h"

static const unsigned char magic[8] = {0x89, 'M', 'N', 'P', 'C', 'A', '\r', '\n'};

enum { FORMAT = 1, HEADER_SIZE = 20, CHECKSUM_SIZE = 4, STORED_OPTIONS = 13 };

typedef struct {
    const unsigned char *in; /* when reading */
    unsigned char *out;      /* when writing; with neither, the walk only measures */
    size_t at, end;
    mn_arena *arena;
    const char *fault; /* the first thing found wrong */
    size_t fault_at;
} stream;

static uint32_t crc32(const unsigned char *bytes, size_t size) {
    uint32_t table[256], crc = 0xffffffffU;
    for (uint32_t byte = 0; byte < 256; byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = (table[byte] >> 1) ^ (table[byte] & 1 ? 0xedb88320U : 0);
    }
    for (size_t i = 0; i < size; i++)
        crc = (crc >> 8) ^ table[(crc ^ bytes[i]) & 255];
    return ~crc;
}

static void require(stream *s, bool condition, const char *fault) {
    if (s->in && !condition && !s->fault) {
        s->fault = fault;
        s->fault_at = s->at;
    }
}

/* Whether `count` items of `size` bytes can follow. Nothing is allocated for a length that cannot. */
static bool has_room(stream *s, size_t count, size_t size) {
    require(s, size == 0 || count <= (s->end - s->at) / size, "a length runs past the end");
    return !s->fault && !(s->in && s->arena && s->arena->failed);
}

/* Each of these returns the value read or, when not reading, the value given. */
static uint64_t integer(stream *s, uint64_t value, size_t size) {
    if (!has_room(s, 1, size))
        return 0;
    uint64_t read = 0;
    for (size_t i = 0; i < size; i++, s->at++) {
        if (s->in)
            read |= (uint64_t)s->in[s->at] << (8 * i);
        else if (s->out)
            s->out[s->at] = (unsigned char)(value >> (8 * i));
    }
    return s->in ? read : value;
}

static size_t count(stream *s, size_t value) {
    uint64_t read = integer(s, value, 8);
    require(s, read <= INT32_MAX, "a count is too large");
    return s->fault ? 0 : (size_t)read;
}

static double real(stream *s, double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    bits = integer(s, bits, 8);
    memcpy(&value, &bits, sizeof bits);
    return value;
}

static double share(stream *s, double value) {
    value = real(s, value);
    require(s, value >= 0 && value <= 1 + 1e-9, "a share is not between 0 and 1");
    return value;
}

static double *array(stream *s, double *values, size_t rows, size_t cols) {
    if (!rows || !cols || !has_room(s, rows, cols * 8))
        return NULL;
    if (s->in)
        values = mn_doubles(s->arena, rows, cols);
    for (size_t i = 0; values && i < rows * cols; i++) {
        double value = real(s, values[i]);
        if (s->in)
            values[i] = value;
    }
    return values;
}

static void raw_bytes(stream *s, void *bytes, size_t size) {
    if (!has_room(s, size, 1) || !bytes)
        return;
    if (s->in)
        memcpy(bytes, s->in + s->at, size);
    else if (s->out)
        memcpy(s->out + s->at, bytes, size);
    s->at += size;
}

static mnpca_options options(stream *s, const mnpca_options *given) {
    mnpca_options read = {0};
    size_t mask = count(s, given->given);
    require(s, mask < MN_BIT(STORED_OPTIONS), "an option is unknown");
    for (int option = 0; option < STORED_OPTIONS; option++)
        if (mask & MN_BIT(option)) {
            double left = real(s, given->values[option][0]), right = real(s, given->values[option][1]);
            require(s, mnpca_set_pair(&read, option, left, right, NULL) == MNPCA_OK,
                    "an option is out of range");
        }
    return read;
}

static void walk_side(stream *s, mn_side *side, mn_side_kind kind) {
    side->length = count(s, side->length);
    side->basis_size = count(s, side->basis_size);
    side->dims = count(s, side->dims);
    side->eigenvalue_count = count(s, side->eigenvalue_count);
    /* A side is whole exactly if it has no eigenvalues. */
    bool whole = side->eigenvalue_count == 0;
    require(s, side->length > 0 && side->dims > 0 && side->dims <= side->basis_size,
            "a side's sizes are impossible");
    require(s, kind == MN_SIDE_KERNEL ? !whole : side->basis_size == side->length,
            "a basis does not suit the method");
    require(
        s, whole ? side->dims == side->length : kind != MN_SIDE_WHOLE && side->eigenvalue_count >= side->dims,
        "the eigenvalues do not match the dimensions");
    side->explained = share(s, side->explained);
    side->ridge = real(s, side->ridge);
    side->eigenvalues = array(s, side->eigenvalues, 1, side->eigenvalue_count);
    side->basis = array(s, side->basis, kind == MN_SIDE_KERNEL ? side->basis_size : 0, side->length);
    side->coefficients = array(s, side->coefficients, whole ? 0 : side->dims, side->basis_size);
}

static void walk_warnings(stream *s, mnpca_model *model) {
    model->warning_count = count(s, model->warning_count);
    require(s, model->warning_count <= MN_MAX_WARNINGS, "there are too many warnings");
    for (size_t i = 0; i < model->warning_count && !s->fault; i++) {
        char *text = model->warnings[i];
        size_t length = count(s, strlen(text));
        require(s, length < MN_WARNING_SIZE, "a warning is too long");
        raw_bytes(s, text, length);
        for (size_t k = 0; k < length && !s->fault; k++)
            require(s, text[k] >= ' ' && text[k] <= '~', "a warning is not plain text");
    }
}

static void walk_tuning(stream *s, mn_tuning *tuning) {
    tuning->count = count(s, tuning->count);
    tuning->winner = count(s, tuning->winner);
    tuning->folds = count(s, tuning->folds);
    tuning->samples = count(s, tuning->samples);
    require(s, tuning->count <= 4096, "there are too many candidates");
    require(s, tuning->winner < mn_max(1, tuning->count), "the winner is not a candidate");
    if (s->in && has_room(s, tuning->count, 24))
        tuning->candidates = mn_allocate(s->arena, tuning->count, sizeof(mn_candidate));
    for (size_t i = 0; i < tuning->count && tuning->candidates && has_room(s, 1, 24); i++) {
        mn_candidate candidate = tuning->candidates[i];
        candidate.options = options(s, &candidate.options);
        candidate.accuracy = share(s, candidate.accuracy);
        candidate.brier_score = share(s, candidate.brier_score);
        if (s->in)
            tuning->candidates[i] = candidate;
    }
}

static void walk_model(stream *s, mnpca_model *model) {
    model->options = options(s, &model->options);
    model->samples = count(s, model->samples);
    const mn_method *method = mn_method_of(&model->options);
    mn_side *left = &model->sides[MNPCA_LEFT], *right = &model->sides[MNPCA_RIGHT];
    walk_side(s, left, method->sides[MNPCA_LEFT]);
    walk_side(s, right, method->sides[MNPCA_RIGHT]);
    require(s, right->eigenvalue_count > 0, "the right side is not reduced");
    model->centre_rows = method->centre == MN_CENTRE_MATRIX ? left->length : method->centre == MN_CENTRE_ROW;
    model->centre = array(s, model->centre, model->centre_rows, right->length);
    model->mean = array(s, model->mean, left->dims, right->dims);
    walk_warnings(s, model);
    walk_tuning(s, &model->tuning);
    model->note_size = count(s, model->note_size);
    if (s->in && has_room(s, model->note_size, 1))
        model->note = mn_allocate(s->arena, model->note_size, 1);
    raw_bytes(s, model->note, model->note_size);
}

size_t mnpca_encode(const mnpca_model *model, void *bytes) {
    /* The walk assigns each field the value it already has; a copy keeps that off a shared model. */
    mnpca_model copy = *model;
    stream s = {.out = bytes, .at = HEADER_SIZE};
    walk_model(&s, &copy);
    size_t size = s.at + CHECKSUM_SIZE;
    if (bytes) {
        memcpy(bytes, magic, sizeof magic);
        s.at = sizeof magic;
        integer(&s, FORMAT, 4);
        integer(&s, size, 8);
        s.at = size - CHECKSUM_SIZE;
        integer(&s, crc32(bytes, s.at), CHECKSUM_SIZE);
    }
    return size;
}

static mnpca_status check_frame(const unsigned char *bytes, size_t size, mnpca_error *error) {
    if (!size || memcmp(bytes, magic, mn_min(size, sizeof magic)) != 0)
        return MN_FAIL(error, MNPCA_BAD_FILE, "not_a_model", "",
                       "this is not a model file: its first bytes differ");
    if (size < HEADER_SIZE + CHECKSUM_SIZE)
        return MN_FAIL(error, MNPCA_BAD_FILE, "damaged_model", "",
                       "the model file is cut off after %zu bytes", size);
    stream s = {.in = bytes, .at = sizeof magic, .end = size};
    uint64_t format = integer(&s, 0, 4), stated = integer(&s, 0, 8);
    if (format != FORMAT)
        return MN_FAIL(error, MNPCA_BAD_FILE, "unknown_format", "",
                       "the model file has format %llu; this release reads format %d",
                       (unsigned long long)format, FORMAT);
    if (stated != size)
        return MN_FAIL(error, MNPCA_BAD_FILE, "damaged_model", "",
                       "the model file has %zu bytes, expected %llu", size, (unsigned long long)stated);
    s.at = size - CHECKSUM_SIZE;
    if (integer(&s, 0, CHECKSUM_SIZE) != crc32(bytes, size - CHECKSUM_SIZE))
        return MN_FAIL(error, MNPCA_BAD_FILE, "damaged_model", "",
                       "the model file's checksum does not match");
    return MNPCA_OK;
}

/* What a fit guarantees beyond the sizes. */
static void check_consistency(stream *s, const mnpca_model *model) {
    const mnpca_options *stored = &model->options;
    const mnpca_matrices shape = {
        .data = model, .count = 1, .rows = model->sides[0].length, .cols = model->sides[1].length};
    require(s, s->at == s->end, "bytes are left over");
    require(s, mn_check_view(&shape, NULL) == MNPCA_OK, "the input shape is too large");
    require(s,
            stored->given == (mn_method_of(stored)->options & ~mn_idle_kernel_options(stored)) &&
                mn_check_options(stored, shape.rows, shape.cols, NULL) == MNPCA_OK,
            "the options do not suit the method");
    for (int side = 0; side < 2; side++)
        require(s, mn_option_size(stored, MNPCA_DIMS, side) == model->sides[side].dims,
                "dims does not match the sides");
    require(s, mn_model_is_finite(model), "a number is not finite");
}

static mnpca_status read_model(stream *s, mnpca_model *model, mnpca_error *error) {
    walk_model(s, model);
    if (model->arena.failed)
        return mn_no_memory(error);
    if (!s->fault)
        check_consistency(s, model);
    if (s->fault)
        return MN_FAIL(error, MNPCA_BAD_FILE, "damaged_model", "",
                       "the model file is invalid before byte %zu: %s", s->fault_at, s->fault);
    const mn_method *method = mn_method_of(&model->options);
    return method->prepare ? method->prepare(model, error) : MNPCA_OK;
}

mnpca_status mnpca_decode(const void *bytes, size_t size, mnpca_model **model, mnpca_error *error) {
    *model = NULL;
    MN_TRY(check_frame(bytes, size, error));
    mnpca_model *read = calloc(1, sizeof *read);
    if (!read)
        return mn_no_memory(error);
    stream s = {.in = bytes, .at = HEADER_SIZE, .end = size - CHECKSUM_SIZE, .arena = &read->arena};
    mnpca_status status = read_model(&s, read, error);
    if (status == MNPCA_OK)
        *model = read;
    else
        mnpca_model_free(read);
    return status;
}
