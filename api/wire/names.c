#include "api/wire/names.h"

#include <stdio.h>

#include "api/codecs/reading/roles.h"
#include "api/wire/labels.h"

static bool write_name(const char *prefix, const json_t *value, char *text, size_t size) {
    char digits[API_LABEL_DIGITS];
    api_span name = api_label_text(value, digits);
    size_t skipped = name.size > size / 2 ? name.size - size / 2 : 0;
    snprintf(text, size, "%s%.*s", prefix, (int)(name.size - skipped), name.data + skipped);
    return name.size > 0;
}

/* An older model counts a leading clock among its data, so the channels are the last of that. */
static bool name_channel(const api_namer *namer, size_t channel, char *text, size_t size) {
    json_t *recipe = api_load_recipe(namer->scope, namer->model);
    size_t channels = mnpca_input_size(namer->model, MNPCA_LEFT), width = api_data_width(recipe);
    bool has_rows = json_object_get(recipe, "window") &&
                    channels < mnpca_input_size(namer->model, MNPCA_RIGHT) && channels <= width;
    size_t column = has_rows ? api_data_column(recipe, width - channels + channel) : SIZE_MAX;
    bool is_named = write_name("", json_array_get(json_object_get(recipe, "columns"), column), text, size);
    json_decref(recipe);
    return is_named;
}

bool api_name(void *namer, mnpca_named kind, size_t index, char *text, size_t size) {
    const api_namer *own = namer;
    if (kind == MNPCA_CHANNEL_NAME)
        return own->model && name_channel(own, index, text, size);
    const api_findings *found = own->found;
    if (!found)
        return false;
    bool has_file = write_name("", json_array_get(found->names, index), text, size);
    if (!found->starts)
        return has_file || write_name("id ", json_array_get(found->ids, index), text, size);
    size_t used = strlen(text);
    snprintf(text + used, size - used, "%sfrom step %.0f", has_file ? " " : "", found->starts[index]);
    return true;
}
