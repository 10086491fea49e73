#include "api/codecs/tables/csv_rows.h"

static bool ends_line(char c) {
    return c == '\n' || c == '\r';
}

/* Judged on the last line, which is data whatever stands above. A decimal comma comes at most once a
 * cell, so another delimiter wins unless commas outnumber its cells. */
static char guess_delimiter(api_span text, char *terminator) {
    size_t counts[256] = {0};
    bool quoted = false, seen_data = false;
    for (size_t i = text.size; i-- > 0 && !(seen_data && !quoted && ends_line(text.data[i]));) {
        quoted ^= text.data[i] == '"';
        seen_data |= api_is_digit(text.data[i]);
        counts[(unsigned char)text.data[i]] += !quoted;
    }
    /* Some loggers end each line with a semicolon; "1,5;" is still one number. */
    bool has_others = counts[','] > 1 || counts['\t'] || counts[' '] || (counts[','] && counts['.']);
    if (counts[';'] == 1 && text.data[text.size - 1] == ';' && has_others) {
        *terminator = ';';
        counts[';'] = 0;
    }
    for (const char *candidate = "\t;|"; *candidate; candidate++)
        if (counts[(unsigned char)*candidate] && counts[(unsigned char)*candidate] + 1 >= counts[','])
            return *candidate;
    return counts[','] || !counts[' '] ? (char)',' : (char)' ';
}

bool csv_open(api_scope *scope, api_span text, csv_rows *rows) {
    *rows = (csv_rows){.storage = api_buffer_new(scope), .terminator = '\n', .position = {text, 1}};
    /* Excel's hint. */
    if (text.size > 5 && api_starts_with(text, "sep=", 4) && !ends_line(text.data[4]) &&
        ends_line(text.data[5])) {
        rows->delimiter = text.data[4];
        rows->position.rest = api_after(text, 5);
    } else {
        rows->delimiter = guess_delimiter(api_trim(text), &rows->terminator);
    }
    return rows->storage != NULL;
}

static bool ends_cell(const csv_rows *rows, char c) {
    return c == rows->delimiter || ends_line(c) || c == rows->terminator ||
           (rows->delimiter == ' ' && c == '\t');
}

/* Returns where the cell ends; NULL if a quote is left open. */
static char *read_cell(const csv_rows *rows, char *at, const char *end, csv_cell *cell) {
    while (at < end && (*at == ' ' || (*at == '\t' && rows->delimiter != '\t')))
        at++;
    char *first = at, *closing = NULL;
    if (at < end && *at == '"')
        do {
            closing = memchr(at + 1, '"', (size_t)(end - at - 1));
            if (!closing)
                return NULL;
            at = closing + 1;
        } while (at < end && *at == '"');
    while (at < end && !ends_cell(rows, *at))
        at++;
    api_span text = {first, (size_t)(at - first)};
    if (text.size && !(api_is_digit(*first) && api_is_digit(at[-1])))
        text = api_trim(text);
    cell->quoted = closing && closing == text.data + text.size - 1;
    cell->text = cell->quoted ? api_trim((api_span){first + 1, text.size - 2}) : text;
    return at;
}

/* The end of the line, if only blanks follow. */
static char *end_after_semicolon(char *semicolon, const char *end) {
    char *at = semicolon + 1;
    while (at < end && (*at == ' ' || *at == '\t'))
        at++;
    return at < end && ends_line(*at) ? at : semicolon;
}

static bool read_row(csv_rows *rows) {
    api_buffer *storage = rows->storage;
    char *at = rows->position.rest.data, *end = at + rows->position.rest.size;
    rows->start = rows->position;
    rows->number = rows->position.next_number++;
    storage->size = rows->count = rows->width = 0;
    for (bool more = true; more; at += at < end) {
        if (!api_reserve(storage, sizeof(csv_cell)))
            return false;
        rows->cells = (csv_cell *)(void *)storage->data;
        storage->size += sizeof(csv_cell);
        at = read_cell(rows, at, end, &rows->cells[rows->count++]);
        if (!at)
            return API_BAD(storage->scope, "malformed_csv", "",
                           "row %zu, column %zu opens a quote that is never closed", rows->number,
                           rows->count);
        if (rows->cells[rows->count - 1].text.size)
            rows->width = rows->count;
        more = at < end && !ends_line(*at) && *at != rows->terminator;
        if (!more && at < end && *at == ';')
            at = end_after_semicolon(at, end);
        at += end - at >= 2 && at[0] == '\r' && at[1] == '\n';
    }
    rows->position.rest = (api_span){at, (size_t)(end - at)};
    return api_checkpoint(storage->scope, rows->start.rest.size - rows->position.rest.size);
}

bool csv_next(csv_rows *rows) {
    rows->empty_before = 0;
    while (rows->position.rest.size && read_row(rows)) {
        if (rows->width)
            return true;
        if (rows->count > 1 && rows->delimiter != ' ' && !rows->empty_before)
            rows->empty_before = rows->number;
    }
    return false;
}

api_span csv_unescape(const csv_cell *cell) {
    api_span text = {cell->text.data, cell->quoted ? 0 : cell->text.size};
    for (size_t i = 0; i < cell->text.size && cell->quoted; i++) {
        text.data[text.size++] = text.data[i];
        i += text.data[i] == '"';
    }
    return text;
}

api_span csv_row_text(const csv_rows *rows) {
    api_span text = {rows->start.rest.data, rows->start.rest.size - rows->position.rest.size};
    return api_trim(api_after(text, api_starts_with(text, "\xef\xbb\xbf", 3) ? 3 : 0));
}

bool csv_is_same_row(const csv_rows *rows, api_span text) {
    api_span own = csv_row_text(rows);
    return own.size == text.size && api_starts_with(own, text.data, text.size);
}
