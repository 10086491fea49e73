#include "api/codecs/json/json_array.h"

#include <endian.h>
#include <stdio.h>
#include <sys/mman.h>

#include "api/core/numbers.h"

enum { FORGET_STEP = 16 << 20, PAGE = 1 << 16 };

size_t api_skip_json_space(api_span text, size_t at) {
    while (at < text.size && api_is_space(text.data[at]))
        at++;
    return at;
}

bool api_malformed_json(api_scope *scope, const api_array_scanner *scanner, api_span text, size_t at,
                        const char *field, const char *problem) {
    const char *within = *field ? " in " : "";
    if (scanner && scanner->forgotten)
        return API_BAD(scope, "malformed_json", field, "malformed JSON at byte %zu%s%s: %s", at, within,
                       field, problem);
    size_t line = 1, column = 1;
    for (size_t i = 0; i < at && i < text.size; i++) {
        line += text.data[i] == '\n';
        column = text.data[i] == '\n' ? 1 : column + 1;
    }
    return API_BAD(scope, "malformed_json", field, "malformed JSON at line %zu, column %zu%s%s: %s", line,
                   column, within, field, problem);
}

static const char *path(const api_array_scanner *scanner, size_t depth, char out[128]) {
    size_t used = (size_t)snprintf(out, 128, "%s", scanner->name);
    for (size_t i = 0; i < depth; i++)
        used += (size_t)snprintf(out + used, 128 - used, "[%zu]", scanner->index[i]);
    return out;
}

/* Scanning functions return where they stopped, or NULL after setting the fault. */
static const char *refuse(api_array_scanner *scanner, size_t depth, const char *code, const char *problem) {
    char field[128];
    path(scanner, depth, field);
    api_describe(&scanner->scope->fault, 400, code, field, "%s %s", field, problem);
    return NULL;
}

static const char *malformed(api_array_scanner *scanner, size_t depth, const char *at, const char *problem) {
    char field[128];
    size_t offset = (size_t)(at - scanner->text.data);
    api_malformed_json(scanner->scope, scanner, scanner->text, offset, path(scanner, depth, field),
                       offset == scanner->text.size ? "the body ends early" : problem);
    return NULL;
}

static inline const char *skip_space(const char *at, const char *end) {
    while (at < end && (unsigned char)*at <= ' ' && api_is_space(*at))
        at++;
    return at;
}

/* Anything in a cell's place but a plain number. */
static const char *scan_oddity(api_array_scanner *scanner, size_t depth, const char *at, double *value) {
    api_span rest = api_after(scanner->text, (size_t)(at - scanner->text.data));
    const char *closing = rest.size && *at == '"' ? memchr(at + 1, '"', rest.size - 1) : NULL;
    if (closing) {
        api_span inside = api_trim((api_span){rest.data + 1, (size_t)(closing - at) - 1});
        if (inside.size &&
            api_parse_double(inside.data, inside.data + inside.size, value) == inside.data + inside.size)
            return closing + 1;
        char problem[96];
        snprintf(problem, sizeof problem, "is the text \"%.*s\", expected a number", api_shown(inside),
                 inside.data);
        return refuse(scanner, depth, "not_a_number", problem);
    }
    bool is_true = api_starts_with(rest, "true", 4);
    if (is_true || api_starts_with(rest, "false", 5)) {
        *value = is_true;
        return scanner->allows_booleans
                   ? at + (is_true ? 4 : 5)
                   : refuse(scanner, depth, "not_a_number", "is a boolean, expected a number");
    }
    if (api_starts_with(rest, "null", 4))
        return refuse(scanner, depth, "not_a_number", "is null, expected a number");
    if (api_starts_with(rest, "{", 1))
        return refuse(scanner, depth, "not_a_number", "is an object, expected a number");
    if (api_starts_with(rest, "[", 1))
        return refuse(scanner, depth, "ragged_matrix", "is an array, expected a number");
    const char *stop = api_parse_double(at, at + rest.size, value);
    return stop > at && !isfinite(*value) ? stop : malformed(scanner, depth, at, "expected a number");
}

static inline const char *scan_cell(api_array_scanner *scanner, size_t depth, const char *at, const char *end,
                                    double *value) {
    const char *digits = at + (at < end && *at == '-'), *stop = digits;
    uint64_t whole = 0;
    for (; stop < end && api_is_digit(*stop); stop++)
        whole = whole * 10 + (uint64_t)(*stop - '0');
    if (stop == digits || stop == end)
        return stop == end ? malformed(scanner, depth, stop, "") : scan_oddity(scanner, depth, at, value);
    if (*digits == '0' && stop - digits > 1)
        return malformed(scanner, depth, at, "a number has a leading zero");
    if (*stop != '.' && (*stop | 32) != 'e' && stop - digits <= 15) {
        *value = digits > at ? -(double)(int64_t)whole : (double)(int64_t)whole;
        return stop;
    }
    if (*stop == '.' && (stop + 1 == end || !api_is_digit(stop[1])))
        return malformed(scanner, depth, stop + 1, "expected a digit");
    return api_parse_double(at, end, value);
}

/* The common case, without a branch that depends on the digits: takes pixels (0 to 255) for as long as each
 * is followed by a comma, and leaves anything else to scan_cell. */
