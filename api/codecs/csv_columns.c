#include "api/codecs/csv_columns.h"

#include <strings.h>

#include "api/codecs/csv_number.h"
#include "api/codecs/csv_profile.h"

enum {
    MOST_REMARKS = 8,
    SURVEYED_ROWS = 20,
    MOST_REMEMBERED = 20000, /* names; a wider table goes by position */
    LEAST_PACKED = 16        /* numbers in a cell, where no shape says how many to expect */
};

typedef struct {
    api_reading *reading;
    const csv_header *header;
    csv_columns *columns;
    csv_rows *first; /* stands on the first row of data, or has no cells */
    size_t width;
    bool is_recording;
} table;

static api_span name_of(const table *t, size_t column) {
    const char *name = json_string_value(json_array_get(t->header->names, column));
    return api_span_of_text(name ? name : "");
}

static api_span first_cell(const table *t, size_t column) {
    return column < t->first->width ? t->first->cells[column].text : api_span_of_text("");
}

static size_t count_role(const table *t, char role) {
    size_t count = 0;
    for (size_t i = 0; i < t->width; i++)
        count += t->columns->roles[i] == role;
    return count;
}

static bool suits_shape(const table *t, size_t numbers) {
    const size_t *shape = api_expected_shape(t->reading);
    return shape && (numbers == shape[0] * shape[1] || numbers == shape[1]);
}

/* ---- What the options say */

static bool assign(const table *t, const char *option, const json_t *asked, char role) {
    api_scope *scope = t->reading->scope;
    size_t column = csv_position_in(asked, t->width);
    for (size_t i = 0; i < json_array_size(t->header->names) && column == SIZE_MAX; i++)
        column = csv_is_asked_name(asked, name_of(t, i)) ? i : column;
    double position = 0;
    if (column == SIZE_MAX && !api_json_to_double(asked, &position))
        return API_BAD(scope, "invalid_option", option, "%s is \"%.64s\", but no header has that name",
                       option, json_is_string(asked) ? json_string_value(asked) : "not a name");
    if (column == SIZE_MAX)
        return API_BAD(scope, "invalid_option", option,
                       "%s is %g, expected a name or an integer; the columns count from 0 to %zu", option,
                       position, t->width - 1);
    char *own = &t->columns->roles[column];
    if (*own != CSV_NUMBER && *own != CSV_INDEX && *own != role)
        return API_BAD(scope, "invalid_option", option,
                       "%s and another option name the same column, %zu; name different ones", option,
                       column);
    if (role == CSV_TARGET && *own != role)
        t->columns->targets[t->columns->target_count++] = column;
    *own = role;
    return api_checkpoint(scope, t->width);
}

static bool follow_options(const table *t) {
    const api_options *options = t->reading->options;
    if ((options->label_column && !assign(t, "label_column", options->label_column, CSV_LABEL)) ||
        (options->group_column && !assign(t, "group_column", options->group_column, CSV_GROUP)) ||
        (options->id_column && !assign(t, "id_column", options->id_column, CSV_ID)))
        return false;
    for (size_t i = 0; i < json_array_size(options->target_column); i++)
        if (!assign(t, "target_column", json_array_get(options->target_column, i), CSV_TARGET))
            return false;
    for (size_t i = 0; i < json_array_size(options->skip_columns); i++)
        if (!assign(t, "skip_columns", json_array_get(options->skip_columns, i), CSV_SKIPPED))
            return false;
    return true;
}

/* ---- What the model remembers */

static void adopt(const table *t, size_t column, char role) {
    bool is_single = role == CSV_LABEL || role == CSV_GROUP || role == CSV_ID;
    if (t->columns->roles[column] == CSV_NUMBER && role != CSV_NUMBER && role != CSV_PACKED)
        t->columns->roles[column] =
            (char)(is_single && !memchr(t->columns->roles, role, t->width) ? role : CSV_SKIPPED);
}

