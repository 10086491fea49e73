#include "api/codecs/windows.h"

enum {
    LEAST_TIMED_STEPS = 16, /* a shorter column may rise by chance */
    BLOCKS_PER_RUN = 5,     /* one for each of the tuner's folds */
    CLOCK_RESTARTS = 8      /* a clock may restart with each recording: once in so many steps at most */
};

typedef struct {
    api_reading *reading;
    const api_tensor *tensor;
    api_axis time, channels;
    size_t first_channel, window, hop;
    json_t *labels, *targets, *groups; /* of the steps, or NULL */
    json_t *starts;
} recording;

static double value_at(const recording *r, size_t step, size_t channel) {
    size_t index = step * r->time.stride + channel * r->channels.stride;
    const mnpca_matrices cell = {.data = r->tensor->data + index * mnpca_type_size(r->tensor->type),
                                 .type = r->tensor->type,
                                 .count = 1,
                                 .rows = 1,
                                 .cols = 1};
    double value = 0;
    mnpca_read_matrix(&cell, 0, &value);
    return value;
}

static bool differs(const json_t *list, size_t step) {
    return list && !json_equal(json_array_get(list, step - 1), json_array_get(list, step));
}

/* The end of the run of steps that share the first one's label and group. */
static size_t run_end(const recording *r, size_t first) {
    size_t end = first + 1;
    while (end < r->time.size && !differs(r->labels, end) && !differs(r->groups, end))
        end++;
    return end;
}

static bool starts_with_a_clock(const recording *r) {
    if (r->channels.size < 2 || r->time.size < LEAST_TIMED_STEPS)
        return false;
    size_t restarts = 0;
    for (size_t step = 1; step < r->time.size; step++) {
        if (value_at(r, step, 0) > value_at(r, step - 1, 0))
            continue;
        if (!differs(r->labels, step) && !differs(r->groups, step))
            return false;
        restarts++;
    }
    return restarts * CLOCK_RESTARTS <= r->time.size;
}

static bool pick_channels(recording *r) {
    api_reading *reading = r->reading;
    const size_t *model = reading->model_shape;
    bool may_have_clock = !r->tensor->has_no_clock && (!model || r->channels.size == model[0] + 1);
    r->first_channel = may_have_clock && starts_with_a_clock(r);
    if (r->first_channel && !model)
        api_warn(reading->found, "the first column of numbers only rises, so it was passed over as the time; "
                                 "if it is a channel, put another first");
    if (model && r->channels.size - r->first_channel != model[0])
        return API_BAD(
            reading->scope, "wrong_shape", "matrices",
            "the recording has %zu channels, but the model takes %zu; name other columns in skip_columns",
            r->channels.size, model[0]);
    return api_check_cells(reading->scope, r->channels.size - r->first_channel, r->window);
}

static bool check_length(const recording *r, const char *field, const json_t *list) {
    return !list || json_array_size(list) == r->time.size ||
           API_BAD(r->reading->scope, "wrong_label_count", field,
                   "%s has %zu entries, expected one for each of the %zu time steps", field,
                   json_array_size(list), r->time.size);
}

static bool place_windows(const recording *r) {
    api_scope *scope = r->reading->scope;
    size_t longest = 0, short_runs = 0, first_short = 0;
    for (size_t first = 0, end = 0; first < r->time.size; first = end) {
        end = run_end(r, first);
        longest = end - first > longest ? end - first : longest;
        if (end - first < r->window && !short_runs++)
            first_short = first;
        for (size_t start = first; start + r->window <= end; start += r->hop)
            if (json_array_append_new(r->starts, json_integer((json_int_t)start)) != 0)
                return API_NO_MEMORY(&scope->fault);
    }
    if (!json_array_size(r->starts))
        return API_BAD(
            scope, "invalid_option", "window",
            "window is %zu, but the longest run of one label and group has %zu time steps; shorten it%s",
            r->window, longest,
            r->channels.size > r->time.size ? ", or give sample_axis=last if time runs along the rows" : "");
    if (short_runs)
        api_warn(r->reading->found,
                 "%zu runs of one label and group are shorter than the window, and were left out; the first "
                 "starts at step %zu",
                 short_runs, first_short);
    return true;
}

