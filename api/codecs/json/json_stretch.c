/* Parsing fractions costs more than projecting them, so large batches share it among threads.
 *
 * A well-formed matrix has one closing bracket more than it has rows, which finds where each starts
 * without parsing. If that guess or anything else fails, the stretch is dropped, and the ordinary scan
 * goes over it again and names the fault. */
#include "api/codecs/json/json_stretch.h"

enum { MOST_PIECES = 64 };

/* The fuzzer's inputs are short. */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
#define PIECE_BYTES 16
#else
#define PIECE_BYTES (128 << 10)
#endif

typedef struct {
    const api_array_scanner *scanner;
    size_t matrix_bytes, piece_count;
    /* Piece i runs from entry i to entry i + 1. */
    size_t offsets[MOST_PIECES + 1], matrices[MOST_PIECES + 1];
    atomic_bool failed;
} stretch;

/* Past the comma at `at`, with the space around it; 0 if there is none. */
static size_t after_comma(api_span text, size_t at) {
    at = api_skip_json_space(text, at);
    return at < text.size && text.data[at] == ',' ? api_skip_json_space(text, at + 1) : 0;
}

/* Where the next matrix starts; 0 if this is the last. */
static size_t skip_matrix(api_span text, size_t at, size_t rows) {
    for (size_t closed = 0; closed <= rows; closed++) {
        const char *bracket = memchr(text.data + at, ']', text.size - at);
        if (!bracket)
            return 0;
        at = (size_t)(bracket - text.data) + 1;
    }
    return after_comma(text, at);
}

static void cut_into_pieces(stretch *job) {
    const api_array_scanner *scanner = job->scanner;
    for (size_t at = job->offsets[0], count = 1; job->piece_count < MOST_PIECES; count++) {
        size_t next = skip_matrix(scanner->text, at, scanner->tensor.shape[1]);
        /* A cell takes two bytes or more, so room is never made for values that cannot be there. */
        if (!next || (next - at) * sizeof(double) < 2 * job->matrix_bytes)
            return;
        at = next;
        if (at - job->offsets[job->piece_count] >= PIECE_BYTES) {
            job->offsets[++job->piece_count] = at;
            job->matrices[job->piece_count] = count;
        }
    }
}

static void scan_piece(void *state, size_t piece) {
    stretch *job = state;
    api_array_scanner helper = *job->scanner;
    size_t count = job->matrices[piece + 1] - job->matrices[piece], at = job->offsets[piece];
    /* With no budget, the piece's slice of the values cannot grow into the next. */
    api_scope scope = {.limits = helper.scope->limits, .budget = &(api_budget){0}};
    const api_buffer *all = helper.values.buffer;
    api_buffer slice = {&scope, all->data + all->size + job->matrices[piece] * job->matrix_bytes, 0,
                        count * job->matrix_bytes + 1};
    helper.scope = &scope;
    helper.values.buffer = &slice;
    helper.is_helper = true;
    for (size_t i = 0; i < count && at; i++) {
        const char *end = api_scan_matrix(&helper, helper.text.data + at);
        at = end ? after_comma(helper.text, (size_t)(end - helper.text.data)) : 0;
    }
    if (at != job->offsets[piece + 1])
        job->failed = true;
}

const char *api_scan_stretch(api_array_scanner *scanner, const char *at, size_t *count) {
    api_scope *scope = scanner->scope;
    api_values *values = &scanner->values;
    size_t cells = scanner->tensor.shape[1] * scanner->tensor.shape[2];
    stretch job = {.scanner = scanner,
                   .matrix_bytes = cells * sizeof(double),
                   .offsets = {(size_t)(at - scanner->text.data)}};
    if (scope->workers.run)
        cut_into_pieces(&job);
    size_t found = job.matrices[job.piece_count];
    bool shared = scope->workers.run && job.piece_count >= 2;
    if (shared) {
        if (!api_reserve(values->buffer, found * job.matrix_bytes + 1))
            return NULL;
        scope->workers.run(scope->workers.state, job.piece_count, scan_piece, &job);
    }
    if (!shared || job.failed) {
        scanner->scan_stretch = NULL;
        return at;
    }
    if (!api_checkpoint(scope, found * job.matrix_bytes))
        return NULL;
    values->buffer->size += found * job.matrix_bytes;
    values->count += found * cells;
    *count += found;
    return scanner->text.data + job.offsets[job.piece_count];
}