/* Each name's column; -1 for a name that stands twice. */
static json_t *index_names(const table *t) {
    json_t *places = json_object();
    for (size_t i = 0; i < t->width; i++) {
        const char *name = name_of(t, i).data;
        json_object_set_new_nocheck(places, name,
                                    json_integer(json_object_get(places, name) ? -1 : (json_int_t)i));
    }
    return places;
}

/* Leaves the order set if every column of numbers that the fit had is here. */
static void match_names(const table *t, const json_t *names, const char *roles) {
    csv_columns *columns = t->columns;
    json_t *places = index_names(t);
    size_t wanted = 0, moved = 0;
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        const json_t *place = name && *name ? json_object_get(places, name) : NULL;
        json_int_t column = place ? json_integer_value(place) : -1;
        wanted += roles[i] == CSV_NUMBER;
        if (column < 0)
            continue;
        adopt(t, (size_t)column, roles[i]);
        if (roles[i] == CSV_NUMBER && columns->roles[column] == CSV_NUMBER && columns->count < t->width) {
            moved += json_array_size(names) == t->width && (size_t)column != i;
            columns->order[columns->count++] = (size_t)column;
        }
    }
    json_decref(places);
    /* Numbers are no names: a table that counts on past them is another table. */
    bool has_others = count_role(t, CSV_NUMBER) > wanted;
    if (columns->count == wanted && wanted && !(has_others && csv_is_number(name_of(t, columns->order[0]))))
        return;
    if (moved)
        api_warn(t->reading->found,
                 "only %zu of the fit's %zu column names are in the header, so the columns were taken by "
                 "position; rename them to have them put in order",
                 columns->count, wanted);
    columns->count = 0;
}

static void follow_model(const table *t) {
    const json_t *names = api_remembered(t->reading, "columns");
    const char *roles = json_string_value(api_remembered(t->reading, "roles"));
    if (!roles)
        return;
    if (t->header->names && json_array_size(names) == strlen(roles)) {
        match_names(t, names, roles);
        return;
    }
    if (strlen(roles) == t->width && !suits_shape(t, count_role(t, CSV_NUMBER)))
        for (size_t i = 0; i < t->width; i++)
            adopt(t, i, roles[i]);
}

static void remember(const table *t) {
    bool keeps_names = t->header->names && t->width <= MOST_REMEMBERED;
    if (keeps_names)
        api_remember(t->reading, "columns", json_incref(t->header->names));
    if (keeps_names || t->columns->count < t->width)
        api_remember(t->reading, "roles", json_stringn(t->columns->roles, t->width));
    if (t->reading->options->id_column)
        api_remember(t->reading, "id_column", json_incref(t->reading->options->id_column));
}

/* ---- What the table shows */

static bool is_named_like_time(api_span name) {
    static const char *const names[] = {"t",      "date",    "datetime", "seconds", "sec",   "ms",
                                        "millis", "elapsed", "sample",   "step",    "index", NULL};
    return api_is_one_of(name, names, NULL) || (name.size >= 4 && strncasecmp(name.data, "time", 4) == 0);
}

static bool is_named_like_id(api_span name) {
    return api_is_one_of(name, (const char *const[]){"id", "name", "file", "filename", NULL}, NULL);
}

/* A fit does not pass over what may be its labels. */
static bool may_be_labels(const table *t, size_t column) {
    return !t->reading->model_shape && !memchr(t->columns->roles, CSV_LABEL, t->width) &&
           api_is_named_like_labels(name_of(t, column));
}

static bool is_remark(const table *t, size_t column) {
    return t->columns->roles[column] == CSV_NUMBER && !csv_is_number(first_cell(t, column)) &&
           !may_be_labels(t, column);
}

