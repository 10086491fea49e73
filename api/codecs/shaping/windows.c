#include "api/codecs/shaping/windows.h"

#include "api/codecs/shaping/gaps.h"
#include "api/codecs/shaping/rates.h"
#include "api/signals/resample.h"

enum {
    LOBES = 6,
    GAPS_PER_WINDOW = 4, /* a gap that is filled is at most this part of a window */
    BYTES_PER_WINDOW = 3 * sizeof(double)
};

typedef struct {
    api_cutter *cutter;
    const api_known *source;
    api_recording recording;
    api_rates rates;
    api_buffer *origins, *unresampled; /* NULL if the recording is viewed in place */
} job;

/* The steps from `first` to `end`, as the windows will see them. */
typedef struct {
    size_t first, end;
    size_t steps, offset; /* of the first, in elements */
    double stride;
    bool has_gaps;
} stretch;

/* A remembered window leaves alone what already has the model's shape, or is flattened to it. */
bool api_is_recording(api_reading *reading, const api_tensor *tensor) {
    const size_t *model = reading->model_shape;
    if (tensor->rank > 2 || reading->options->shape[0])
        return false;
    if (reading->options->window[0])
        return true;
    if (!model || !api_remembered_count(reading, "window"))
        return false;
    if (tensor->origin == API_FROM_SOUND)
        return true;
    bool is_one_window = tensor->rank == 2 && tensor->shape[0] == model[0] && tensor->shape[1] == model[1];
    if (is_one_window && (tensor->origin != API_FROM_TABLE || model[0] != model[1]))
        return false;
    return api_recording_in(reading, tensor).channels.size != model[0] * model[1] || model[1] == 1;
}

bool api_check_uncut(api_reading *reading) {
    if (reading->options->window[0])
        return API_BAD(reading->scope, "unused_option", "window",
                       "window cuts one table or array of time steps by channels, and these are matrices "
                       "already; leave it out, or leave out shape");
    return !reading->options->hop[0] || API_BAD(reading->scope, "unused_option", "hop",
                                                "hop is the step between windows; give window too");
}

bool api_cutter_start(api_reading *reading, json_t **lists, api_cutter *cutter) {
    const api_options *options = reading->options;
    api_scope *scope = reading->scope;
    size_t window = options->window[0] ? options->window[0] : api_remembered_count(reading, "window");
    size_t hop = options->hop[0] ? options->hop[0] : api_remembered_count(reading, "hop");
    *cutter = (api_cutter){.reading = reading, .lists = lists, .window = window, .hop = hop ? hop : window};
    if (!window)
        return true;
    if (options->sample_axis == API_SAMPLES_LAST)
        api_remember(reading, "time_axis", json_string("last"));
    api_remember(reading, "window", json_integer((json_int_t)cutter->window));
    api_remember(reading, "hop", json_integer((json_int_t)cutter->hop));
    api_buffer **buffers[] = {&cutter->store, &cutter->offsets, &cutter->starts, &cutter->times,
                              &cutter->runs};
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++)
        *buffers[i] = api_buffer_new(scope);
    return !scope->fault.status;
}

static bool check_lengths(const job *j) {
    size_t steps = j->recording.time.size;
    for (size_t list = 0; list < API_LISTS; list++)
        if (j->source->each[list] && json_array_size(j->source->each[list]) != steps)
            return API_BAD(j->cutter->reading->scope, "wrong_label_count", api_list_names[list],
                           "%s has %zu entries, expected one for each of the %zu time steps",
                           api_list_names[list], json_array_size(j->source->each[list]), steps);
    return true;
}

static bool pick_channels(job *j, const api_tensor *tensor) {
    api_reading *reading = j->cutter->reading;
    api_recording *r = &j->recording;
    size_t found = r->channels.size,
           expected = reading->model_shape ? reading->model_shape[0] : j->cutter->windows.shape[1];
    bool may_have_clock = !tensor->has_only_channels && (!expected || found == expected + 1);
    if (may_have_clock && !api_find_leading_clock(r))
        return false;
    if (expected && r->channels.size != expected)
        return API_BAD(reading->scope, "wrong_shape", "matrices",
                       "the recording has %zu channels, but the %s %zu; name other columns in skip_columns, "
                       "or the channels in columns",
                       found, reading->model_shape ? "model takes" : "first has", expected);
    j->cutter->windows.shape[1] = r->channels.size;
    j->cutter->looks_transposed = r->channels.size > r->time.size;
    return api_check_cells(reading->scope, r->channels.size, j->cutter->window);
}

static stretch stretch_from(const job *j, size_t first) {
    const api_timeline *line = &j->recording.line;
    size_t end = first + 1;
    while (end < line->count && api_joint_before(line, end) == API_GOES_ON)
        end++;
    return (stretch){.first = first,
                     .end = end,
                     .steps = end - first,
                     .offset = first * j->recording.time.stride,
                     .stride = api_stride_of(line, &j->rates, first, end)};
}

