#include "api/codecs/tables/csv_columns.h"

#include <ctype.h>

#include "api/codecs/tables/csv_profile.h"
#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/names.h"

enum {
    MOST_REMEMBERED = 20000, /* names; a wider table goes by position */
    FOLDED_SIZE = 256
};

static const char list_roles[CSV_LISTS + 1] = {API_LABEL, API_GROUP, API_ID};

/* ---- What the options say */

static bool assign(csv_table *t, const char *option, const json_t *asked, char role) {
    api_scope *scope = t->reading->scope;
    size_t width = t->header.width, column = csv_find_column(asked, t->header.names, width);
    double position = 0;
    if (column == SIZE_MAX && !api_json_to_double(asked, &position))
        return API_BAD(scope, "invalid_option", option, "%s is \"%.64s\", but no header has that name",
                       option, json_is_string(asked) ? json_string_value(asked) : "not a name");
    if (column == SIZE_MAX)
        return API_BAD(scope, "invalid_option", option,
                       "%s is %g, expected a name or an integer; the columns count from 0 to %zu", option,
                       position, width - 1);
    bool is_taken = t->reasons[column] == API_BY_OPTION;
    if (is_taken && t->roles[column] != role)
        return API_BAD(scope, "invalid_option", option,
                       "%s and another option name the same column, %zu; name different ones", option,
                       column);
    if (!is_taken && role == API_TARGET)
        t->targets[t->target_count++] = column;
    if (!is_taken && role == API_DATA)
        t->order[t->count++] = column;
    csv_decide(t, column, role, API_BY_OPTION);
    return api_checkpoint(scope, width);
}

static bool follow_options(csv_table *t) {
    const api_options *options = t->reading->options;
    const struct {
        const char *name;
        const json_t *asked;
        char role;
    } requests[] = {{"label_column", options->label_column, API_LABEL},
                    {"group_column", options->group_column, API_GROUP},
                    {"id_column", options->id_column, API_ID},
                    {"target_column", options->target_column, API_TARGET},
                    {"skip_columns", options->skip_columns, API_SKIPPED},
                    {"columns", options->columns, API_DATA}};
    for (size_t k = 0; k < sizeof requests / sizeof *requests; k++) {
        const json_t *asked = requests[k].asked;
        bool is_list = json_is_array(asked);
        for (size_t i = 0; asked && i < (is_list ? json_array_size(asked) : 1); i++)
            if (!assign(t, requests[k].name, is_list ? json_array_get(asked, i) : asked, requests[k].role))
                return false;
    }
    t->is_settled = t->count > 0;
    return true;
}

/* ---- What the model remembers */

typedef struct {
    const json_t *names, *order;
    const char *roles, *reasons; /* older models have no reasons */
    size_t width;
} fitted_table;

static void adopt(csv_table *t, size_t column, const fitted_table *fit, size_t place) {
    char role = fit->roles[place];
    if (!csv_is_undecided(t, column) || role == API_DATA || role == API_PACKED_DATA)
        return;
    bool is_kept = role == API_TIME || (strchr(list_roles, role) && !memchr(t->roles, role, t->header.width));
    bool was_asked = fit->reasons && fit->reasons[place] == API_BY_OPTION;
    csv_decide(t, column, (char)(is_kept ? role : API_SKIPPED), was_asked ? API_BY_OPTION : API_AS_IN_FIT);
}

/* In small letters, and marked so that it is no exact name. */
static const char *fold(const char *name, char out[FOLDED_SIZE]) {
    size_t used = 0;
    for (out[used++] = '\n'; *name && used + 1 < FOLDED_SIZE; name++)
        out[used++] = (char)tolower((unsigned char)*name);
    out[used] = '\0';
    return out;
}

/* Each name's column, as written and folded; -1 for a name that stands twice. */
static json_t *index_names(const csv_table *t) {
    json_t *places = json_object();
    for (size_t i = 0; i < t->header.width; i++) {
        char folded[FOLDED_SIZE];
        const char *const keys[] = {csv_name_of(t, i).data, fold(csv_name_of(t, i).data, folded)};
        for (size_t k = 0; k < 2; k++)
            json_object_set_new_nocheck(places, keys[k],
                                        json_integer(json_object_get(places, keys[k]) ? -1 : (json_int_t)i));
    }
    return places;
}

/* Where one of the fit's columns is in this table; SIZE_MAX if it is not. Without `places`, by position. */
static size_t find_again(const json_t *places, const fitted_table *fit, size_t place) {
    if (!places)
        return place;
    char folded[FOLDED_SIZE];
    const char *name = json_string_value(json_array_get(fit->names, place));
    if (!name || !*name)
        return SIZE_MAX;
    const json_t *exact = json_object_get(places, name),
                 *found = exact ? exact : json_object_get(places, fold(name, folded));
    return found ? (size_t)json_integer_value(found) : SIZE_MAX;
}

static void warn_of_other_names(const csv_table *t, size_t wanted, bool has_moved) {
    bool has_channels =
        t->has_steps && !t->header.is_axis && !csv_suits_shape(t, csv_count_role(t, API_DATA));
    if (t->count < wanted && (has_moved || has_channels))
        api_warn(t->reading->found,
                 "only %zu of the fit's %zu column names are in the header, so the columns were taken by "
                 "position; rename them to have them put in order",
                 t->count, wanted);
}