/* A channel may start with a bad cell, so only a column with no number in its first rows counts as text. */
static void skip_text_columns(const table *t) {
    enum { UNSURE = '?' };
    char *roles = t->columns->roles;
    for (size_t i = 0; i < t->width; i++)
        if (is_remark(t, i) && !csv_is_placeholder(first_cell(t, i)))
            roles[i] = UNSURE;
    for (size_t row = 0; row < SURVEYED_ROWS && csv_next(t->first); row++)
        for (size_t i = 0; i < t->width; i++)
            if (roles[i] == UNSURE && csv_is_number(first_cell(t, i)))
                roles[i] = CSV_NUMBER;
    for (size_t i = 0; i < t->width; i++) {
        if (roles[i] != UNSURE)
            continue;
        roles[i] = CSV_SKIPPED;
        if (i > 0)
            api_warn(t->reading->found,
                     "column %zu holds text, and was passed over; name it in label_column, group_column or "
                     "skip_columns",
                     i + 1);
    }
}

static void find_channels(const table *t) {
    static const char *const not_channels[] = {"label",   "class", "target", "activity",
                                               "subject", "user",  "id",     NULL};
    for (size_t i = 0; i < t->width; i++) {
        char *role = &t->columns->roles[i];
        bool is_time = is_named_like_time(name_of(t, i));
        t->columns->has_clock |= is_time;
        if (*role == CSV_NUMBER && is_time)
            *role = CSV_SKIPPED;
        if (*role == CSV_NUMBER && !is_remark(t, i) && api_is_one_of(name_of(t, i), not_channels, NULL))
            api_warn(t->reading->found,
                     "the column %s was read as a channel; if it is none, name it in label_column, "
                     "target_column, group_column or skip_columns",
                     name_of(t, i).data);
    }
    skip_text_columns(t);
}

static void find_packed(const table *t) {
    const size_t *shape = api_expected_shape(t->reading);
    for (size_t i = 0; i < t->width && !t->columns->packed_size; i++) {
        size_t size = is_remark(t, i) ? csv_count_packed(first_cell(t, i)) : 0;
        if (size > 1 && (size >= LEAST_PACKED || (shape && size == shape[0] * shape[1])) &&
            !suits_shape(t, count_role(t, CSV_NUMBER) - 1)) {
            t->columns->roles[i] = CSV_PACKED;
            t->columns->packed_size = size;
        }
    }
}

static bool is_named_like_group(api_span name) {
    return api_is_one_of(
        name, (const char *const[]){"group", "subject", "user", "participant", "patient", "session", NULL},
        NULL);
}

/* A column of numbers that says which matrix a row is, or whose. */
static bool is_key(const table *t, size_t column) {
    api_span name = name_of(t, column);
    return t->columns->roles[column] == CSV_NUMBER && !is_remark(t, column) &&
           (is_named_like_id(name) || is_named_like_group(name));
}

/* Passes over named columns of text, and if need be keys, if exactly the shape's numbers remain. */
static void find_remarks(const table *t) {
    const size_t *shape = api_expected_shape(t->reading);
    size_t all = count_role(t, CSV_NUMBER) + t->columns->packed_size, words = 0, keys = 0;
    if (!t->header->names || !shape || all == shape[0] * shape[1])
        return;
    for (size_t i = 0; i < t->width; i++) {
        words += is_remark(t, i);
        keys += is_key(t, i);
    }
    bool drops_keys = !suits_shape(t, all - words);
    if (words > MOST_REMARKS || (drops_keys && !suits_shape(t, all - words - keys)))
        return;
    bool could_group = !t->reading->model_shape &&
                       (memchr(t->columns->roles, CSV_LABEL, t->width) || t->columns->target_count) &&
                       !memchr(t->columns->roles, CSV_GROUP, t->width);
    for (size_t i = 0; i < t->width; i++) {
        if (!is_remark(t, i) && !(drops_keys && is_key(t, i)))
            continue;
        t->columns->roles[i] = CSV_SKIPPED;
        if (could_group && is_named_like_group(name_of(t, i)))
            api_warn(
                t->reading->found,
                "the column %s was passed over; to hold its matrices out together, name it in group_column",
                name_of(t, i).data);
    }
}

