#include "api/codecs/collections/key_table.h"

#include "api/codecs/collections/file_index.h"
#include "api/codecs/files/formats.h"
#include "api/codecs/json/json_document.h"
#include "api/codecs/reading/targets.h"
#include "api/codecs/tables/csv_profile.h"
#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/encoding.h"
#include "api/codecs/text/names.h"

#define NONE SIZE_MAX

enum {
    MOST_TABLES = 16,  /* more files of a kind are samples, or one for each sample */
    MOST_TOP_ROWS = 8, /* of titles and header */
    MOST_COLUMNS = 256
};

typedef struct {
    api_files *files;
    json_t *index;
    bool has_used[API_LISTS]; /* the option that names the list's column */
} finder;

typedef struct {
    finder *finder;
    const char *name;
    api_list usual; /* what its columns are, if nothing else says */
    csv_rows rows;
    json_t *headings; /* NULL without a header */
    size_t width, key, split;
    size_t columns[API_LISTS][MOST_COLUMNS], counts[API_LISTS];
} key_table;

static api_scope *scope_of(const key_table *t) {
    return t->finder->files->reading->scope;
}

static api_span cell_at(const key_table *t, size_t column) {
    return column < t->rows.width ? t->rows.cells[column].text : api_span_of_text("");
}

static api_span heading_at(const key_table *t, size_t column) {
    const char *text = json_string_value(json_array_get(t->headings, column));
    return api_span_of_text(text ? text : "");
}

static api_file *file_in(const key_table *t, size_t column) {
    api_span name = cell_at(t, column);
    return name.size ? api_find_file(t->finder->files, t->finder->index, t->name, name) : NULL;
}

/* ---- Whether it is one */

/* Files named 1.png, 2.png would match any column of small numbers, so that must be headed as their names. */
static bool may_hold_numbered_names(const key_table *t, size_t column) {
    static const char *const words[] = {"id",  "name", "file",      "filename", "fname", "image",
                                        "img", "path", "recording", "sample",   NULL};
    return !api_is_named(cell_at(t, column), API_LIKE_CLASSES | API_LIKE_GROUPS) &&
           api_has_word(cell_at(t, column), words);
}

/* The column that names the most files. It must name half of them, or one in half its rows. */
static bool find_key(key_table *t) {
    size_t hits[MOST_COLUMNS] = {0}, row_count = 0;
    bool takes_numbers[MOST_COLUMNS] = {0};
    const csv_position start = t->rows.position;
    for (; csv_next(&t->rows) && t->rows.width <= MOST_COLUMNS; row_count++) {
        t->width = t->rows.width > t->width ? t->rows.width : t->width;
        for (size_t i = 0; i < t->rows.width; i++) {
            takes_numbers[i] |= row_count < MOST_TOP_ROWS && !hits[i] && may_hold_numbered_names(t, i);
            hits[i] += (takes_numbers[i] || !csv_is_number(cell_at(t, i))) && file_in(t, i);
        }
    }
    t->rows.position = start;
    for (size_t i = 1; i < t->width; i++)
        t->key = hits[i] > hits[t->key] ? i : t->key;
    size_t file_count = api_count_files(t->finder->files), found = hits[t->key];
    return t->width > 1 && found && found <= 2 * file_count &&
           2 * found + 1 >= (row_count < file_count ? row_count : file_count);
}

/* ---- Its columns */

static size_t count_known_names(const key_table *t) {
    size_t count = 0;
    for (size_t i = 0; i < t->rows.width; i++)
        count += api_meanings_of(cell_at(t, i)) || may_hold_numbered_names(t, i);
    return count;
}

/* Above the first file's row may stand titles, the header, and rows of files that are not here. */
static void read_headings(key_table *t) {
    size_t most = 0;
    while (csv_next(&t->rows) && !file_in(t, t->key)) {
        bool is_name =
            api_kind_of_name(api_fold_path(cell_at(t, t->key), (char[API_PATH_SIZE]){0})) != API_OTHER_FILES;
        size_t merit = t->rows.width < t->width || is_name ? 0 : 1 + count_known_names(t);
        if (merit <= most)
            continue;
        most = merit;
        api_json_replace(&t->headings, json_array());
        for (size_t i = 0; i < t->width; i++)
            json_array_append_new(t->headings, json_stringn_nocheck(cell_at(t, i).data, cell_at(t, i).size));
    }
    t->rows.position = t->rows.start;
}

static json_t **option_for(api_options *options, api_list list) {
    return (json_t * *[]){&options->label_column, &options->target_column, &options->group_column}[list];
}

/* Where the samples are tables too, a position counts in them. */
static void take_asked_columns(key_table *t, api_list list) {
    const api_files *files = t->finder->files;
    const json_t *asked = *option_for(files->reading->options, list);
    for (size_t k = 0; asked && k < (json_is_array(asked) ? json_array_size(asked) : 1) && k < MOST_COLUMNS;
         k++) {
        size_t column = csv_find_column(json_is_array(asked) ? json_array_get(asked, k) : asked, t->headings,
                                        files->kind < API_TABLES ? t->width : 0);
        if (column == NONE) {
            t->counts[list] = 0;
            return;
        }
        t->columns[list][t->counts[list]++] = column;
    }
    t->finder->has_used[list] |= t->counts[list] > 0;
}

