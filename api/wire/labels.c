#include "api/wire/labels.h"

#include <stdio.h>
#include <stdlib.h>

#include "api/codecs/json/json_document.h"

static const char classes_tag[] = "clas";

static api_span span_of(const char *text) {
    return api_trim(api_span_of_text(text));
}

json_int_t api_whole_label(const json_t *label) {
    return json_is_integer(label) ? json_integer_value(label) : (json_int_t)json_number_value(label);
}

api_span api_label_text(const json_t *label, char digits[API_LABEL_DIGITS]) {
    if (json_is_string(label))
        return span_of(json_string_value(label));
    if (json_is_boolean(label))
        return span_of(json_is_true(label) ? "true" : "false");
    double number = json_number_value(label);
    bool is_whole = json_is_real(label) && number == floor(number) && fabs(number) <= 0x1p53;
    if (!json_is_integer(label) && !is_whole)
        return span_of("");
    snprintf(digits, API_LABEL_DIGITS, "%lld", api_whole_label(label));
    return span_of(digits);
}

/* The text by which labels are the same: "1.0" is "1". */
static api_span label_key(const json_t *label, char digits[API_LABEL_DIGITS]) {
    json_int_t whole = 0;
    if (!api_json_is_whole_text(label, &whole))
        return api_label_text(label, digits);
    snprintf(digits, API_LABEL_DIGITS, "%lld", whole);
    return span_of(digits);
}

/* Turns a one-hot list into the place of its 1. */
static void resolve_one_hot(json_t *labels, size_t index) {
    const json_t *marks = json_array_get(labels, index);
    size_t hot = 0, zeros = 0, count = json_array_size(marks);
    for (size_t place = 0; place < count; place++) {
        const json_t *mark = json_array_get(marks, place);
        zeros += json_is_number(mark) && json_number_value(mark) == 0;
        hot = json_number_value(mark) == 1 ? place : hot;
    }
    if (count > 1 && zeros + 1 == count && json_number_value(json_array_get(marks, hot)) == 1)
        json_array_set_new(labels, index, json_integer((json_int_t)hot));
}

/* Numbers the classes as they first appear, and lists their labels in `found`. */
static bool find_classes(api_scope *scope, const char *field, json_t *labels, json_t *seen, json_t *found,
                         int32_t *of) {
    for (size_t i = 0; i < json_array_size(labels); i++) {
        char digits[API_LABEL_DIGITS], place[48];
        if (i && json_array_get(labels, i) == json_array_get(labels, i - 1)) {
            of[i] = of[i - 1];
            continue;
        }
        resolve_one_hot(labels, i);
        json_t *label = api_json_unboxed(json_array_get(labels, i));
        api_span text = label_key(label, digits);
        if (!text.size) {
            snprintf(place, sizeof place, "%s[%zu]", field, i);
            return API_BAD(scope, "invalid_label", place,
                           "%s is not a label, expected an integer or a non-empty string%s", place,
                           json_is_real(label) ? "; if these are measurements, group them into ranges" : "");
        }
        const json_t *known = json_object_getn(seen, text.data, text.size);
        of[i] = (int32_t)(known ? (size_t)json_integer_value(known) : json_array_size(found));
        if (known)
            continue;
        json_object_setn_new_nocheck(seen, text.data, text.size, json_integer(of[i]));
        json_array_append(found, label);
        if (!api_json_intact(&scope->fault))
            return false;
    }
    return api_json_intact(&scope->fault);
}

typedef struct {
    json_t *label;
    size_t found_at;
} ranked_class;

/* Numbers come first, by value; then text, by its bytes. */
static int by_label(const void *first, const void *second) {
    const json_t *a = ((const ranked_class *)first)->label, *b = ((const ranked_class *)second)->label;
    if (json_is_number(a) != json_is_number(b))
        return json_is_number(a) ? -1 : 1;
    if (json_is_number(a))
        return (api_whole_label(a) > api_whole_label(b)) - (api_whole_label(a) < api_whole_label(b));
    char unused[API_LABEL_DIGITS];
    return strcmp(api_label_text(a, unused).data, api_label_text(b, unused).data);
}

static bool is_small_integer(const json_t *label) {
    return json_is_number(label) && api_whole_label(label) >= INT32_MIN &&
           api_whole_label(label) <= INT32_MAX;
}