static inline const char *scan_pixels(api_values *values, const char *at, const char *end, size_t *length) {
    api_buffer *buffer = values->buffer;
    unsigned char *const first = (unsigned char *)buffer->data + buffer->size, *out = first;
    const unsigned char *const full = (unsigned char *)buffer->data + buffer->capacity - 1;
    while (out < full && end - at >= 8) {
        uint64_t bytes = 0;
        memcpy(&bytes, at, sizeof bytes);
        bytes = le64toh(bytes);
        uint32_t digits = (uint32_t)bytes ^ 0x30303030U;
        unsigned bits =
            (unsigned)__builtin_ctz((((digits + 0x76767676U) | digits) & 0x80808080U) | 0x80000000U) - 7;
        uint32_t aligned = (uint32_t)((uint64_t)digits << (24 - bits));
        uint32_t value = (aligned & 15) * 100 + (aligned >> 8 & 15) * 10 + (aligned >> 16 & 15);
        bytes >>= bits;
        if (!bits | (value > 255) | ((bits > 8) & !(digits & 255)) | ((bytes & 255) != ','))
            break;
        *out++ = (unsigned char)value;
        at += bits / 8 + 1 + ((bytes >> 8 & 255) == ' ');
    }
    buffer->size += (size_t)(out - first);
    values->count += (size_t)(out - first);
    *length += (size_t)(out - first);
    return skip_space(at, end);
}

static void forget(api_array_scanner *scanner, const char *at) {
    size_t done = (size_t)(at - scanner->text.data);
    if (scanner->is_helper || done - scanner->forgotten < FORGET_STEP)
        return;
    char *from = scanner->text.data + scanner->forgotten;
    from += PAGE - (uintptr_t)from % PAGE;
    madvise(from, (size_t)(at - from) / PAGE * PAGE, MADV_DONTNEED);
    scanner->forgotten = done;
}

static const char *check_length(api_array_scanner *scanner, size_t depth, size_t length, const char *at) {
    size_t *expected = &scanner->tensor.shape[depth];
    if (!*expected)
        *expected = length;
    if (*expected == length)
        return at;
    char problem[160];
    bool is_other_size =
        scanner->tensor.rank == 3 && !scanner->sizes && (depth == 1 || (depth == 2 && !scanner->index[1]));
    snprintf(problem, sizeof problem, "has %zu %s%s, expected %zu%s", length,
             depth + 1 == scanner->tensor.rank ? "number" : "row", length == 1 ? "" : "s", *expected,
             is_other_size ? " as in the first matrix; if they differ in size, fit with resize=rows,columns"
                           : "");
    return refuse(scanner, depth, "ragged_matrix", problem);
}

static const char *end_level(api_array_scanner *scanner, size_t depth, size_t length, const char *at) {
    if (!scanner->sizes || depth != 1 || scanner->tensor.rank < 3)
        return check_length(scanner, depth, length, at);
    const size_t size[3] = {length, scanner->tensor.shape[2], scanner->tensor.shape[3]};
    scanner->tensor.shape[2] = scanner->tensor.shape[3] = 0;
    return api_append(scanner->sizes, size, sizeof size) ? at : NULL;
}

static const char *scan_level(api_array_scanner *scanner, size_t depth, const char *at) {
    const char *end = scanner->text.data + scanner->text.size;
    if (at == end || *at != '[') {
        double ignored = 0;
        bool is_value = at < end && (strchr("\"{ntf", *at) || api_parse_double(at, end, &ignored) > at);
        return is_value ? refuse(scanner, depth, depth ? "ragged_matrix" : "not_an_array", "is not an array")
                        : malformed(scanner, depth, at, "expected [");
    }
    if (depth == API_MAX_RANK)
        return refuse(scanner, depth, "too_deep", "is nested too deeply, expected a number");
    at = skip_space(at + 1, end);
    if (at < end && *at == ']')
        return refuse(scanner, depth, "empty_array", "is empty");
    if (!scanner->tensor.rank && (at == end || *at != '['))
        scanner->tensor.rank = depth + 1;
    bool holds_cells = scanner->tensor.rank == depth + 1;
    for (size_t length = 0;; at = skip_space(at + 1, end)) {
        if (holds_cells && !scanner->values.wide)
            at = scan_pixels(&scanner->values, at, end, &length);
        if (!depth && length && scanner->tensor.rank == 3 && scanner->values.wide && scanner->scan_stretch)
            at = scanner->scan_stretch(scanner, at, &length);
        if (!at)
            return NULL;
        scanner->index[depth] = length++;
        double value = 0;
        at =
            holds_cells ? scan_cell(scanner, depth + 1, at, end, &value) : scan_level(scanner, depth + 1, at);
        if (!at)
            return NULL;
        if (!isfinite(value))
            return refuse(scanner, depth + 1, "non_finite_value",
                          isnan(value) ? "is NaN, expected a finite number"
                                       : "is infinite or too large, expected a finite number");
        if (holds_cells && !api_push(&scanner->values, value))
            return NULL;
        at = skip_space(at, end);
        if (at < end && *at == ']') {
            forget(scanner, at);
            if (!api_checkpoint(scanner->scope, length * sizeof value))
                return NULL;
            return end_level(scanner, depth, length, at + 1);
        }
        if (at == end || *at != ',')
            return malformed(scanner, depth, at, "expected , or ]");
    }
}

const char *api_scan_matrix(api_array_scanner *scanner, const char *at) {
    return scan_level(scanner, 1, at);
}

bool api_scan_array(api_array_scanner *scanner, size_t *at) {
    if (!scanner->values.buffer)
        scanner->values.buffer = api_buffer_new(scanner->scope);
    const char *stop =
        scanner->values.buffer ? scan_level(scanner, scanner->depth, scanner->text.data + *at) : NULL;
    if (!stop)
        return false;
    if (scanner->depth)
        scanner->tensor.shape[0] = ++scanner->index[0];
    api_use_values(&scanner->tensor, &scanner->values);
    *at = (size_t)(stop - scanner->text.data);
    return true;
}
