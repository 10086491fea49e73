#include "api/options/options.h"

#include <stdio.h>

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

const char *const api_list_names[API_LISTS] = {"labels", "targets", "groups"};

bool api_is_name(const char *text) {
    size_t length = strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-");
    return length > 0 && length < API_NAME_SIZE && !text[length] && !strchr("._-", text[0]);
}

static bool refuse_value(api_scope *scope, const api_option *option, const json_t *value,
                         const char *expected) {
    char shown[48] = "";
    size_t size = json_dumpb(value, shown, sizeof shown - 1, JSON_ENCODE_ANY | JSON_COMPACT);
    return API_BAD(scope, "invalid_option", option->name, "%s is %s, expected %s", option->name,
                   size < sizeof shown ? shown : "too long", expected);
}

static api_span text_of(const json_t *value) {
    return api_trim((api_span){(char *)json_string_value(value), json_string_length(value)});
}

/* A number as itself, a choice as its index, and the word beside numbers as infinity. */
static bool read_scalar(api_scope *scope, const api_option *option, const json_t *value, double *number) {
    size_t index = 0;
    if (json_is_string(value) && api_is_one_of(text_of(value), option->words, &index)) {
        *number = option->numeric ? HUGE_VAL : (double)index;
        return true;
    }
    if (option->numeric && api_json_to_double(value, number))
        return true;
    char expected[API_MOST_WORDS * 16];
    int used = snprintf(expected, sizeof expected, "%s", option->numeric ? "a number" : "");
    for (size_t i = 0; option->words[i] && (size_t)used < sizeof expected; i++)
        used += snprintf(expected + used, sizeof expected - (size_t)used, "%s\"%s\"",
                         !used                  ? ""
                         : option->words[i + 1] ? ", "
                                                : " or ",
                         option->words[i]);
    return refuse_value(scope, option, value, expected);
}

static bool read_pair(api_scope *scope, const api_option *option, const json_t *value, double pair[2]) {
    bool listed = json_is_array(value);
    if (listed && (!option->pair || json_array_size(value) != 2))
        return refuse_value(scope, option, value, option->pair ? "one value or a pair" : "one value");
    for (size_t side = 0; side < 2; side++)
        if (!read_scalar(scope, option, listed ? api_json_unboxed(json_array_get(value, side)) : value,
                         &pair[side]))
            return false;
    return true;
}

/* One word or several, as the sum of their bits. */
static bool read_set(api_scope *scope, const api_option *option, const json_t *value, double pair[2]) {
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    if (!count)
        return refuse_value(scope, option, value, "at least one name");
    unsigned bits = 0;
    for (size_t i = 0; i < count; i++) {
        double index = 0;
        if (!read_scalar(scope, option,
                         json_is_array(value) ? api_json_unboxed(json_array_get(value, i)) : value, &index))
            return false;
        bits |= 1U << (unsigned)index;
    }
    pair[0] = pair[1] = bits;
    return true;
}

static bool set_switch(api_scope *scope, const api_option *option, const json_t *value, api_switch *target) {
    size_t index = json_is_true(value) || json_number_value(value) == 1;
    bool plain =
        json_is_boolean(value) || (json_is_number(value) && json_number_value(value) == (double)index);
    /* A bare ?flatten has an empty value. */
    if (!plain &&
        !(json_is_string(value) &&
          api_is_one_of(text_of(value), WORDS("false", "true", "0", "1", "no", "", "off", "yes"), &index)))
        return refuse_value(scope, option, value, "true or false");
    *target = index % 2 ? API_YES : API_NO;
    return true;
}

static bool read_numbers(api_scope *scope, const api_option *option, const json_t *value, double pair[2]) {
    if (option->is_set)
        return read_set(scope, option, value, pair);
    if (!option->is_switch)
        return read_pair(scope, option, value, pair);
    api_switch state = API_UNSET;
    bool read = set_switch(scope, option, value, &state);
    pair[0] = pair[1] = state == API_YES;
    return read;
}

bool api_fill_in(api_scope *scope, api_options *options, mnpca_option option, double left, double right) {
    mnpca_error error;
    options->fit = options->fit ? options->fit : mnpca_options_new();
    return api_succeeded(&scope->fault, mnpca_set_pair(options->fit, option, left, right, &error), &error);
}

bool api_is_auto(const api_options *options) {
    double named[2];
    return mnpca_get(options->fit, MNPCA_METHOD, named) && named[0] == MNPCA_AUTO_METHOD;
}

bool api_always_takes_groups(const api_options *options) {
    return mnpca_method_traits(options->fit) & MNPCA_ALWAYS_HOLDS_OUT || options->targets;
}

size_t api_planes_of(const mnpca_options *fit) {
    double planes[2];
    return mnpca_get(fit, MNPCA_PLANES, planes) ? (size_t)planes[0] : 0;
}

static bool set_numbers(api_scope *scope, api_options *options, const api_option *option,
                        const json_t *value) {
    double pair[2] = {0};
    if (!read_numbers(scope, option, value, pair))
        return false;
    if (option->kind == API_KIND_FIT)
        return api_fill_in(scope, options, (mnpca_option)option->target, pair[0], pair[1]);
    if (option->kind == API_KIND_SHARE) {
        *(double *)(void *)((char *)options + option->target) = pair[0];
        return (pair[0] > 0 && pair[0] < 1) || refuse_value(scope, option, value, "a number between 0 and 1");
    }
    if (option->kind == API_KIND_RATE) {
        *(double *)(void *)((char *)options + option->target) = pair[0];
        return pair[0] > 0 || refuse_value(scope, option, value, "a positive number of steps a second");
    }
    size_t *target = (size_t *)(void *)((char *)options + option->target);
    if (option->kind == API_KIND_CHOICE) {
        *target = (size_t)pair[0] + 1;
        return true;
    }
    for (size_t side = 0; side < 2; side++) {
        if (pair[side] < 1 || pair[side] > INT32_MAX || pair[side] != floor(pair[side]))
            return refuse_value(scope, option, value,
                                option->pair ? "positive integers" : "a positive integer");
        target[side] = (size_t)pair[side];
    }
    return true;
}