/* Columns are taken by position, so names like pixel1, pixel10, pixel2 would scramble every matrix. */
static bool check_order(const table *t) {
    api_span stem = {0};
    double previous = -1;
    size_t stray = 0;
    for (size_t k = 0; k < t->columns->count && t->reading->options->header == API_UNSET; k++) {
        api_span name = name_of(t, t->columns->order[k]), prefix = name;
        while (prefix.size && api_is_digit(prefix.data[prefix.size - 1]))
            prefix.size--;
        double number = 0;
        if (!csv_parse_number(api_after(name, prefix.size), '.', &number))
            continue;
        if (t->header->is_axis ||
            (stem.data && (stem.size != prefix.size || !api_starts_with(name, stem.data, stem.size))))
            return true;
        stray = !stray && number < previous ? t->columns->order[k] : stray;
        stem = prefix;
        previous = number;
    }
    return !stray || API_BAD(t->reading->scope, "ambiguous_header", "header",
                             "the header's numbers are out of order at \"%.40s\"; sort the columns, or give "
                             "header=true to take them as they stand",
                             name_of(t, stray).data);
}

static bool infer(const table *t) {
    csv_columns *columns = t->columns;
    if (t->is_recording) {
        find_channels(t);
    } else {
        find_packed(t);
        find_remarks(t);
    }
    for (size_t i = 0; i < t->width; i++)
        if (columns->roles[i] == CSV_NUMBER || columns->roles[i] == CSV_PACKED)
            columns->order[columns->count++] = i;
    return t->is_recording || check_order(t);
}

/* Without id_column, the ids are a passed-over column that is named like them, or else the index. */
static void place_lists(const table *t) {
    static const char roles[CSV_LISTS] = {CSV_LABEL, CSV_GROUP, CSV_ID};
    csv_columns *columns = t->columns;
    for (size_t list = 0; list < CSV_LISTS; list++) {
        const char *found = memchr(columns->roles, roles[list], t->width);
        columns->column_of[list] = found ? (size_t)(found - columns->roles) : SIZE_MAX;
    }
    size_t *ids = &columns->column_of[CSV_IDS];
    t->reading->found->ids_were_asked_for = *ids != SIZE_MAX;
    for (size_t i = 0; i < t->width && *ids == SIZE_MAX; i++)
        *ids = columns->roles[i] == CSV_SKIPPED && is_named_like_id(name_of(t, i)) ? i : *ids;
    if (*ids == SIZE_MAX && columns->roles[0] == CSV_INDEX && !t->is_recording)
        *ids = 0;
}

static void skip_unordered(const table *t) {
    char *roles = t->columns->roles;
    for (size_t i = 0; i < t->width; i++)
        if (roles[i] == CSV_NUMBER)
            roles[i] = CSV_SKIPPED;
    for (size_t k = 0; k < t->columns->count; k++)
        roles[t->columns->order[k]] = CSV_NUMBER;
}

bool csv_find_columns(api_reading *reading, csv_rows *rows, const csv_header *header, csv_columns *columns) {
    size_t width = header->width;
    api_buffer *room = api_buffer_sized(reading->scope, width * (2 * sizeof(size_t) + 1));
    if (!room)
        return false;
    *columns = (csv_columns){.order = (size_t *)(void *)room->data,
                             .roles = room->data + 2 * width * sizeof(size_t)};
    columns->targets = columns->order + width;
    rows->position = header->first_data;
    if (!csv_next(rows))
        rows->width = 0;
    const table t = {reading, header, columns,
                     rows,    width,  api_may_be_recording(reading) && !reading->options->shape[0]};
    memset(columns->roles, CSV_NUMBER, width);
    for (size_t i = 0;
         header->names && i < width && (csv_is_unnamed(name_of(&t, i)) || (!i && header->names_row_axis));
         i++)
        columns->roles[i] = CSV_INDEX;
    if (!follow_options(&t))
        return false;
    follow_model(&t);
    if (columns->count)
        skip_unordered(&t);
    else if (!infer(&t))
        return false;
    place_lists(&t);
    remember(&t);
    return api_json_intact(&reading->scope->fault) && !reading->scope->fault.status;
}