static bool can_view_in_place(const job *j) {
    if (j->cutter->reading->state.is_member || j->recording.line.rows)
        return false;
    for (stretch s = {0}; s.end < j->recording.line.count;) {
        s = stretch_from(j, s.end);
        if (s.stride != 1 || api_has_gaps(&j->recording, s.first, s.end))
            return false;
    }
    return true;
}

static bool store_stretch(const job *j, stretch *s) {
    api_cutter *cutter = j->cutter;
    size_t channels = j->recording.channels.size, left_before = cutter->gaps.left;
    size_t longest =
        (size_t)fmax(1, fmin(API_LONGEST_FILLED_GAP, (double)cutter->window * s->stride / GAPS_PER_WINDOW));
    s->offset = cutter->store->size / sizeof(double);
    j->unresampled->size = 0;
    api_buffer *copy = s->stride == 1 ? cutter->store : j->unresampled;
    if (!api_copy_steps(&j->recording, s->first, s->end, longest, copy, j->origins, &cutter->gaps))
        return false;
    const api_signal signal = {(double *)(void *)copy->data, j->origins->size / sizeof(size_t), channels};
    s->has_gaps = cutter->gaps.left > left_before;
    s->steps = api_resampled_steps(signal.steps, s->stride);
    return s->stride == 1 || api_resample(signal, s->stride, LOBES, cutter->store);
}

/* The recording's step that is nearest to one of the stretch. */
static size_t origin_of(const job *j, const stretch *s, size_t step) {
    if (!j->origins)
        return s->first + step;
    size_t count = j->origins->size / sizeof(size_t), nearest = (size_t)round((double)step * s->stride);
    return ((const size_t *)(void *)j->origins->data)[nearest < count ? nearest : count - 1];
}

/* The first step from `step` on that has a gap; the stretch's length if none has. */
static size_t next_gap(const job *j, const stretch *s, size_t step) {
    size_t channels = j->recording.channels.size;
    const double *values = (const double *)(void *)j->cutter->store->data + (s->has_gaps ? s->offset : 0);
    for (size_t k = step * channels; s->has_gaps && k < s->steps * channels; k++)
        if (!isfinite(values[k]))
            return k / channels;
    return s->steps;
}

static bool is_missing(const json_t *answer) {
    return json_is_null(answer) || (json_is_string(answer) && !json_string_length(answer));
}

static bool lacks(const job *j, api_list list, size_t step) {
    const json_t *answer = json_array_get(j->source->each[list], api_row_of(&j->recording.line, step));
    return !j->cutter->reading->model_shape && is_missing(answer);
}

static bool add_window(const job *j, const stretch *s, size_t start) {
    api_cutter *cutter = j->cutter;
    const api_timeline *line = &j->recording.line;
    size_t first = origin_of(j, s, start), last = origin_of(j, s, start + cutter->window - 1);
    if (lacks(j, API_TARGET_LIST, last)) {
        cutter->lost_to_gaps++;
        return true;
    }
    for (size_t list = 0; list < API_KNOWN_LISTS; list++)
        api_note_known(cutter->lists, j->source, list,
                       api_row_of(line, list == API_TARGET_LIST ? last : first));
    size_t offset = s->offset + start * cutter->windows.strides[1];
    cutter->count++;
    return api_append(cutter->offsets, &offset, sizeof offset) &&
           api_append(cutter->starts, &(double){(double)api_row_of(line, first)}, sizeof(double)) &&
           (!line->clock.times || api_append(cutter->times, &line->clock.times[first], sizeof(double))) &&
           api_json_intact(&cutter->reading->scope->fault) &&
           api_checkpoint(cutter->reading->scope, BYTES_PER_WINDOW);
}

static bool place_windows(const job *j, const stretch *s) {
    api_cutter *cutter = j->cutter;
    cutter->longest_run = s->steps > cutter->longest_run ? s->steps : cutter->longest_run;
    if (s->steps < cutter->window && !cutter->short_runs++) {
        cutter->first_short = api_row_of(&j->recording.line, s->first);
        cutter->first_short_file = j->source->all[API_NAME_LIST];
    }
    api_run run = {
        .first = cutter->count, .take = cutter->takes, .file = cutter->files, .is_test = j->source->is_test};
    for (size_t start = 0, gap = next_gap(j, s, 0); start + cutter->window <= s->steps;
         start += cutter->hop) {
        gap = gap < start ? next_gap(j, s, start) : gap;
        if (gap < start + cutter->window)
            cutter->lost_to_gaps++;
        else if (!add_window(j, s, start))
            return false;
    }
    run.count = cutter->count - run.first;
    return !run.count || api_append(cutter->runs, &run, sizeof run);
}

static void note_joint(const job *j, size_t step) {
    const api_timeline *line = &j->recording.line;
    api_timeline unclocked = *line;
    unclocked.clock.times = NULL;
    j->cutter->takes += !step || api_joint_before(line, step) == API_STARTS_ANEW;
    j->cutter->breaks += step && api_joint_before(&unclocked, step) == API_GOES_ON;
}

