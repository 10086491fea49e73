#include "api/codecs/collections/folders.h"

#include "api/codecs/text/names.h"

/* The folder so many levels down a path; empty if there is none. */
static api_span folder_at(const char *path, size_t level) {
    for (; level > 0 && strchr(path, '/'); level--)
        path = strchr(path, '/') + 1;
    const char *slash = strchr(path, '/');
    return (api_span){(char *)path, slash ? (size_t)(slash - path) : 0};
}

static bool are_equal(api_span text, api_span other) {
    return text.size == other.size && api_starts_with(text, other.data, other.size);
}

static bool has_two_bits(unsigned bits) {
    return bits & (bits - 1);
}

/* The first word that names no part, such as "cats" in "cats_train". */
static api_span subject_of(api_span name) {
    api_span word = api_next_word(&name);
    while (word.size && api_split_in(word, NULL))
        word = api_next_word(&name);
    return word;
}

/* Names that stand side by side. One class may well be "train", and two "train_station" and "test_tube". */
typedef struct {
    unsigned parts, bare_parts; /* a bit for each */
    bool has_others, has_subjects;
    api_span subject;
} name_survey;

static void survey_name(name_survey *seen, api_span name) {
    bool is_bare = false;
    api_part part = api_split_in(name, &is_bare);
    seen->has_others |= !part;
    if (!part)
        return;
    seen->has_subjects |= seen->parts && !are_equal(seen->subject, subject_of(name));
    seen->subject = subject_of(name);
    seen->parts |= 1U << part;
    seen->bare_parts |= is_bare ? 1U << part : 0;
}

static bool names_a_split(const name_survey *seen) {
    return has_two_bits(seen->bare_parts) ||
           (has_two_bits(seen->parts) && !seen->has_others && !seen->has_subjects);
}

/* SIZE_MAX if no level of folders is a split. */
static size_t find_split_level(const api_files *files) {
    for (size_t level = 0;; level++) {
        name_survey seen = {0};
        API_EACH_FILE(file, files)
            if (folder_at(file->member->name, level).size)
                survey_name(&seen, folder_at(file->member->name, level));
        if (names_a_split(&seen))
            return level;
        if (!seen.parts && !seen.has_others)
            return SIZE_MAX;
    }
}

void api_find_parts(api_files *files) {
    size_t level = find_split_level(files);
    name_survey stems = {0};
    API_EACH_FILE(file, files)
        survey_name(&stems, api_stem_of(file->member->name));
    bool by_stem = level == SIZE_MAX && !stems.has_others && names_a_split(&stems);
    API_EACH_FILE(file, files) {
        file->split_level = level;
        if (!file->part && (by_stem || level != SIZE_MAX))
            file->part = api_split_in(
                by_stem ? api_stem_of(file->member->name) : folder_at(file->member->name, level), NULL);
    }
}

/* Such as seg_train/seg_train; but train/train/1.png is of the class "train". */
static bool repeats_split(const char *path, size_t level) {
    api_span split = folder_at(path, level);
    return are_equal(folder_at(path, level + 1), split) && folder_at(path, level + 2).size;
}

/* As folder_at, without counting a split's folders. */
static api_span class_folder_at(const api_file *file, size_t level) {
    const char *path = file->member->name;
    return folder_at(path,
                     level < file->split_level ? level : level + 1 + repeats_split(path, file->split_level));
}

static bool is_for_testing(const api_file *file) {
    return file->part == API_VALID || file->part == API_TEST;
}

typedef struct {
    bool varies;
    const api_file *with_folder, *without_folder; /* a file of each kind, or NULL */
} folder_level;

static folder_level survey_level(const api_files *files, size_t level, bool only_training) {
    folder_level found = {0};
    API_EACH_FILE(file, files) {
        api_span folder = class_folder_at(file, level);
        if (is_for_testing(file) && (only_training || !folder.size))
            continue;
        if (!folder.size)
            found.without_folder = file;
        else if (!found.with_folder)
            found.with_folder = file;
        else
            found.varies |= !are_equal(folder, class_folder_at(found.with_folder, level));
    }
    return found;
}

/* A test part whose folders name no class, such as test/images, is unlabelled. */
static void label_files(api_files *files, size_t level) {
    json_t *trained = json_object();
    API_EACH_FILE(file, files) {
        api_span folder = class_folder_at(file, level);
        if (!is_for_testing(file))
            json_object_setn_new_nocheck(trained, folder.data, folder.size, json_true());
    }
    bool has_classes[API_ALL_SPLITS] = {0};
    API_EACH_FILE(file, files) {
        api_span folder = class_folder_at(file, level);
        has_classes[file->part] |=
            !json_object_size(trained) || json_object_getn(trained, folder.data, folder.size);
    }
    API_EACH_FILE(file, files) {
        api_span folder = class_folder_at(file, level);
        if (folder.size && has_classes[file->part])
            api_note_of_file(files, file, API_LABEL_LIST, json_stringn_nocheck(folder.data, folder.size));
    }
    json_decref(trained);
    api_type_known(files, API_LABEL_LIST);
}

/* As in alice/walk, alice/sit, bob/walk. */
static void warn_of_inner_classes(const api_files *files, size_t level) {
    json_t *first_parents = json_object(), *shared = json_object();
    const char *example = NULL;
    API_EACH_FILE(file, files) {
        api_span inner = class_folder_at(file, level + 1), rest = inner;
        json_t *label = file->known[API_LABEL_LIST],
               *parent = json_object_getn(first_parents, inner.data, inner.size);
        bool is_worded = api_next_word(&rest).size && !api_is_digit(inner.data[inner.size - 1]);
        if (!label || !is_worded || json_equal(parent, label))
            continue;
        json_object_setn_nocheck(parent ? shared : first_parents, inner.data, inner.size, label);
        example = parent ? file->member->name : example;
    }
    if (json_object_size(shared) > 1)
        api_warn(
            files->reading->found,
            "the outer folders were taken as the classes, though those within them repeat, as in %.120s; if "
            "those are the classes, put them outermost, or add a table of labels by file name",
            example);
    json_decref(first_parents);
    json_decref(shared);
}

bool api_label_by_folder(api_files *files) {
    bool has_training = false;
    API_EACH_FILE(file, files)
        has_training |= !is_for_testing(file);
    size_t level = 0;
    folder_level found = survey_level(files, level, has_training);
    while (found.with_folder && !found.varies)
        found = survey_level(files, ++level, has_training);
    if (!found.with_folder)
        return true;
    if (found.without_folder)
        return API_BAD(files->reading->scope, "missing_value", found.without_folder->member->name,
                       "%.128s is in no class folder, unlike %.128s; move it into one, or remove it",
                       found.without_folder->member->name, found.with_folder->member->name);
    label_files(files, level);
    if (!files->reading->model_shape)
        warn_of_inner_classes(files, level);
    return api_json_intact(&files->reading->scope->fault);
}
