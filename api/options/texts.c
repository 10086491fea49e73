/* Options from a query string or a form, where all is text. */
#include "api/options/options.h"

static json_t *split_list(api_span text) {
    if (text.size >= 2 && text.data[0] == '[' && text.data[text.size - 1] == ']')
        text = (api_span){text.data + 1, text.size - 2};
    json_t *items = json_array();
    for (bool more = true; more;) {
        const char *comma = memchr(text.data, ',', text.size);
        api_span item = api_trim((api_span){text.data, comma ? (size_t)(comma - text.data) : text.size});
        if (item.size >= 2 && item.data[0] == '"' && item.data[item.size - 1] == '"')
            item = (api_span){item.data + 1, item.size - 2};
        if (json_array_append_new(items, json_stringn_nocheck(item.data, item.size)) != 0)
            break;
        more = comma != NULL;
        text = api_after(text, more ? (size_t)(comma - text.data) + 1 : 0);
    }
    return items;
}

/* Such as 8x8 or 3x8x8. NULL for any other text. */
static json_t *split_shape(const char *text) {
    static const char *const signs[] = {"x", "X", "\xc3\x97"};
    size_t digits = strspn(text, "0123456789");
    const char *sign = text + digits + strspn(text + digits, " ");
    for (size_t i = 0; i < sizeof signs / sizeof *signs && digits; i++) {
        if (strncmp(sign, signs[i], strlen(signs[i])) != 0)
            continue;
        const char *rest = sign + strlen(signs[i]), *third = strstr(rest, signs[i]);
        if (third)
            return json_pack("[s%s%s]", text, digits, rest, (size_t)(third - rest), third + strlen(signs[i]));
        return json_pack("[s%s]", text, digits, rest);
    }
    return NULL;
}

static bool takes_list(const api_option *option) {
    return option->pair || option->is_set || option->kind == API_KIND_LABELS ||
           option->kind == API_KIND_COLUMNS;
}

/* Takes over `value`. */
static bool set_from_text(api_scope *scope, api_options *options, const api_option *option, json_t *value) {
    if (option->kind == API_KIND_LABELS)
        api_json_type_texts(value);
    bool set = api_json_intact(&scope->fault) && api_set_option(scope, options, option->name, value);
    json_decref(value);
    return set;
}

bool api_take_option_text(api_scope *scope, api_options *options, const char *name, api_span text) {
    api_option option;
    if (!api_find_option(options->operation, name, &option, &(size_t){0}))
        return api_refuse_unknown(scope, options->operation, name);
    if (!api_is_utf8(text) || memchr(text.data, '\0', text.size))
        return API_BAD(scope, "invalid_option", name, "%s is not UTF-8 text", name);
    text = api_trim(text);
    json_t *value = json_stringn_nocheck(text.data, text.size);
    if (!takes_list(&option))
        return set_from_text(scope, options, &option, value);

    if (!options->unsettled)
        options->unsettled = json_object();
    if (!json_object_get(options->unsettled, name))
        json_object_set_new(options->unsettled, name, json_array());
    json_array_append_new(json_object_get(options->unsettled, name), value);
    return api_json_intact(&scope->fault);
}

/* Whether repeats of a name can only be the items of one list. */
static bool are_items(const api_option *option, const json_t *texts) {
    for (size_t i = 0; i < json_array_size(texts); i++)
        if (strchr(json_string_value(json_array_get(texts, i)), ','))
            return false;
    size_t count = json_array_size(texts);
    return !option->pair || count == 2 || (count == 3 && option->kind == API_KIND_SHAPE);
}

static bool settle(api_scope *scope, api_options *options, const char *name, json_t *texts) {
    api_option option;
    api_find_option(options->operation, name, &option, &(size_t){0});
    if (json_array_size(texts) == 1) {
        const char *text = json_string_value(json_array_get(texts, 0));
        json_t *shape = option.pair ? split_shape(text) : NULL;
        return set_from_text(scope, options, &option, shape ? shape : split_list(api_span_of_text(text)));
    }
    if (!are_items(&option, texts))
        return API_BAD(scope, "duplicate_option", name,
                       "%s is given twice; send one list with commas, or %s alone", name,
                       option.pair ? "each of its two values" : "each item");
    return set_from_text(scope, options, &option, json_incref(texts));
}

bool api_settle_option_texts(api_scope *scope, api_options *options) {
    json_t *unsettled = options->unsettled, *texts = NULL;
    const char *name = NULL;
    options->unsettled = NULL;
    bool settled = true;
    json_object_foreach(unsettled, name, texts) {
        settled = settle(scope, options, name, texts);
        if (!settled)
            break;
    }
    json_decref(unsettled);
    return settled;
}