static bool is_free(const key_table *t, size_t column) {
    for (api_list list = 0; list < API_LISTS; list++)
        for (size_t k = 0; k < t->counts[list]; k++)
            if (t->columns[list][k] == column)
                return false;
    return column != t->key && column != t->split && !(t->headings && csv_is_unnamed(heading_at(t, column)));
}

static bool take_named_column(key_table *t, api_list list, unsigned meaning) {
    for (size_t i = 0; i < t->width; i++)
        if (is_free(t, i) && api_is_named(heading_at(t, i), meaning)) {
            t->columns[list][t->counts[list]++] = i;
            return true;
        }
    return false;
}

static void take_other_columns(key_table *t) {
    size_t others[MOST_COLUMNS], count = 0;
    for (size_t i = 0; i < t->width; i++)
        if (is_free(t, i))
            others[count++] = i;
    bool should_have_some = count > 1 || (!count && api_is_named(api_stem_of(t->name), API_LIKE_LABELS));
    if (should_have_some && t->usual != API_TARGET_LIST && !t->finder->files->reading->model_shape)
        api_warn(t->finder->files->reading->found,
                 "%.120s has no column named like labels, so none was taken; name one in label_column or "
                 "target_column",
                 t->name);
    t->counts[t->usual] = count == 1 || t->usual == API_TARGET_LIST ? count : 0;
    memcpy(t->columns[t->usual], others, count * sizeof *others);
}

static void find_columns(key_table *t) {
    static const char *const splits[] = {"split", "set", "subset", "partition", "usage", "data set", NULL};
    api_files *files = t->finder->files;
    const api_options *options = files->reading->options;
    for (size_t i = 0; i < t->width; i++)
        t->split = api_is_one_of(heading_at(t, i), splits, NULL) ? i : t->split;
    for (api_list list = 0; list < API_LISTS; list++)
        take_asked_columns(t, list);
    if (!options->group_column && take_named_column(t, API_GROUP_LIST, API_LIKE_GROUPS))
        files->has_likely_groups = t->usual != API_GROUP_LIST;
    bool is_open = t->usual == API_GROUP_LIST ? !t->counts[API_GROUP_LIST]
                                              : !options->label_column && !options->target_column;
    if (is_open && !(t->usual == API_LABEL_LIST && take_named_column(t, API_LABEL_LIST, API_LIKE_CLASSES)))
        take_other_columns(t);
}

/* ---- Its rows */

/* NULL if it is missing. What should be a number and is none stays text, for the refusal to show. */
static json_t *value_at(const key_table *t, api_list list, size_t column) {
    const api_reading *reading = t->finder->files->reading;
    api_span text = cell_at(t, column);
    if (!text.size || (!t->rows.cells[column].quoted &&
                       api_is_one_of(text, (const char *const[]){"NA", "NaN", NULL}, NULL)))
        return NULL;
    bool has_comma = memchr(text.data, ',', text.size) &&
                     (t->rows.delimiter != ',' || reading->options->decimal == API_DECIMAL_COMMA);
    bool is_quantity =
        list == API_TARGET_LIST || (list == API_LABEL_LIST && has_comma && api_prefers_targets(reading));
    double number = 0;
    if (is_quantity &&
        csv_parse_number(text, has_comma && !memchr(text.data, '.', text.size) ? ',' : '.', &number))
        return json_real(number);
    text = csv_unescape(&t->rows.cells[column]);
    return json_stringn_nocheck(text.data, text.size);
}

static json_t *entry_of(const key_table *t, api_list list) {
    if (t->counts[list] < 2)
        return t->counts[list] ? value_at(t, list, t->columns[list][0]) : NULL;
    json_t *numbers = json_array();
    for (size_t k = 0; k < t->counts[list]; k++) {
        json_t *value = value_at(t, list, t->columns[list][k]);
        json_array_append_new(numbers, value ? value : json_null());
    }
    return numbers;
}

static bool read_row(const key_table *t, api_file *file) {
    if (t->split != NONE)
        file->part = api_split_in(cell_at(t, t->split), NULL);
    for (api_list list = 0; list < API_LISTS; list++) {
        json_t *entry = entry_of(t, list);
        bool differs = entry && file->known[list] && !json_equal(entry, file->known[list]);
        if (entry)
            api_note_of_file(t->finder->files, file, list, entry);
        if (differs)
            return API_BAD(
                scope_of(t), "invalid_label", file->member->name,
                "%.120s gives %.200s other %s in row %zu than it had before; keep one row for each file",
                t->name, file->member->name, api_list_names[list], t->rows.number);
    }
    return api_json_intact(&scope_of(t)->fault);
}

