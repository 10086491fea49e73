#include "api/codecs/reading/roles.h"

#include <stdio.h>

/* In a wider table, neighbours with the same role and reason share an entry. */
enum { MOST_LISTED = 256 };

static const char *role_word(char role) {
    static const char letters[] = {API_DATA,  API_PACKED_DATA, API_TIME,  API_LABEL, API_TARGET,
                                   API_GROUP, API_ID,          API_INDEX, '\0'};
    static const char *const words[] = {"data", "data", "time", "label", "target", "group", "id", "id"};
    const char *found = role ? strchr(letters, role) : NULL;
    return found ? words[found - letters] : "skipped";
}

/* Older models kept no reasons. */
static const char *reason_text(char reason) {
    static const char *const texts[UINT8_MAX + 1] = {
        [API_UNDECIDED] = "holds numbers",
        [API_BY_OPTION] = "an option names it",
        [API_NOT_ASKED_FOR] = "is not among the columns asked for",
        [API_HAS_MATRICES] = "holds a whole matrix in each cell",
        [API_HAS_NO_NAME] = "has no name, like an index",
        [API_HAS_TEXT] = "holds text",
        [API_IS_EMPTY] = "is mostly empty",
        [API_NAMED_AS_KEY] = "is named like an id or a group",
        [API_NAMED_AS_TIME] = "is named like a time",
        [API_HAS_DATES] = "holds dates or times",
        [API_RISES_STEADILY] = "runs steadily one way, like a clock",
        [API_IS_OTHER_CLOCK] = "is a second clock",
        [API_COUNTS_ROWS] = "counts the rows",
        [API_REPEATS_LABEL] = "repeats the label in numbers"};
    return texts[(unsigned char)reason];
}

static const char *letters_of(const json_t *recipe, const char *key) {
    const char *letters = json_string_value(json_object_get(recipe, key));
    return letters ? letters : "";
}

json_t *api_list_columns(const json_t *recipe) {
    const char *roles = letters_of(recipe, "roles"), *reasons = letters_of(recipe, "reasons");
    size_t width = strlen(roles);
    bool has_reasons = strlen(reasons) == width;
    json_t *list = width ? json_array() : NULL;
    for (size_t first = 0, end = 1; first < width; first = end++) {
        while (width > MOST_LISTED && roles[end] == roles[first] &&
               (!has_reasons || reasons[end] == reasons[first]))
            end++;
        json_t *name = json_array_get(json_object_get(recipe, "columns"), first);
        json_t *entry = json_pack("{sI,sO?,ss,ss?}", "position", (json_int_t)first, "name",
                                  json_is_string(name) ? name : NULL, "role", role_word(roles[first]),
                                  "reason", has_reasons ? reason_text(reasons[first]) : NULL);
        if (end - first > 1)
            json_object_set_new(entry, "count", json_integer((json_int_t)(end - first)));
        json_array_append_new(list, entry);
    }
    return list;
}

size_t api_data_column(const json_t *recipe, size_t rank) {
    const char *roles = letters_of(recipe, "roles");
    const json_t *place = json_array_get(json_object_get(recipe, "data_order"), rank);
    if (place)
        return (size_t)json_integer_value(place) < strlen(roles) ? (size_t)json_integer_value(place)
                                                                 : SIZE_MAX;
    for (size_t column = 0; roles[column]; column++)
        if (roles[column] == API_DATA && rank-- == 0)
            return column;
    return SIZE_MAX;
}

size_t api_data_width(const json_t *recipe) {
    size_t count = 0;
    for (const char *role = letters_of(recipe, "roles"); *role; role++)
        count += *role == API_DATA;
    return count;
}

static void set_letter(json_t *recipe, const char *key, size_t column, char letter) {
    const char *letters = letters_of(recipe, key);
    if (column < strlen(letters))
        json_object_set_new(recipe, key,
                            json_pack("s%+%+", letters, column, &letter, (size_t)1, letters + column + 1));
}

bool api_recast_channel(api_reading *reading, size_t channel, char role, char reason) {
    json_t *recipe = reading->found->recipe;
    size_t column = api_data_column(recipe, channel);
    if (column == SIZE_MAX || reading->options->columns || json_object_get(recipe, "time_axis"))
        return false;
    set_letter(recipe, "roles", column, role);
    set_letter(recipe, "reasons", column, reason);
    return true;
}

const char *api_column_text(const json_t *name, size_t column, char out[API_NAME_SIZE]) {
    if (json_string_length(name))
        snprintf(out, API_NAME_SIZE, "the column %s", json_string_value(name));
    else
        snprintf(out, API_NAME_SIZE, "column %zu", column + 1);
    return out;
}

const char *api_channel_text(const api_reading *reading, size_t channel, char out[API_NAME_SIZE]) {
    const json_t *recipe = reading->found->recipe;
    size_t column = api_data_column(recipe, channel);
    if (column != SIZE_MAX)
        return api_column_text(json_array_get(json_object_get(recipe, "columns"), column), column, out);
    snprintf(out, API_NAME_SIZE, "channel %zu", channel + 1);
    return out;
}
