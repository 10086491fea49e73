#include "api/codecs/collections/any_file.h"

#include <strings.h>

#include "api/codecs/arrays/image_file.h"
#include "api/codecs/arrays/variables.h"
#include "api/codecs/collections/collection.h"
#include "api/codecs/collections/key_table.h"
#include "api/codecs/collections/samples.h"
#include "api/codecs/files/formats.h"
#include "api/codecs/text/names.h"
#include "api/signals/sound.h"

/* Fewer files whose names differ only by a number may be arr_0 and arr_1, or X1 and y1. */
enum { LEAST_NUMBERED = 3 };

/* Leaves only the files of matrices among the members. */
static bool take_fields(api_reading *reading, api_archive *form) {
    static const char *const matrix_names[] = {"file", "matrices", "X", NULL};
    static const char *const list_names[] = {"labels", "targets", "groups", "y", NULL};
    size_t count = 0, kept = 0, list = 0;
    api_member *members = api_members(form, &count);
    for (const api_member *part = members; part < members + count; part++) {
        api_span field = api_span_of_text(part->field);
        if (!part->is_plain && api_is_one_of(field, list_names, &list)) {
            api_span *file = &reading->state.list_files[list % API_LISTS];
            if (file->data)
                return API_BAD(reading->scope, "duplicate_option", part->field,
                               "%s is given twice; send one file of them", part->field);
            *file = part->bytes;
        } else if (!part->is_plain || api_is_one_of(field, matrix_names, NULL)) {
            members[kept++] = *part;
        } else if (!api_take_option_text(reading->scope, reading->options, part->field, part->bytes)) {
            return false;
        }
    }
    form->members->size = kept * sizeof *members;
    return api_settle_option_texts(reading->scope, reading->options) &&
           (kept || API_BAD(reading->scope, "missing_matrices", "matrices",
                            "the form has no file; send one as -F file=@data"));
}

static bool read_member(void *state, size_t index, api_tensor *tensor) {
    const api_files *files = state;
    api_span bytes;
    return api_member_bytes(files->archive, api_members(files->archive, &(size_t){0}) + index, &bytes) &&
           api_read_any(files->reading, bytes, tensor);
}

static json_t *read_member_labels(void *state, size_t index, const char *option) {
    const api_files *files = state;
    api_span bytes;
    if (!api_member_bytes(files->archive, api_members(files->archive, &(size_t){0}) + index, &bytes))
        return NULL;
    return api_read_label_file(files->reading, option, bytes);
}

static bool has_a_digit(api_span text) {
    for (size_t i = 0; i < text.size; i++)
        if (api_is_digit(text.data[i]))
            return true;
    return false;
}

/* An .npz with unknown names, or X.csv beside y.csv, would be misread as one sample a file. */
static bool are_samples(const api_files *files) {
    const api_options *options = files->reading->options;
    const api_file *first = api_next_file(files, files->all);
    if (files->kind <= API_SOUNDS || files->key_table)
        return first != NULL;
    size_t count = 0, numbered = 0;
    bool has_folders = false, are_npy = false;
    API_EACH_FILE(file, files) {
        const api_member *member = file->member;
        api_span stem = api_stem_of(member->name);
        bool is_odd_field = member->field && strcmp(member->field, first->member->field) != 0;
        if (api_is_named(stem, API_LIKE_LABEL_ARRAY) || is_odd_field)
            return false;
        count++;
        numbered += has_a_digit(stem);
        has_folders |= stem.data > member->name;
        are_npy |= !member->field && strcasestr(member->name, ".npy");
    }
    bool is_shaped = options->shape[0] || api_may_be_recording(files->reading);
    if (files->kind == API_OTHER_FILES)
        return count && (is_shaped || (numbered == count && count >= LEAST_NUMBERED));
    return !are_npy || has_folders || numbered >= LEAST_NUMBERED;
}

static bool refuse_form(const api_files *files) {
    const char *second = files->all[files->count > 1].member->name;
    return API_BAD(files->reading->scope, "ambiguous_form", second,
                   "the form has a second file, \"%.128s\"; send one file of matrices, or a file for each "
                   "sample under one field name, and labels in a field named \"labels\"",
                   second);
}