/* Settles the data if every column of it that the fit had is here. */
static void order_data(csv_table *t, const fitted_table *fit, const json_t *places) {
    size_t wanted = 0;
    bool has_moved = false;
    for (size_t k = 0; k < (fit->order ? json_array_size(fit->order) : fit->width); k++) {
        size_t place = fit->order ? (size_t)json_integer_value(json_array_get(fit->order, k)) : k;
        if (place >= fit->width || fit->roles[place] != API_DATA)
            continue;
        wanted++;
        size_t column = find_again(places, fit, place);
        if (column == SIZE_MAX || !csv_is_undecided(t, column))
            continue;
        has_moved |= fit->width == t->header.width && column != place;
        t->reasons[column] = API_AS_IN_FIT;
        t->order[t->count++] = column;
    }
    /* Numbers are no names: a table that counts on past them is another table. */
    bool has_others = csv_count_role(t, API_DATA) > wanted;
    t->is_settled =
        wanted && t->count == wanted && !(has_others && csv_is_number(csv_name_of(t, t->order[0])));
    if (t->is_settled)
        return;
    if (places)
        warn_of_other_names(t, wanted, has_moved);
    while (t->count)
        t->reasons[t->order[--t->count]] = API_UNDECIDED;
}

static void follow_model(csv_table *t) {
    const json_t *roles = api_remembered(t->reading, "roles"),
                 *reasons = api_remembered(t->reading, "reasons");
    if (!json_is_string(roles))
        return;
    fitted_table fit = {.names = api_remembered(t->reading, "columns"),
                        .order = api_remembered(t->reading, "data_order"),
                        .roles = json_string_value(roles),
                        .width = strlen(json_string_value(roles))};
    fit.reasons = json_string_length(reasons) == fit.width ? json_string_value(reasons) : NULL;
    bool by_name = t->header.names && json_array_size(fit.names) == fit.width;
    if (!by_name &&
        (fit.width != t->header.width || (!fit.order && csv_suits_shape(t, csv_count_role(t, API_DATA)))))
        return;
    json_t *places = by_name ? index_names(t) : NULL;
    for (size_t place = 0; place < fit.width; place++) {
        size_t column = fit.roles[place] == API_DATA ? SIZE_MAX : find_again(places, &fit, place);
        if (column != SIZE_MAX)
            adopt(t, column, &fit, place);
    }
    if (!t->is_settled && (by_name || fit.order))
        order_data(t, &fit, places);
    json_decref(places);
}

static json_t *order_if_changed(const csv_table *t) {
    size_t sorted = 1;
    while (sorted < t->count && t->order[sorted - 1] < t->order[sorted])
        sorted++;
    json_t *order = sorted < t->count ? json_array() : NULL;
    for (size_t k = 0; order && k < t->count; k++)
        json_array_append_new(order, json_integer((json_int_t)t->order[k]));
    return order;
}

void csv_remember_columns(const csv_table *t) {
    api_reading *reading = t->reading;
    if (reading->model_shape || api_remembered(reading, "roles"))
        return;
    if (t->header.names && t->header.width <= MOST_REMEMBERED)
        api_remember(reading, "columns", json_incref(t->header.names));
    api_remember(reading, "roles", json_stringn(t->roles, t->header.width));
    api_remember(reading, "reasons", json_stringn(t->reasons, t->header.width));
    json_t *const optional[] = {order_if_changed(t), json_incref(reading->options->columns),
                                json_incref(reading->options->id_column)};
    const char *const keys[] = {"data_order", "asked_columns", "id_column"};
    for (size_t k = 0; k < sizeof keys / sizeof *keys; k++)
        if (optional[k])
            api_remember(reading, keys[k], optional[k]);
}

void csv_place_ids(csv_table *t) {
    size_t *ids = &t->column_of[CSV_IDS];
    t->reading->found->ids_were_asked_for = *ids != SIZE_MAX;
    for (size_t i = 0; i < t->header.width && *ids == SIZE_MAX; i++)
        *ids = t->roles[i] == API_SKIPPED && api_is_named(csv_name_of(t, i), API_LIKE_ID) ? i : *ids;
    if (*ids == SIZE_MAX && t->roles[0] == API_INDEX && !t->has_steps)
        *ids = 0;
}

static bool is_index(const csv_table *t, size_t column) {
    return t->header.names &&
           (csv_is_unnamed(csv_name_of(t, column)) || (!column && t->header.names_row_axis));
}

bool csv_follow_requests(csv_table *t) {
    size_t width = t->header.width;
    api_buffer *room = api_buffer_sized(t->reading->scope, 2 * width * (sizeof(size_t) + 1));
    if (!room)
        return false;
    t->order = (size_t *)(void *)room->data;
    t->targets = t->order + width;
    t->roles = memset(t->targets + width, API_DATA, width);
    t->reasons = memset(t->roles + width, API_UNDECIDED, width);
    for (size_t i = 0; i < width && is_index(t, i); i++)
        csv_decide(t, i, API_INDEX, API_HAS_NO_NAME);
    if (!follow_options(t))
        return false;
    follow_model(t);
    for (size_t i = 0; i < width && t->is_settled; i++)
        if (csv_is_undecided(t, i))
            csv_decide(t, i, API_SKIPPED, API_NOT_ASKED_FOR);
    for (size_t list = 0; list < CSV_LISTS; list++) {
        const char *found = memchr(t->roles, list_roles[list], width);
        t->column_of[list] = found ? (size_t)(found - t->roles) : SIZE_MAX;
    }
    return api_json_intact(&t->reading->scope->fault);
}
