#include "api/codecs/collections/samples.h"

#include "api/codecs/arrays/image_file.h"
#include "api/codecs/collections/folders.h"
#include "api/codecs/collections/masks.h"
#include "api/codecs/collections/splits.h"
#include "api/codecs/files/formats.h"
#include "api/signals/sound.h"

/* Only a file whose name says nothing is unpacked for this. */
static bool look_inside(api_files *files, api_file *file) {
    bool is_at_hand = file->member->storage == API_IN_PLACE;
    if (file->kind != API_OTHER_FILES && !is_at_hand)
        return true;
    unsigned held = api_buffers_held(files->reading->scope);
    api_span bytes;
    bool extracted = api_peek(files, file, &bytes);
    if (extracted && (api_is_image(bytes) || api_is_sound(bytes)))
        file->kind = api_is_image(bytes) ? API_IMAGES : API_SOUNDS;
    api_free_since(files->reading->scope, held);
    return extracted;
}

bool api_list_files(api_files *files) {
    const api_member *members = api_members(files->archive, &files->count);
    api_buffer *room = api_buffer_sized(files->reading->scope, files->count * sizeof(api_file));
    if (!room)
        return false;
    files->all = (api_file *)(void *)room->data;
    files->values = json_array();
    for (size_t i = 0; i < files->count; i++) {
        files->all[i] = (api_file){.member = &members[i], .kind = api_kind_of_name(members[i].name)};
        if (!look_inside(files, &files->all[i]))
            return false;
    }
    api_choose_kind(files);
    return api_json_intact(&files->reading->scope->fault);
}

static void leave_out_other_kinds(api_files *files) {
    static const char *const names[API_FILE_KINDS] = {"images", "sound files", "arrays", "CSV files",
                                                      "text files"};
    const char *first = NULL;
    size_t count = 0;
    api_choose_kind(files);
    API_EACH_FILE(file, files) {
        file->is_left_out = file->kind != files->kind;
        first = first || !file->is_left_out ? first : file->member->name;
        count += file->is_left_out;
    }
    if (count)
        api_warn(files->reading->found, "files that are no %s were passed over: %zu, the first being %.200s",
                 names[files->kind], count, first);
}

/* Returns whether a list is left, which then has an entry for each matrix. */
static bool take_lists_by_position(api_files *files) {
    api_options *options = files->reading->options;
    bool is_left = false;
    for (api_list list = 0; list < API_LISTS; list++) {
        json_t *entries = *api_list_in(options, list);
        if (!entries || json_array_size(entries) != api_count_files(files)) {
            is_left |= entries != NULL;
            continue;
        }
        size_t index = 0;
        API_EACH_FILE(file, files)
            api_note_of_file(files, file, list, json_incref(json_array_get(entries, index++)));
        json_decref(api_take_out_list(options, list));
    }
    return is_left;
}

static bool check_all_are_listed(const api_files *files) {
    bool has_answers = files->has_listed_answers || api_have_answers(files),
         has_groups = api_any_has(files, API_GROUP_LIST);
    API_EACH_FILE(file, files) {
        bool lacks_answer = has_answers && !file->known[API_LABEL_LIST] && !file->known[API_TARGET_LIST];
        if (lacks_answer || (has_groups && !file->known[API_GROUP_LIST]))
            return API_BAD(files->reading->scope, "missing_value", file->member->name,
                           "%.200s has no %s in %.120s; add it there, or remove the file", file->member->name,
                           lacks_answer ? "label or target" : "group",
                           files->key_table ? files->key_table : "its path");
    }
    return true;
}

bool api_find_samples(api_files *files) {
    api_reading *reading = files->reading;
    const api_options *options = reading->options;
    if (!api_read_list_files(reading))
        return false;
    leave_out_other_kinds(files);
    bool are_given = options->labels || options->targets, is_fit = !reading->model_shape;
    if (is_fit && files->kind == API_IMAGES &&
        json_array_size(options->labels ? options->labels : options->targets) != api_count_files(files))
        api_leave_out_masks(files);
    bool has_lists_of_matrices = take_lists_by_position(files);
    api_find_parts(files);
    bool are_within = options->label_column || options->target_column || options->labels_variable;
    if (api_keeps_labels(reading) && !are_given && !are_within && !api_have_answers(files) &&
        !api_label_by_folder(files))
        return false;
    return api_choose_parts(files, !has_lists_of_matrices) && (!is_fit || check_all_are_listed(files));
}