/* Renumbers the classes of `of` in the order of their labels. */
static bool sort_classes(api_scope *scope, const json_t *found, int32_t *of, size_t count,
                         api_classes *classes) {
    size_t total = json_array_size(found);
    api_buffer *kept = api_buffer_sized(scope, total * sizeof(int32_t));
    api_buffer *scratch =
        kept ? api_buffer_sized(scope, total * (sizeof(ranked_class) + sizeof(int32_t))) : NULL;
    if (!scratch)
        return false;
    ranked_class *ranked = (ranked_class *)(void *)scratch->data;
    int32_t *renumbered = (int32_t *)(void *)(ranked + total), *numbers = (int32_t *)(void *)kept->data;
    bool as_themselves = true;
    for (size_t c = 0; c < total; c++) {
        ranked[c] = (ranked_class){json_array_get(found, c), c};
        as_themselves &= is_small_integer(ranked[c].label);
    }
    qsort(ranked, total, sizeof *ranked, by_label);
    *classes = (api_classes){.of = of, .numbers = numbers, .values = json_array()};
    for (size_t c = 0; c < total; c++) {
        numbers[c] = as_themselves ? (int32_t)api_whole_label(ranked[c].label) : (int32_t)c;
        renumbered[ranked[c].found_at] = numbers[c];
        json_array_append(classes->values, ranked[c].label);
    }
    for (size_t i = 0; i < count; i++)
        of[i] = renumbered[of[i]];
    api_buffer_free(scratch);
    return api_json_intact(&scope->fault);
}

bool api_classify(api_scope *scope, const char *field, json_t *labels, size_t count, api_classes *classes) {
    if (json_array_size(labels) != count)
        return API_BAD(scope, "wrong_label_count", field,
                       "%s has %zu entries, expected one for each of the %zu matrices", field,
                       json_array_size(labels), count);
    api_buffer *room = api_buffer_sized(scope, count * sizeof(int32_t));
    if (!room)
        return false;
    int32_t *of = (int32_t *)(void *)room->data;
    json_t *seen = json_object(), *found = json_array();
    bool numbered = find_classes(scope, field, labels, seen, found, of);
    json_decref(seen);
    numbered = numbered && sort_classes(scope, found, of, count, classes);
    json_decref(found);
    return numbered;
}

size_t api_class_index(const api_classes *classes, int32_t number) {
    size_t low = 0, high = json_array_size(classes->values);
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (classes->numbers[middle] <= number)
            low = middle;
        else
            high = middle;
    }
    return low;
}

const json_t *api_label_of(const api_classes *classes, int32_t number) {
    return json_array_get(classes->values, api_class_index(classes, number));
}

bool api_is_same_label(json_t *label, json_t *other) {
    char digits[2][API_LABEL_DIGITS];
    api_span text = label_key(api_json_unboxed(label), digits[0]),
             other_text = label_key(api_json_unboxed(other), digits[1]);
    return text.size == other_text.size && api_starts_with(text, other_text.data, text.size);
}

bool api_cut_across(api_scope *scope, const api_classes *classes, const api_classes *groups, size_t count) {
    api_buffer *room = api_buffer_sized(scope, json_array_size(classes->values) * sizeof(int32_t));
    if (!room)
        return false;
    int32_t *last_group = (int32_t *)(void *)room->data;
    for (size_t i = 0; i < count; i++)
        last_group[api_class_index(classes, classes->of[i])] = groups->of[i];
    bool cut = false;
    for (size_t i = 0; i < count && !cut; i++)
        cut = last_group[api_class_index(classes, classes->of[i])] != groups->of[i];
    api_buffer_free(room);
    return cut;
}

bool api_store_classes(api_scope *scope, mnpca_model *model, const api_classes *classes) {
    return !mnpca_classes(model, NULL) || api_attach_json(scope, model, classes_tag, classes->values);
}

static bool are_labels(const json_t *values, size_t count) {
    char digits[API_LABEL_DIGITS];
    for (size_t c = 0; c < json_array_size(values); c++)
        if (!api_label_text(json_array_get(values, c), digits).size)
            return false;
    return json_array_size(values) == count;
}

/* The file may come from anywhere, so the list is parsed and checked. */
bool api_load_classes(api_scope *scope, const mnpca_model *model, api_classes *classes) {
    *classes = (api_classes){0};
    size_t count = mnpca_classes(model, &classes->numbers);
    api_span stored = {0};
    stored.data = (char *)mnpca_attachment(model, classes_tag, &stored.size);
    json_t *values = stored.data ? api_read_json(scope, stored, NULL) : NULL;
    if (scope->fault.status > 500)
        return false;
    scope->fault.status = 0;
    if (!are_labels(values, count)) {
        json_decref(values);
        values = json_array();
        for (size_t c = 0; c < count; c++)
            json_array_append_new(values, json_integer(classes->numbers[c]));
    }
    if (api_json_intact(&scope->fault))
        classes->values = values;
    else
        json_decref(values);
    return !scope->fault.status;
}
