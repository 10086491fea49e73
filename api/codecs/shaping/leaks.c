#include "api/codecs/shaping/leaks.h"

#include "api/codecs/reading/roles.h"

/* One for each of the tuner's folds. */
enum { BLOCKS_PER_RUN = 5 };

static const char *label_key(const api_cutter *cutter, const api_run *run, char key[API_WARNING_SIZE]) {
    memset(key, 0, API_WARNING_SIZE);
    json_dumpb(json_array_get(cutter->lists[API_LABEL_LIST], run->first), key, API_WARNING_SIZE - 1,
               JSON_ENCODE_ANY);
    return key;
}

static bool has_several_files(const api_run *runs, size_t count) {
    for (size_t i = 1; i < count; i++)
        if (!runs[i].is_test && runs[i].file != runs[0].file)
            return true;
    return false;
}

/* For each class, the one file or take that it lies in; null if there are several. */
static json_t *find_sole_units(const api_cutter *cutter, bool by_file) {
    size_t count = 0;
    const api_run *runs = api_runs_of(cutter, &count);
    json_t *units = json_object();
    for (const api_run *run = runs; run < runs + count && !run->is_test; run++) {
        char key[API_WARNING_SIZE];
        json_int_t unit = (json_int_t)(by_file ? run->file : run->take);
        const json_t *known = json_object_get(units, label_key(cutter, run, key));
        bool is_sole = !known || (json_is_integer(known) && json_integer_value(known) == unit);
        json_object_set_new_nocheck(units, key, is_sole ? json_integer(unit) : json_null());
    }
    return units;
}

static void warn_of_blocks(const api_cutter *cutter, size_t classes) {
    if (cutter->lists[API_TARGET_LIST])
        api_warn(cutter->reading->found,
                 "the recording's windows were held out in %d blocks that vouch for each other, so the "
                 "held-out error and the intervals are optimistic; send several recordings, with groups",
                 BLOCKS_PER_RUN);
    else if (cutter->lists[API_LABEL_LIST])
        api_warn(cutter->reading->found,
                 "%zu of the classes have a single run, whose windows were held out in %d blocks that vouch "
                 "for each other; the held-out accuracy is optimistic, so send more recordings",
                 classes, BLOCKS_PER_RUN);
}

/* A recording's windows share its posture, its offsets and perhaps its values, so they are held out together.
 * A class's only one must be cut in blocks. */
json_t *api_group_windows(const api_cutter *cutter) {
    size_t count = 0;
    const api_run *runs = api_runs_of(cutter, &count);
    bool by_file = has_several_files(runs, count);
    json_t *sole_units = find_sole_units(cutter, by_file), *cut_classes = json_object(),
           *groups = json_array();
    for (const api_run *run = runs; run < runs + count; run++) {
        char key[API_WARNING_SIZE];
        const json_t *unit = json_object_get(sole_units, label_key(cutter, run, key));
        bool is_sole = json_is_integer(unit);
        if (is_sole && run->count > 1)
            json_object_set_new_nocheck(cut_classes, key, json_true());
        size_t first_block = (by_file ? run->file : run->take) * BLOCKS_PER_RUN;
        for (size_t i = 0; i < run->count; i++) {
            size_t block = is_sole ? i * BLOCKS_PER_RUN / run->count : 0;
            api_json_append_shared(groups, json_integer((json_int_t)first_block + (json_int_t)block));
        }
    }
    if (json_object_size(cut_classes))
        warn_of_blocks(cutter, json_object_size(cut_classes));
    cutter->reading->found->groups_are_runs = !by_file;
    json_decref(sole_units);
    json_decref(cut_classes);
    return groups;
}

static char *window_at(const api_tensor *windows, size_t index) {
    return ((char **)(void *)windows->data)[index];
}

/* Windows in a row may overlap, so each is taken from where the one before ended. */
static size_t first_new_step(const api_tensor *windows, size_t index) {
    size_t step_bytes = windows->strides[1] * mnpca_type_size(windows->type), length = windows->shape[2];
    size_t hop = index && step_bytes
                     ? (size_t)(window_at(windows, index) - window_at(windows, index - 1)) / step_bytes
                     : length;
    return hop < length ? length - hop : 0;
}

static api_line channel_of(const api_tensor *windows, size_t index, size_t channel) {
    const char *first =
        window_at(windows, index) + channel * windows->strides[0] * mnpca_type_size(windows->type);
    return (api_line){first, windows->type, {windows->shape[2], windows->strides[1]}};
}

static bool stays_at(const api_tensor *windows, const api_run *run, size_t channel, double value) {
    for (size_t i = run->first; i < run->first + run->count; i++)
        for (size_t step = first_new_step(windows, i); step < windows->shape[2]; step++)
            if (api_number_at(channel_of(windows, i, channel), step) != value)
                return false;
    return true;
}

/* It has one value for each label, and not the same for all. */
static bool recodes_label(const api_cutter *cutter, const api_tensor *windows, size_t channel) {
    size_t count = 0;
    const api_run *runs = api_runs_of(cutter, &count);
    json_t *codes = json_object();
    bool follows = true, varies = false;
    for (const api_run *run = runs; run < runs + count && follows; run++) {
        char key[API_WARNING_SIZE];
        double code = api_number_at(channel_of(windows, run->first, channel), 0);
        const json_t *known = json_object_get(codes, label_key(cutter, run, key));
        follows = (!known || json_real_value(known) == code) && stays_at(windows, run, channel, code);
        varies |= code != api_number_at(channel_of(windows, 0, channel), 0);
        json_object_set_new_nocheck(codes, key, json_real(code));
    }
    json_decref(codes);
    return follows && varies;
}

/* A table's channels lie next to each other. */
static void drop_channel(api_tensor *windows, size_t channel) {
    size_t size = mnpca_type_size(windows->type), later = --windows->shape[1] - channel;
    for (size_t i = 0; i < windows->shape[0]; i++)
        for (size_t step = first_new_step(windows, i); step < windows->shape[2]; step++) {
            char *cell = window_at(windows, i) + (step * windows->strides[1] + channel) * size;
            memmove(cell, cell + size, later * size);
        }
}

void api_drop_recoded_labels(const api_cutter *cutter, api_tensor *windows) {
    api_reading *reading = cutter->reading;
    for (size_t channel = windows->shape[1]; cutter->lists[API_LABEL_LIST] && channel-- > 0;) {
        char name[API_NAME_SIZE];
        if (!recodes_label(cutter, windows, channel))
            continue;
        api_channel_text(reading, channel, name);
        bool drops = windows->shape[1] > 1 && windows->strides[0] == 1 &&
                     api_recast_channel(reading, channel, API_SKIPPED, API_REPEATS_LABEL);
        if (drops)
            drop_channel(windows, channel);
        api_warn(reading->found, "%s has one value for each label, so %s", name,
                 drops ? "it was passed over; if it is a channel, name all the channels in columns"
                       : "the model may learn nothing else; unless it is a sensor, leave it out");
    }
}
