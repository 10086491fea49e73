#include "api/wire/names.h"

#include <stdio.h>

#include "api/codecs/csv_columns.h"
#include "api/wire/labels.h"

static bool write_name(const char *prefix, const json_t *value, char *text, size_t size) {
    char digits[API_LABEL_DIGITS];
    api_span name = api_label_text(value, digits);
    size_t skipped = name.size > size / 2 ? name.size - size / 2 : 0;
    snprintf(text, size, "%s%.*s", prefix, (int)(name.size - skipped), name.data + skipped);
    return name.size > 0;
}

/* A recording's channels are the last of its columns of numbers; a clock may come before them. */
static bool name_channel(const api_namer *namer, size_t channel, char *text, size_t size) {
    json_t *recipe = api_load_recipe(namer->scope, namer->model);
    const json_t *names = json_object_get(recipe, "columns"), *name = NULL;
    const char *roles = json_string_value(json_object_get(recipe, "roles"));
    size_t channels = mnpca_input_size(namer->model, MNPCA_LEFT);
    bool has_rows =
        json_object_get(recipe, "window") && channels < mnpca_input_size(namer->model, MNPCA_RIGHT);
    for (size_t column = roles && has_rows ? strlen(roles) : 0; column-- > 0 && channels > channel;)
        if (roles[column] == CSV_NUMBER && --channels == channel)
            name = json_array_get(names, column);
    bool is_named = write_name("", name, text, size);
    json_decref(recipe);
    return is_named;
}

bool api_name(void *namer, mnpca_named kind, size_t index, char *text, size_t size) {
    const api_namer *own = namer;
    if (kind == MNPCA_CHANNEL_NAME)
        return own->model && name_channel(own, index, text, size);
    const api_findings *found = own->found;
    return found && (write_name("", json_array_get(found->names, index), text, size) ||
                     write_name("from step ", json_array_get(found->starts, index), text, size) ||
                     write_name("id ", json_array_get(found->ids, index), text, size));
}