static bool set_cube(api_scope *scope, api_options *options, const api_option *option, const json_t *value) {
    double cells = 1;
    for (size_t axis = 0; axis < 3; axis++) {
        double side = 0;
        if (!read_scalar(scope, option, api_json_unboxed(json_array_get(value, axis)), &side))
            return false;
        cells *= side;
        if (side < 1 || side != floor(side) || cells > INT32_MAX)
            return refuse_value(scope, option, value, "positive integers");
        options->cube[axis] = (size_t)side;
    }
    options->shape[0] = options->cube[0];
    options->shape[1] = options->cube[1] * options->cube[2];
    return true;
}

static bool set_value(api_scope *scope, api_options *options, const api_option *option, json_t *value) {
    void *target = (char *)options + option->target;
    switch (option->kind) {
    case API_KIND_SWITCH:
        return set_switch(scope, option, value, target);
    case API_KIND_NAME:
        if (!json_is_string(value) || !api_is_name(json_string_value(value)))
            return refuse_value(scope, option, value,
                                "1 to 64 of A-Za-z0-9._-, starting with a letter or digit");
        snprintf(target, API_NAME_SIZE, "%s", json_string_value(value));
        return true;
    case API_KIND_LABELS:
    case API_KIND_COLUMN:
        if (option->kind == API_KIND_LABELS ? !json_is_array(value)
                                            : !json_is_string(value) && !json_is_number(value))
            return refuse_value(scope, option, value,
                                option->kind == API_KIND_LABELS ? "an array" : "a name or a position");
        *(json_t **)target = json_incref(value);
        return true;
    case API_KIND_COLUMNS:
        *(json_t **)target = json_is_array(value) ? json_incref(value) : json_pack("[O]", value);
        return api_json_intact(&scope->fault);
    case API_KIND_SHAPE:
        return (json_array_size(value) == 3 ? set_cube : set_numbers)(scope, options, option, value);
    default:
        return set_numbers(scope, options, option, value);
    }
}

bool api_set_option(api_scope *scope, api_options *options, const char *name, json_t *value) {
    api_option option;
    size_t row = 0;
    if (!api_find_option(options->operation, name, &option, &row))
        return api_refuse_unknown(scope, options->operation, name);
    if (json_is_null(value))
        return true;
    uint64_t bit = (uint64_t)1 << row;
    if (options->given & bit)
        return API_BAD(scope, "duplicate_option", name, "%s is given twice", name);
    options->given |= bit;
    if (option.kind != API_KIND_LABELS)
        value = api_json_unboxed(value);
    return set_value(scope, options, &option, value);
}

json_t **api_list_in(api_options *options, api_list list) {
    json_t **places[API_LISTS] = {&options->labels, &options->targets, &options->groups};
    return places[list];
}

json_t *api_take_out_list(api_options *options, api_list list) {
    size_t row = 0;
    if (api_find_option(API_FIT, api_list_names[list], &(api_option){0}, &row))
        options->given &= ~((uint64_t)1 << row);
    json_t *taken = *api_list_in(options, list);
    *api_list_in(options, list) = NULL;
    return taken;
}

void api_options_free_lists(api_options *options) {
    json_t **held[] = {&options->labels,       &options->label_column,  &options->groups,
                       &options->group_column, &options->likely_groups, &options->id_column,
                       &options->skip_columns, &options->variable,      &options->labels_variable,
                       &options->unsettled,    &options->targets,       &options->target_column,
                       &options->columns};
    for (size_t i = 0; i < sizeof held / sizeof *held; i++) {
        json_decref(*held[i]);
        *held[i] = NULL;
    }
}

void api_options_free(api_options *options) {
    api_json_replace(&options->examples, NULL);
    mnpca_options_free(options->fit);
    options->fit = NULL;
    api_options_free_lists(options);
}

static json_t *set_json(const api_option *option, unsigned bits) {
    json_t *words = json_array();
    for (size_t i = 0; option->words[i]; i++)
        if (bits >> i & 1)
            json_array_append_new(words, json_string(option->words[i]));
    return words;
}

static json_t *value_json(const api_option *option, double value) {
    if (option->is_set)
        return set_json(option, (unsigned)value);
    if (option->is_switch)
        return json_boolean(value != 0);
    if (option->numeric && value != HUGE_VAL)
        return api_json_number(value);
    return json_string(option->words[option->numeric ? 0 : (size_t)value]);
}

json_t *api_options_json(const mnpca_options *options) {
    json_t *object = json_object();
    api_option option;
    for (size_t i = 0; api_option_at(i, &option); i++) {
        double pair[2];
        if (option.kind != API_KIND_FIT || !mnpca_get(options, (mnpca_option)option.target, pair))
            continue;
        json_t *value = value_json(&option, pair[0]);
        if (option.pair)
            value = json_pack("[oo]", value, value_json(&option, pair[1]));
        json_object_set_new(object, option.name, value);
    }
    if (api_planes_of(options))
        json_object_set_new(object, "channels", json_string("keep"));
    return object;
}