static bool cut_stretches(const job *j) {
    for (stretch s = {0}; s.end < j->recording.line.count;) {
        s = stretch_from(j, s.end);
        note_joint(j, s.first);
        if (lacks(j, API_LABEL_LIST, s.first))
            j->cutter->unlabelled_steps += s.steps;
        else if ((j->origins && !store_stretch(j, &s)) || !place_windows(j, &s))
            return false;
    }
    j->cutter->files++;
    return true;
}

bool api_cut(api_cutter *cutter, const api_known *source, const api_tensor *tensor) {
    api_reading *reading = cutter->reading;
    job j = {.cutter = cutter, .source = source, .recording = api_recording_in(reading, tensor)};
    api_recording *r = &j.recording;
    /* Such a model's labels are values, which change at every step and bound no window. */
    r->line.labels =
        reading->model && mnpca_target_count(reading->model) ? NULL : source->each[API_LABEL_LIST];
    r->line.groups = source->each[API_GROUP_LIST];
    if (!api_check_numbers(reading->scope, tensor) || !check_lengths(&j) || !pick_channels(&j, tensor) ||
        !api_order_steps(&r->line))
        return false;
    if (tensor->origin != API_FROM_SOUND && !api_find_rates(&r->line, &j.rates))
        return false;
    reading->found->time_style = r->line.clock.style;
    reading->found->times_in_csv |= j.rates.resamples || tensor->origin == API_FROM_SOUND;
    bool in_place = can_view_in_place(&j);
    api_tensor *windows = &cutter->windows;
    windows->data = in_place ? (char *)r->data : NULL;
    windows->type = in_place ? r->type : MNPCA_FLOAT64;
    windows->strides[0] = in_place ? r->channels.stride : 1;
    windows->strides[1] = in_place ? r->time.stride : r->channels.size;
    if (!in_place) {
        j.origins = api_buffer_new(reading->scope);
        j.unresampled = api_buffer_new(reading->scope);
    }
    return !reading->scope->fault.status && cut_stretches(&j);
}

static bool refuse_no_windows(const api_cutter *cutter) {
    api_scope *scope = cutter->reading->scope;
    if (cutter->lost_to_gaps || (cutter->unlabelled_steps && !cutter->longest_run))
        return API_BAD(scope, "missing_value", "matrices",
                       "every window has a long gap in some channel, or lacks its label or target; fill the "
                       "gaps in, or name a channel that is mostly empty in skip_columns");
    return API_BAD(
        scope, "invalid_option", "window",
        "window is %zu, but the longest run of one label and group%s has %zu time steps; shorten it%s",
        cutter->window, cutter->breaks ? " without a pause" : "", cutter->longest_run,
        cutter->looks_transposed ? ", or give sample_axis=last if time runs along the rows" : "");
}

static void warn_of_losses(const api_cutter *cutter) {
    api_findings *found = cutter->reading->found;
    if (cutter->gaps.filled || cutter->lost_to_gaps || cutter->unlabelled_steps)
        api_warn(found,
                 "%zu missing readings in short gaps were interpolated; %zu windows with longer gaps, and "
                 "%zu unlabelled steps, were left out",
                 cutter->gaps.filled, cutter->lost_to_gaps, cutter->unlabelled_steps);
    if (cutter->breaks)
        api_warn(found, "the clock pauses or restarts in %zu places, and no window spans one",
                 cutter->breaks);
    const char *file = json_string_value(cutter->first_short_file);
    if (cutter->short_runs)
        api_warn(found,
                 "%zu runs of one label and group are shorter than the window, and were left out; the first "
                 "starts at step %zu%s%.200s",
                 cutter->short_runs, cutter->first_short, file ? " of " : "", file ? file : "");
}

bool api_cutter_finish(api_cutter *cutter, api_tensor *tensor) {
    if (!cutter->count)
        return refuse_no_windows(cutter);
    warn_of_losses(cutter);
    api_buffer *kept[] = {cutter->store, cutter->offsets, cutter->starts, cutter->times};
    for (size_t i = 0; i < sizeof kept / sizeof(api_buffer *); i++)
        api_buffer_trim(kept[i]);
    *tensor = cutter->windows;
    const char *base = tensor->data ? tensor->data : cutter->store->data;
    _Static_assert(sizeof(size_t) == sizeof base, "pointers take the offsets' places");
    for (char *place = cutter->offsets->data; place < cutter->offsets->data + cutter->offsets->size;
         place += sizeof base) {
        size_t offset = 0;
        memcpy(&offset, place, sizeof offset);
        memcpy(place, &(const char *){base + offset * mnpca_type_size(tensor->type)}, sizeof base);
    }
    tensor->data = cutter->offsets->data;
    tensor->origin = API_FROM_WINDOWS;
    tensor->rank = 3;
    tensor->shape[0] = cutter->count;
    tensor->shape[2] = cutter->window;
    api_findings *found = cutter->reading->found;
    found->starts = (double *)(void *)cutter->starts->data;
    found->times = cutter->times->size == cutter->starts->size ? (double *)(void *)cutter->times->data : NULL;
    return true;
}
