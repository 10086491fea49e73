#include "api/wire/labels.h"

#include <stdio.h>

/* NULL if the value is no label. `digits` backs the result for numbers. */
static const char *label_text(const json_t *label, char digits[32]) {
    if (json_array_size(label) == 1)
        label = json_array_get(label, 0);
    if (json_is_string(label))
        return json_string_length(label) ? json_string_value(label) : NULL;
    if (json_is_boolean(label))
        return json_is_true(label) ? "true" : "false";
    double number = json_number_value(label);
    if (!json_is_integer(label) &&
        !(json_is_real(label) && number == floor(number) && fabs(number) <= 0x1p53))
        return NULL;
    snprintf(digits, 32, "%lld", json_is_integer(label) ? json_integer_value(label) : (long long)number);
    return digits;
}

static bool number_classes(api_scope *scope, const json_t *labels, json_t *seen, json_t *names,
                           int32_t *classes) {
    for (size_t i = 0; i < json_array_size(labels); i++) {
        char digits[32], field[48];
        const char *text = label_text(json_array_get(labels, i), digits);
        if (!text) {
            snprintf(field, sizeof field, "labels[%zu]", i);
            return API_BAD(scope, "invalid_label", field,
                           "%s is not a label, expected an integer or a non-empty string", field);
        }
        const json_t *known = json_object_get(seen, text);
        classes[i] = (int32_t)(known ? (size_t)json_integer_value(known) : json_array_size(names));
        if (known)
            continue;
        if (!api_charge(scope, 256.0 + 2.0 * (double)strlen(text), "this request", ""))
            return false;
        json_object_set_new_nocheck(seen, text, json_integer(classes[i]));
        json_array_append_new(names, json_string_nocheck(text));
    }
    return api_json_intact(&scope->fault);
}

bool api_classify(api_scope *scope, const json_t *labels, size_t count, api_classes *classes) {
    if (json_array_size(labels) != count)
        return API_BAD(scope, "wrong_label_count", "labels",
                       "labels has %zu entries, expected one for each of the %zu matrices",
                       json_array_size(labels), count);
    api_buffer *numbers = api_buffer_sized(scope, count * sizeof(int32_t));
    if (!numbers)
        return false;
    json_t *seen = json_object();
    classes->classes = (const int32_t *)(void *)numbers->data;
    classes->names = json_array();
    bool numbered = number_classes(scope, labels, seen, classes->names, (int32_t *)(void *)numbers->data);
    json_decref(seen);
    return numbered;
}
