#include "api/codecs/json/json_document.h"

#include "api/codecs/text/encoding.h"

/* This walk only finds where strings and brackets end. jansson checks the syntax. */
typedef struct {
    api_scope *scope;
    api_span text;
    api_bulk *bulk;
    api_buffer *rest;
    size_t start, at, copied;
    size_t cut_at, cut_size; /* where in `rest` the array was, and how much longer than its stand-in */
} walk;

static const char stand_in[] = "true";

static api_span skip_string(walk *w) {
    size_t first = w->at++;
    while (w->at < w->text.size && w->text.data[w->at] != '"')
        w->at += w->text.data[w->at] == '\\' ? 2 : 1;
    w->at = w->at < w->text.size ? w->at + 1 : w->text.size;
    return (api_span){w->text.data + first, w->at - first};
}

static bool is_bulk_key(const api_bulk *bulk, api_span quoted) {
    if (quoted.size < 2 || quoted.size > 128)
        return false;
    json_t *unescaped = memchr(quoted.data, '\\', quoted.size)
                            ? json_loadb(quoted.data, quoted.size, JSON_DECODE_ANY, NULL)
                            : NULL;
    api_span key = unescaped ? (api_span){(char *)json_string_value(unescaped), json_string_length(unescaped)}
                             : (api_span){quoted.data + 1, quoted.size - 2};
    bool found = false;
    for (const char *const *name = bulk->keys; *name; name++)
        found |= key.size == strlen(*name) && api_starts_with(key, *name, key.size);
    json_decref(unescaped);
    return found;
}

static bool copy_up_to(walk *w, size_t at) {
    bool copied = api_append(w->rest, w->text.data + w->copied, at - w->copied);
    w->copied = at;
    return copied;
}

/* After a string: if it is the bulk key, takes its value out of the text. */
static bool cut_out_array(walk *w, api_span key) {
    size_t colon = api_skip_json_space(w->text, w->at);
    if (colon == w->text.size || w->text.data[colon] != ':' || !is_bulk_key(w->bulk, key))
        return true;
    api_array_scanner *scanner = w->bulk->scanner;
    if (w->bulk->found)
        return API_BAD(w->scope, "duplicate_option", scanner->name, "%s is given twice", scanner->name);
    size_t first = w->at = api_skip_json_space(w->text, colon + 1);
    if (!copy_up_to(w, first) || !api_append_text(w->rest, stand_in) || !api_scan_array(scanner, &w->at))
        return false;
    w->bulk->found = true;
    w->cut_at = w->rest->size;
    w->cut_size = w->at - first - strlen(stand_in);
    w->copied = w->at;
    return true;
}

/* jansson refuses integers from 2^63 on. In quotes, they can be labels and ids, or be refused as options by
 * name. */
static bool pass_number(walk *w) {
    enum { MOST_DIGITS = 19 };
    size_t first = w->at, digits = 0;
    for (; w->at < w->text.size && w->text.data[w->at] && strchr("0123456789+-.eE", w->text.data[w->at]);
         w->at++)
        digits += api_is_digit(w->text.data[w->at]);
    const char *number = w->text.data + first;
    size_t sign = *number == '-';
    bool fits = digits < MOST_DIGITS ||
                (digits == MOST_DIGITS && memcmp(number + sign, "9223372036854775807", digits) <= 0);
    if (fits || sign + digits != w->at - first)
        return true;
    return copy_up_to(w, first) && api_append_text(w->rest, "\"") && copy_up_to(w, w->at) &&
           api_append_text(w->rest, "\"");
}

static bool walk_value(walk *w) {
    size_t depth = 0;
    while (w->at < w->text.size) {
        char c = w->text.data[w->at];
        if (c == '"') {
            api_span key = skip_string(w);
            if (w->bulk && depth == w->bulk->depth && !cut_out_array(w, key))
                return false;
            continue;
        }
        if (c == '-' || api_is_digit(c)) {
            if (!pass_number(w))
                return false;
            continue;
        }
        w->at++;
        if ((c == '{' || c == '[') && ++depth > w->scope->limits->nesting)
            return API_BAD(w->scope, "too_deep", "",
                           "the JSON is nested more than %zu levels deep at byte %zu; see --max-nesting",
                           w->scope->limits->nesting, w->at - 1);
        if ((c == '}' || c == ']') && depth-- <= 1)
            break;
    }
    return copy_up_to(w, w->at);
}

static json_t *parse_rest(walk *w) {
    api_span rest = api_span_of(w->rest);
    if (!api_decode_legacy(w->scope, &rest))
        return NULL;
    json_error_t error;
    json_t *value = json_loadb(rest.data, rest.size, JSON_REJECT_DUPLICATES, &error);
    for (size_t i = 0; i < API_SCOPE_BUFFERS && rest.data != w->rest->data; i++)
        if (w->scope->buffers[i].data == rest.data)
            api_buffer_free(&w->scope->buffers[i]);
    if (!api_json_intact(&w->scope->fault)) {
        json_decref(value);
        return NULL;
    }
    if (value)
        return value;
    size_t position = error.position > 0 ? (size_t)error.position - 1 : 0;
    if (json_error_code(&error) == json_error_duplicate_key)
        api_describe(&w->scope->fault, 400, "duplicate_option", "", "an option is given twice: %s",
                     error.text);
    api_malformed_json(w->scope, w->bulk ? w->bulk->scanner : NULL, w->text,
                       w->start + position + (position >= w->cut_at ? w->cut_size : 0), "", error.text);
    return NULL;
}

json_t *api_read_json_at(api_scope *scope, api_span text, size_t *at, api_bulk *bulk) {
    walk w = {.scope = scope, .text = text, .bulk = bulk, .start = *at, .at = *at, .copied = *at};
    w.rest = api_buffer_new(scope);
    json_t *value = NULL;
    if (w.rest && walk_value(&w) && api_checkpoint(scope, w.rest->size))
        value = parse_rest(&w);
    api_buffer_free(w.rest);
    *at = w.at;
    return value;
}

json_t *api_read_json(api_scope *scope, api_span text, api_bulk *bulk) {
    size_t at = 0;
    json_t *value = api_read_json_at(scope, text, &at, bulk);
    at = api_skip_json_space(text, at);
    if (!value || at == text.size)
        return value;
    json_decref(value);
    api_malformed_json(scope, bulk ? bulk->scanner : NULL, text, at, "", "expected the end of the body");
    return NULL;
}