/* {"1.png": "cat"} is a table of two columns. */
static bool write_map_as_table(api_scope *scope, api_span *text) {
    json_t *map = api_read_json(scope, *text, NULL), *value = NULL;
    api_buffer *out = json_is_object(map) ? api_buffer_new(scope) : NULL;
    bool written = out && api_append_text(out, "sep=,\nfile,value\n");
    const char *key = NULL;
    json_object_foreach(map, key, value) {
        written = written && (json_is_string(value) || json_is_number(value)) &&
                  api_append_quoted(out, "", key) && api_append_text(out, ",");
        written = written && (json_is_string(value) ? api_append_quoted(out, "", json_string_value(value))
                                                    : api_append_json(out, json_incref(value)));
        written = written && api_append_text(out, "\n");
    }
    json_decref(map);
    if (written)
        *text = api_span_of(out);
    return written;
}

/* Whatever is wrong with a file that is none is not for this reader to say. */
static bool open_if_keyed(key_table *t, api_span bytes) {
    api_reading *reading = t->finder->files->reading;
    reading->state.packing.depth = t->finder->files->archive->depth;
    const api_format *format = api_find_format(reading, &bytes);
    bool is_keyed = format && format->is_text && api_decode_legacy(reading->scope, &bytes) &&
                    (*api_trim(bytes).data != '{' || write_map_as_table(reading->scope, &bytes)) &&
                    csv_open(reading->scope, bytes, &t->rows) && find_key(t);
    if (reading->scope->fault.status == 400 && !is_keyed)
        reading->scope->fault.status = 0;
    return is_keyed;
}

/* Returns whether the bytes were such a table. Failure shows in the scope's fault. */
static bool read_table(finder *f, const char *name, api_list usual, api_span bytes) {
    if (!f->index)
        f->index = api_index_files(f->files);
    key_table t = {.finder = f, .name = name, .usual = usual, .split = NONE};
    if (!api_json_intact(&scope_of(&t)->fault) || !open_if_keyed(&t, bytes))
        return false;
    read_headings(&t);
    find_columns(&t);
    while (!scope_of(&t)->fault.status && csv_next(&t.rows))
        if (file_in(&t, t.key))
            read_row(&t, file_in(&t, t.key));
    json_decref(t.headings);
    bool has_answers = t.counts[API_LABEL_LIST] || t.counts[API_TARGET_LIST];
    f->files->has_listed_answers |= has_answers;
    if (has_answers || !f->files->key_table)
        f->files->key_table = name;
    return true;
}

/* ---- Which files to try */

static size_t depth_of(const api_file *file) {
    size_t depth = 0;
    for (const char *slash = file->member->name; (slash = strchr(slash, '/')); slash++)
        depth++;
    return depth;
}

static bool is_named_like_a_key_table(const api_file *file) {
    static const char *const words[] = {"label", "labels",  "metadata", "meta",  "annotations", "manifest",
                                        "index", "classes", "targets",  "truth", "files",       NULL};
    api_span stem = api_stem_of(file->member->name);
    return api_has_word(stem, words) && !(stem.size && api_is_digit(stem.data[stem.size - 1]));
}

static void read_own_tables(finder *f) {
    api_files *files = f->files;
    api_scope *scope = files->reading->scope;
    size_t counts[API_FILE_KINDS] = {0}, deepest = 0, tried = 0;
    API_EACH_FILE(file, files) {
        counts[file->kind]++;
        deepest = depth_of(file) > deepest ? depth_of(file) : deepest;
    }
    API_EACH_FILE(file, files) {
        bool stands_apart =
            depth_of(file) < deepest || (file->kind != files->kind && counts[file->kind] <= MOST_TABLES);
        bool is_text = file->kind == API_TABLES || file->kind == API_TEXTS;
        if (!is_text || !(stands_apart || is_named_like_a_key_table(file)) || ++tried > MOST_TABLES ||
            scope->fault.status)
            continue;
        unsigned held = api_buffers_held(scope);
        api_span bytes;
        file->is_left_out =
            api_peek(files, file, &bytes) && read_table(f, file->member->name, API_LABEL_LIST, bytes);
        api_free_since(scope, held);
    }
}

bool api_read_key_tables(api_files *files) {
    api_reading *reading = files->reading;
    finder f = {.files = files};
    api_span *fields = reading->state.list_files;
    bool has_answers = fields[API_LABEL_LIST].data || fields[API_TARGET_LIST].data;
    for (api_list list = 0; list < API_LISTS && !reading->scope->fault.status; list++) {
        unsigned held = api_buffers_held(reading->scope);
        if (fields[list].data && read_table(&f, api_list_names[list], list, fields[list]))
            fields[list] = (api_span){0};
        api_free_since(reading->scope, held);
    }
    if (!has_answers)
        read_own_tables(&f);
    json_decref(f.index);
    for (api_list list = 0; list < API_LISTS; list++) {
        if (f.has_used[list])
            api_json_replace(option_for(reading->options, list), NULL);
        if (files->key_table && list != API_TARGET_LIST)
            api_type_known(files, list);
    }
    return api_json_intact(&reading->scope->fault) && !reading->scope->fault.status;
}