static json_t *list_names(const api_archive *archive) {
    size_t count = 0;
    const api_member *members = api_members(archive, &count);
    json_t *names = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(names, json_string_nocheck(members[i].name));
    return names;
}

static bool read_named_arrays(api_files *files, const json_t *names, api_tensor *tensor) {
    const api_variables file = {files->reading, names, files, read_member, read_member_labels};
    return api_read_list_files(files->reading) && api_read_variables(&file, tensor);
}

static bool open_inner_archives(api_archive *archive) {
    size_t count = 0, archives = 0, images = 0;
    const api_member *members = api_members(archive, &count);
    for (size_t i = 0; i < count; i++) {
        archives += api_is_named_like_an_archive(members[i].name);
        images += api_kind_of_name(members[i].name) == API_IMAGES;
    }
    /* Among many images, an archive is likelier their copy. */
    if (archives <= images)
        return true;
    bool opened = api_open_inner_archives(archive);
    api_drop_clutter(archive);
    return opened;
}

static bool read_several(api_files *files, const json_t *names, bool has_npy, api_tensor *tensor) {
    api_reading *reading = files->reading;
    bool is_form = files->archive->container == &api_form;
    if (has_npy && (reading->state.is_member || api_names_matrices(reading, names)))
        return read_named_arrays(files, names, tensor);
    if (reading->state.is_member)
        return api_refuse_variables(reading->scope, names);
    if (!open_inner_archives(files->archive))
        return false;
    if (!is_form)
        api_sort_members(files->archive);
    if (!api_list_files(files) || !api_read_key_tables(files))
        return false;
    if (are_samples(files))
        return api_find_samples(files) && api_read_collection(files, api_read_any, tensor);
    if (is_form && files->count)
        return refuse_form(files);
    json_t *sorted = list_names(files->archive);
    bool read =
        api_json_intact(&reading->scope->fault) &&
        (has_npy ? read_named_arrays(files, sorted, tensor) : api_refuse_variables(reading->scope, sorted));
    json_decref(sorted);
    return read;
}

/* A lone image or clip is a collection too, so that the reply names it. */
static bool is_one_file(const api_member *members, size_t count) {
    if (count != 1 || api_kind_of_name(members->name) <= API_SOUNDS)
        return false;
    return members->storage != API_IN_PLACE ||
           !(api_is_image(members->bytes) || api_is_sound(members->bytes));
}

static bool read_members(api_files *files, api_tensor *tensor) {
    api_scope *scope = files->reading->scope;
    bool is_form = files->archive->container == &api_form, has_npy = false;
    if (is_form && !take_fields(files->reading, files->archive))
        return false;
    api_drop_clutter(files->archive);
    size_t count = 0;
    const api_member *members = api_members(files->archive, &count);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(members[i].name, "xl/workbook.xml") == 0)
            return API_BAD(scope, "unknown_format", "",
                           "the body is an Excel workbook; save the sheet as CSV");
        const char *ending = strrchr(members[i].name, '.');
        has_npy |= !is_form && ending && strcasecmp(ending, ".npy") == 0;
    }
    if (!has_npy && (is_one_file(members, count) || (count == 1 && files->reading->state.is_member)))
        return read_member(files, 0, tensor);
    json_t *names = list_names(files->archive);
    bool read = api_json_intact(&scope->fault) && read_several(files, names, has_npy, tensor);
    json_decref(names);
    return read;
}

bool api_read_contained(api_reading *reading, const api_container *container, api_span bytes,
                        api_tensor *tensor) {
    api_archive archive;
    api_files files = {.reading = reading, .archive = &archive};
    bool read = api_open_archive(reading->scope, &reading->state.packing, container, bytes, &archive) &&
                read_members(&files, tensor);
    json_decref(files.values);
    api_close_archive(&archive);
    return read;
}

bool api_read_any(api_reading *reading, api_span bytes, api_tensor *tensor) {
    const api_format *format = api_find_format(reading, &bytes);
    if (format == &api_packed)
        return api_read_contained(reading, api_find_container(bytes), bytes, tensor);
    return format && api_read_list_files(reading) && format->read(reading, bytes, tensor);
}
