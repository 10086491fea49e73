#include "api/codecs/arrays/variables.h"

#include <stdio.h>
#include <strings.h>

#include "api/codecs/reading/lists.h"
#include "api/codecs/reading/targets.h"
#include "api/codecs/text/names.h"

#define NONE SIZE_MAX

enum { NAMES_SIZE = 160, OWN_NAMES = 2 };

/* The usual names of matrices, likeliest first, each with that of its labels. Case does not count. */
static const char *const usual[][2] = {{"matrices", "labels"},
                                       {"X", "y"},
                                       {"x_train", "y_train"},
                                       {"train_x", "train_y"},
                                       {"xtrain", "ytrain"},
                                       {"trainx", "trainy"},
                                       {"train_images", "train_labels"},
                                       {"train_data", "train_labels"},
                                       {"images", "labels"},
                                       {"data", "labels"},
                                       {"fea", "gnd"},
                                       {"x_test", "y_test"},
                                       {"test_images", "test_labels"},
                                       {"arr_0", "arr_1"}};
enum { USUAL_COUNT = sizeof usual / sizeof *usual };

typedef struct {
    size_t matrices, labels, targets, groups;
    size_t usual_row; /* USUAL_COUNT if the name is not a usual one */
} choice;

static const char *name_at(const json_t *names, size_t index) {
    return json_string_value(json_array_get(names, index));
}

static size_t stem_size(const char *name) {
    size_t size = strlen(name);
    return size > 4 && strcasecmp(name + size - 4, ".npy") == 0 ? size - 4 : size;
}

/* The exact spelling wins, as MATLAB files have both x and X. */
static size_t find(const json_t *names, const char *wanted) {
    size_t found = NONE;
    for (size_t i = 0; i < json_array_size(names) && wanted; i++) {
        const char *name = name_at(names, i);
        size_t size = stem_size(name);
        if (size != stem_size(wanted) || strncasecmp(name, wanted, size) != 0)
            continue;
        if (found == NONE || strncmp(name, wanted, size) == 0)
            found = i;
    }
    return found;
}

static bool is_chosen(const choice *chosen, size_t index) {
    return chosen && (index == chosen->matrices || index == chosen->labels || index == chosen->targets ||
                      index == chosen->groups);
}

static const char *list_others(const json_t *names, const choice *chosen, char list[NAMES_SIZE]) {
    *list = '\0';
    for (size_t i = 0, used = 0; i < json_array_size(names) && used < NAMES_SIZE; i++)
        if (!is_chosen(chosen, i))
            used +=
                (size_t)snprintf(list + used, NAMES_SIZE - used, "%s%s", used ? ", " : "", name_at(names, i));
    return list;
}

bool api_refuse_variables(api_scope *scope, const json_t *names) {
    char list[NAMES_SIZE];
    return API_BAD(scope, "ambiguous_archive", "matrices",
                   "the file holds %s; expected images, one file, or arrays such as \"X\" and \"y\"; name "
                   "other arrays in variable and labels_variable",
                   json_array_size(names) ? list_others(names, NULL, list) : "nothing");
}

static bool find_asked(const api_variables *file, const char *option, const json_t *asked, size_t *index) {
    char list[NAMES_SIZE];
    *index = find(file->names, json_string_value(asked));
    return !asked || *index != NONE ||
           API_BAD(file->reading->scope, "invalid_option", option, "%s is \"%.64s\", but the file holds %s",
                   option, json_is_string(asked) ? json_string_value(asked) : "a number",
                   list_others(file->names, NULL, list));
}

static api_part split_of(const json_t *names, size_t index) {
    return index == NONE ? API_NO_SPLIT : api_split_in(api_span_of_text(name_at(names, index)), NULL);
}

/* What has no split in its name belongs to the matrices that have none, if there are such, or else to the
 * training part. */
static bool owns_plain_names(const json_t *names, size_t matrices) {
    api_part own = split_of(names, matrices);
    for (size_t row = 0; row < USUAL_COUNT && own; row++) {
        size_t other = find(names, usual[row][0]);
        api_part part = split_of(names, other);
        if (other != NONE && other != matrices && (!part || (part == API_TRAIN && own != API_TRAIN)))
            return false;
    }
    return true;
}

/* Such as y_val for X_val, or test_groups for test_images. */
static size_t find_of_split(const json_t *names, size_t matrices, const char *const *words) {
    api_part own = split_of(names, matrices);
    for (size_t i = 0; i < json_array_size(names) && own; i++)
        if (i != matrices && split_of(names, i) == own &&
            api_has_word(api_span_of_text(name_at(names, i)), words))
            return i;
    return NONE;
}

static size_t find_companion(const json_t *names, size_t matrices, const char *word) {
    size_t found = find_of_split(names, matrices, (const char *const[]){word, NULL});
    return found == NONE && owns_plain_names(names, matrices) ? find(names, word) : found;
}

static void choose_labels(const api_variables *file, choice *chosen) {
    api_reading *reading = file->reading;
    size_t fitted = find(file->names, json_string_value(api_remembered(reading, "variable")));
    size_t remembered = find(file->names, json_string_value(api_remembered(reading, "labels_variable")));
    bool is_same_split = split_of(file->names, remembered) == split_of(file->names, chosen->matrices);
    if (fitted == chosen->matrices || (fitted == NONE && is_same_split))
        chosen->labels = remembered;
    if (chosen->labels == NONE && chosen->usual_row < USUAL_COUNT)
        chosen->labels = find(file->names, usual[chosen->usual_row][1]);
    for (size_t i = 0; chosen->labels == NONE && api_name_meaning(API_LIKE_LABEL_ARRAY, i); i++)
        chosen->labels =
            find_companion(file->names, chosen->matrices, api_name_meaning(API_LIKE_LABEL_ARRAY, i));
    if (chosen->labels == chosen->matrices)
        chosen->labels = NONE;
}