static size_t start_of(const recording *r, size_t window) {
    return (size_t)json_integer_value(json_array_get(r->starts, window));
}

static bool copy_windows(const recording *r, api_tensor *windows) {
    api_scope *scope = r->reading->scope;
    size_t count = json_array_size(r->starts), channels = r->channels.size - r->first_channel;
    size_t size = mnpca_type_size(r->tensor->type);
    if (!api_could_charge(scope, (double)count * (double)(channels * r->window * size), "the windows",
                          "raise hop"))
        return false;
    api_buffer *room = api_buffer_sized(scope, count * channels * r->window * size);
    if (!room)
        return false;
    char *out = room->data;
    for (size_t line = 0; line < count * channels; line++) {
        size_t first = start_of(r, line / channels) * r->time.stride +
                       (r->first_channel + line % channels) * r->channels.stride;
        for (size_t step = 0; step < r->window; step++, out += size)
            memcpy(out, r->tensor->data + (first + step * r->time.stride) * size, size);
        if (!api_checkpoint(scope, r->window * size))
            return false;
    }
    *windows = (api_tensor){.data = room->data,
                            .type = r->tensor->type,
                            .rank = 3,
                            .shape = {count, channels, r->window},
                            .origin = API_FROM_ITEMS};
    return true;
}

/* What stands at one step of each window. NULL for NULL. */
static json_t *at_step(const recording *r, const json_t *of_steps, size_t step) {
    json_t *of_windows = of_steps ? json_array() : NULL;
    for (size_t i = 0; i < json_array_size(r->starts) && of_steps; i++)
        json_array_append(of_windows, json_array_get(of_steps, start_of(r, i) + step));
    return of_windows;
}

static const char *label_key(const recording *r, size_t step, char key[API_WARNING_SIZE]) {
    memset(key, 0, API_WARNING_SIZE);
    json_dumpb(json_array_get(r->labels, step), key, API_WARNING_SIZE - 1, JSON_ENCODE_ANY);
    return key;
}

/* How many runs that hold a window each class has. */
static json_t *count_runs(const recording *r) {
    json_t *runs = json_object();
    for (size_t first = 0, end = 0; first < r->time.size; first = end) {
        char key[API_WARNING_SIZE];
        end = run_end(r, first);
        json_int_t before = json_integer_value(json_object_get(runs, label_key(r, first, key)));
        if (end - first >= r->window)
            json_object_set_new_nocheck(runs, key, json_integer(before + 1));
    }
    return runs;
}

/* A run's windows share its posture, its offsets and perhaps its values, so they are held out together. A
 * class's only run must be cut in blocks. */
static json_t *group_by_run(const recording *r) {
    json_t *runs = count_runs(r), *groups = json_array();
    size_t blocks = 1, first = 0, end = 0, cut_runs = 0;
    for (size_t i = 0; i < json_array_size(r->starts); i++) {
        size_t start = start_of(r, i);
        if (start >= end) {
            char key[API_WARNING_SIZE];
            first = start;
            end = run_end(r, first);
            bool is_alone = json_integer_value(json_object_get(runs, label_key(r, first, key))) == 1;
            blocks = is_alone ? BLOCKS_PER_RUN : 1;
            cut_runs += is_alone && end - first >= r->window + r->hop;
        }
        size_t group = first * BLOCKS_PER_RUN + (start - first) * blocks / (end - first - r->window + 1);
        json_array_append_new(groups, json_integer((json_int_t)group));
    }
    json_decref(runs);
    if (cut_runs && r->targets)
        api_warn(r->reading->found,
                 "the recording's windows were held out in %d blocks that vouch for each other, so the "
                 "held-out error and the intervals are optimistic; send several recordings, with groups",
                 BLOCKS_PER_RUN);
    else if (cut_runs && r->labels)
        api_warn(r->reading->found,
                 "%zu of the classes have a single run, whose windows were held out in %d blocks that vouch "
                 "for each other; the held-out accuracy is optimistic, so send more recordings",
                 cut_runs, BLOCKS_PER_RUN);
    return groups;
}

static void replace(json_t **place, json_t *value) {
    json_decref(*place);
    *place = value;
}

static void relabel(const recording *r) {
    api_options *options = r->reading->options;
    bool takes_groups = r->labels || api_always_takes_groups(options);
    bool needs_groups = !r->reading->model_shape && takes_groups && !r->groups;
    r->reading->found->groups_are_runs = needs_groups;
    json_t *groups = needs_groups ? group_by_run(r) : at_step(r, takes_groups ? r->groups : NULL, 0);
    replace(&options->labels, at_step(r, r->labels, 0));
    replace(&options->targets, at_step(r, r->targets, r->window - 1));
    replace(&options->groups, groups);
    replace(&options->likely_groups, NULL);
    replace(&r->reading->found->ids, at_step(r, r->reading->found->ids, 0));
}

/* A remembered window leaves alone what already has the model's shape, or is flattened to it. */
static bool is_remembered_recording(api_reading *reading, const api_tensor *tensor, size_t channels) {
    const size_t *model = reading->model_shape;
    if (!model || tensor->rank > 2 || reading->options->shape[0] || !api_remembered_count(reading, "window"))
        return false;
    bool is_one_window = tensor->rank == 2 && tensor->shape[0] == model[0] && tensor->shape[1] == model[1];
    if (is_one_window && (tensor->origin != API_FROM_TABLE || model[0] != model[1]))
        return false;
    return channels != model[0] * model[1] || model[1] == 1;
}

static bool plan(api_reading *reading, const api_tensor *tensor, recording *r) {
    const api_options *options = reading->options;
    api_axis axes[API_MAX_RANK] = {{1, 0}, {1, 0}};
    api_list_axes(tensor, axes);
    bool is_last = options->sample_axis ? options->sample_axis == API_SAMPLES_LAST
                                        : api_remembers(reading, "time_axis", "last");
    bool time_last = tensor->rank == 2 && (is_last || axes[0].size == 1);
    bool has_groups = !options->groups && json_array_size(options->likely_groups) == axes[time_last].size;
    /* They change at every step, and bound no window. */
    bool are_values = reading->model && mnpca_target_count(reading->model);
    *r = (recording){.reading = reading,
                     .tensor = tensor,
                     .time = axes[time_last],
                     .channels = axes[!time_last],
                     .window = options->window[0],
                     .hop = options->hop[0],
                     .labels = are_values ? NULL : options->labels,
                     .targets = reading->model_shape ? NULL : options->targets,
                     .groups = has_groups ? options->likely_groups : options->groups};
    if (!r->window && !is_remembered_recording(reading, tensor, r->channels.size))
        return false;
    if (!r->hop)
        r->hop = api_remembered_count(reading, "hop");
    if (!r->window)
        r->window = api_remembered_count(reading, "window");
    if (!r->hop)
        r->hop = r->window;
    if (is_last)
        api_remember(reading, "time_axis", json_string("last"));
    api_remember(reading, "window", json_integer((json_int_t)r->window));
    api_remember(reading, "hop", json_integer((json_int_t)r->hop));
    return true;
}

bool api_cut_windows(api_reading *reading, api_tensor *tensor) {
    api_scope *scope = reading->scope;
    recording r;
    if (!plan(reading, tensor, &r))
        return !reading->options->hop[0] ||
               API_BAD(scope, "unused_option", "hop", "hop is the step between windows; give window too");
    if (!api_check_numbers(scope, tensor))
        return false;
    if (tensor->rank > 2 || reading->options->shape[0])
        return API_BAD(scope, "unused_option", "window",
                       "window cuts one table or array of time steps by channels, and these are matrices "
                       "already; leave it out, or leave out shape");
    if (!check_length(&r, "labels", r.labels) || !check_length(&r, "targets", r.targets) ||
        !check_length(&r, "groups", r.groups) || !pick_channels(&r))
        return false;
    r.starts = reading->found->starts = json_array();
    api_tensor windows;
    if (!place_windows(&r) || !copy_windows(&r, &windows))
        return false;
    relabel(&r);
    *tensor = windows;
    return api_json_intact(&scope->fault);
}