bool api_names_matrices(api_reading *reading, const json_t *names) {
    size_t count = json_array_size(names);
    bool is_named = count == 1 || find(names, json_string_value(reading->options->variable)) != NONE ||
                    find(names, json_string_value(api_remembered(reading, "variable"))) != NONE;
    for (size_t row = 0; row < USUAL_COUNT; row++)
        is_named |= find(names, usual[row][0]) != NONE;
    return is_named;
}

static bool choose(const api_variables *file, choice *chosen) {
    api_reading *reading = file->reading;
    const json_t *names = file->names;
    if (!find_asked(file, "variable", reading->options->variable, &chosen->matrices) ||
        !find_asked(file, "labels_variable", reading->options->labels_variable, &chosen->labels))
        return false;
    if (chosen->matrices == NONE)
        chosen->matrices = json_array_size(names) == 1
                               ? 0
                               : find(names, json_string_value(api_remembered(reading, "variable")));
    for (chosen->usual_row = 0; chosen->usual_row < USUAL_COUNT; chosen->usual_row++) {
        size_t found = find(names, usual[chosen->usual_row][0]);
        if (found != NONE && (chosen->matrices == NONE || chosen->matrices == found)) {
            chosen->matrices = found;
            break;
        }
    }

    if (chosen->labels == NONE)
        choose_labels(file, chosen);
    /* Beside their labels, the one other array can only be the matrices. */
    if (chosen->matrices == NONE && chosen->labels != NONE && json_array_size(names) == 2)
        chosen->matrices = !chosen->labels;
    bool takes_groups = chosen->labels != NONE || api_always_takes_groups(reading->options);
    chosen->groups = takes_groups ? find_companion(names, chosen->matrices, "groups") : NONE;
    chosen->targets = api_prefers_targets(reading) && !reading->options->labels_variable
                          ? find_companion(names, chosen->matrices, "targets")
                          : NONE;
    if (chosen->targets == chosen->labels)
        chosen->labels = NONE;
    return chosen->matrices != NONE || api_refuse_variables(reading->scope, names);
}

/* An unknown array beside unlabelled matrices may be their labels, so a fit does not pass over it. */
static bool may_hide_labels(const api_variables *file, const choice *chosen) {
    const api_reading *reading = file->reading;
    if (reading->model_shape || reading->state.is_labelled || chosen->labels != NONE ||
        chosen->targets != NONE || reading->options->variable || reading->options->labels ||
        reading->options->targets)
        return false;
    for (size_t i = 0; i < json_array_size(file->names); i++)
        if (!is_chosen(chosen, i) && !strcasestr(name_at(file->names, i), "test"))
            return true;
    return false;
}

static void remember_name(const api_variables *file, const char *key, size_t index) {
    char stem[NAMES_SIZE];
    const char *name = name_at(file->names, index);
    if (!name)
        return;
    snprintf(stem, sizeof stem, "%.*s", (int)stem_size(name), name);
    api_remember(file->reading, key, api_json_text(stem));
}

static void report(const api_variables *file, const choice *chosen) {
    char others[NAMES_SIZE];
    remember_name(file, "variable", chosen->matrices);
    remember_name(file, "labels_variable", chosen->labels);
    if (file->reading->options->variable || chosen->usual_row < OWN_NAMES ||
        !*list_others(file->names, chosen, others))
        return;
    api_warn(file->reading->found,
             "the matrices were taken from %.64s, and the file also holds %s; give variable to choose",
             name_at(file->names, chosen->matrices), others);
}

/* Nobody asked for them, so groups that cannot be read stop nothing. */
static bool read_likely_groups(const api_variables *file, size_t index) {
    api_fault *fault = &file->reading->scope->fault;
    json_t *groups = file->read_labels(file->state, index, "groups");
    if (fault->status == 400) {
        fault->status = 0;
        json_decref(groups);
        groups = json_null();
    }
    api_take_likely_groups(file->reading, groups);
    return api_json_intact(fault) && !fault->status;
}

/* Some libraries call classes "targets" too, so unless quantities are preferred, such an array is labels if
 * it can be. */
static bool read_answers(const api_variables *file, size_t index, const char *option) {
    api_reading *reading = file->reading;
    if (index == NONE)
        return true;
    json_t *answers = file->read_labels(file->state, index, option);
    bool must_be_targets =
        api_takes_targets(reading) && index == find(file->names, "targets") && api_has_fractions(answers);
    return api_take_labels(reading, must_be_targets ? "targets" : option, answers) &&
           !reading->scope->fault.status;
}

bool api_read_variables(const api_variables *file, api_tensor *tensor) {
    api_reading *reading = file->reading;
    choice chosen;
    reading->state.has_variables = true;
    if (!choose(file, &chosen))
        return false;
    if (may_hide_labels(file, &chosen))
        return api_refuse_variables(reading->scope, file->names);
    report(file, &chosen);
    if (!file->read_matrices(file->state, chosen.matrices, tensor))
        return false;
    if (!api_needs_labels(reading))
        return true;
    if (!read_answers(file, chosen.labels, "labels") || !read_answers(file, chosen.targets, "targets"))
        return false;
    return chosen.groups == NONE || read_likely_groups(file, chosen.groups);
}
