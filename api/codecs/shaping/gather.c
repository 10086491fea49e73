#include "api/codecs/shaping/gather.h"

#include "api/codecs/reading/targets.h"
#include "api/codecs/shaping/axes.h"
#include "api/codecs/shaping/colour.h"
#include "api/codecs/shaping/gaps.h"
#include "api/codecs/shaping/leaks.h"

bool api_gather_start(api_reading *reading, api_gatherer *g) {
    *g = (api_gatherer){.reading = reading};
    return api_stack_start(reading, &g->stack) && api_cutter_start(reading, g->lists, &g->cutter);
}

void api_gather_free(api_gatherer *g) {
    for (size_t list = 0; list < API_KNOWN_LISTS; list++)
        json_decref(g->lists[list]);
}

static const char *name_of(const api_known *source) {
    const char *name = json_string_value(source->all[API_NAME_LIST]);
    return name ? name : "the body";
}

/* Only ids, and what a projection does not need, may be known of some files alone. */
static bool count_in(api_gatherer *g, const api_known *source) {
    size_t count = g->stack.count + g->cutter.count;
    g->test_count += source->is_test ? count - g->count : 0;
    g->count = count;
    if (g->stack.count && g->cutter.count)
        return API_BAD(g->reading->scope, "mixed_sizes", name_of(source),
                       "some files are recordings and some are windows already; send one kind");
    for (size_t list = 0; list < API_LISTS && !g->reading->model_shape; list++)
        if (g->lists[list] && json_array_size(g->lists[list]) != count)
            return API_BAD(g->reading->scope, "missing_value", name_of(source),
                           "some files have %s and some have none, from %.200s on; give all of them some",
                           api_list_names[list], name_of(source));
    return api_json_intact(&g->reading->scope->fault);
}

bool api_gather_stacked(api_gatherer *g, const api_known *source) {
    size_t added = g->stack.count + g->cutter.count - g->count;
    for (size_t list = 0; list < API_KNOWN_LISTS; list++) {
        size_t size = json_array_size(source->each[list]);
        if (source->each[list] && size != added && list < API_LISTS)
            return API_BAD(g->reading->scope, "wrong_label_count", api_list_names[list],
                           "%s has %zu entries, expected one for each of the %zu matrices",
                           api_list_names[list], size, added);
        for (size_t i = 0; i < added && (!source->each[list] || size == added); i++)
            api_note_known(g->lists, source, list, i);
    }
    return count_in(g, source);
}

/* A recording that is one matrix has the label that all its steps share. */
static bool merge_steps(api_gatherer *g, api_known *source, size_t steps) {
    for (size_t list = 0; list < API_LISTS; list++) {
        const json_t *each = source->each[list];
        if (json_array_size(each) != steps)
            continue;
        json_t *last = json_array_get(each, steps - 1);
        for (size_t step = 0; step < steps && list != API_TARGET_LIST; step++)
            if (!json_equal(json_array_get(each, step), last))
                return API_BAD(g->reading->scope, "invalid_option", "window",
                               "the %s change within the recording; give window=steps to cut it",
                               api_list_names[list]);
        api_json_replace(&source->each[list], json_pack("[O]", last));
    }
    return true;
}

static bool stack_recording(api_gatherer *g, api_known *source, const api_tensor *tensor) {
    api_scope *scope = g->reading->scope;
    api_recording whole = api_recording_in(g->reading, tensor);
    api_buffer *values = api_buffer_new(scope), *origins = api_buffer_new(scope);
    if (!values || !origins || !merge_steps(g, source, whole.time.size) || !api_order_steps(&whole.line))
        return false;
    if (!api_copy_steps(&whole, 0, whole.time.size, API_LONGEST_FILLED_GAP, values, origins, &g->gaps))
        return false;
    if (g->gaps.left)
        return API_BAD(scope, "missing_value", name_of(source),
                       "a channel has a gap of more than %d steps; fill it in, or give window=steps to lose "
                       "only its windows",
                       API_LONGEST_FILLED_GAP);
    const mnpca_matrices matrix = {.data = values->data,
                                   .count = 1,
                                   .rows = origins->size / sizeof(size_t),
                                   .cols = whole.channels.size};
    return api_stack_add(&g->stack, name_of(source), &matrix);
}

static bool stack_clip(api_gatherer *g, const api_known *source, const api_tensor *clip) {
    const mnpca_matrices bands = {clip->data,     clip->type,     1,
                                  clip->shape[1], clip->shape[0], {0, 1, clip->shape[1]}};
    return api_stack_add(&g->stack, name_of(source), &bands);
}

static bool is_one_sample(api_reading *reading, const api_tensor *tensor) {
    const api_options *options = reading->options;
    if (options->shape[0] || tensor->origin == API_FROM_ITEMS || tensor->rank != 3)
        return !options->shape[0] && tensor->rank <= 2;
    if (options->sample_axis)
        return false;
    if (options->channels || options->channel_axis || api_expected_planes(reading) > 1 ||
        api_remembered(reading, "channels"))
        return true;
    return tensor->shape[2] <= API_RGBA || tensor->shape[0] == 1 || tensor->shape[0] == API_RGB;
}

static bool stack_several(api_gatherer *g, const api_known *source, const api_tensor *tensor) {
    api_reading *reading = g->reading;
    mnpca_matrices all;
    if (!api_find_matrices(reading, tensor, &all))
        return false;
    bool is_in_doubt =
        tensor->rank == 3 && tensor->origin != API_FROM_ITEMS && !reading->options->sample_axis;
    if (is_in_doubt && !reading->model_shape && !source->each[API_LABEL_LIST] && !g->stack.count)
        api_warn(reading->found,
                 "each file was read as a stack of matrices, %zu in the first; give channels=keep if it is "
                 "one sample, and otherwise sample_axis=first",
                 all.count);
    size_t planes = api_expected_planes(reading),
           step = all.strides[2] ? all.strides[0] : all.rows * all.cols;
    for (size_t i = 0; i < all.count; i++) {
        mnpca_matrices one = all;
        one.data = (const char *)all.data + i * step * mnpca_type_size(all.type);
        one.count = 1;
        if (!api_stack_add_planes(&g->stack, name_of(source), &one, planes ? planes : 1))
            return false;
    }
    return true;
}

static bool stack_sample(api_gatherer *g, const api_known *source, api_tensor sample) {
    if (sample.rank == 3 && (sample.shape[0] == 1 || sample.shape[2] == 1)) {
        if (sample.shape[0] == 1)
            memmove(sample.shape, sample.shape + 1, 2 * sizeof *sample.shape);
        sample.rank = 2;
    }
    return api_stack_item(&g->stack, name_of(source), &sample);
}

static bool stack_matrices(api_gatherer *g, api_known *source, const api_tensor *tensor) {
    if (!api_check_uncut(g->reading) || !api_check_numbers(g->reading->scope, tensor))
        return false;
    if (tensor->origin == API_FROM_SOUND)
        return (g->stack.count || api_stack_expect_clips(&g->stack)) && stack_clip(g, source, tensor);
    if (tensor->has_steps && !api_may_be_recording(g->reading))
        return stack_recording(g, source, tensor);
    return is_one_sample(g->reading, tensor) ? stack_sample(g, source, *tensor)
                                             : stack_several(g, source, tensor);
}

static void take_own_lists(api_reading *reading, const api_tensor *tensor, bool is_recording,
                           api_known *source) {
    api_options *options = reading->options;
    api_sort_answers(reading);
    for (api_list list = 0; list < API_LISTS; list++)
        source->each[list] = api_take_out_list(options, list);
    if (reading->model_shape)
        api_json_replace(&source->each[API_TARGET_LIST], NULL);
    bool has_likely_groups = is_recording && json_array_size(options->likely_groups) ==
                                                 api_recording_in(reading, tensor).time.size;
    if (has_likely_groups && !source->each[API_GROUP_LIST])
        source->each[API_GROUP_LIST] = json_incref(options->likely_groups);
    api_json_replace(&options->likely_groups, NULL);
    source->each[API_ID_LIST] = reading->found->ids;
    reading->found->ids = NULL;
}

bool api_gather(api_gatherer *g, api_known source, const api_tensor *tensor) {
    bool is_recording = api_is_recording(g->reading, tensor);
    take_own_lists(g->reading, tensor, is_recording, &source);
    bool gathered = is_recording ? api_cut(&g->cutter, &source, tensor) && count_in(g, &source)
                                 : stack_matrices(g, &source, tensor) && api_gather_stacked(g, &source);
    for (size_t list = 0; list < API_KNOWN_LISTS; list++)
        json_decref(source.each[list]);
    return gathered;
}

static void hand_over(api_gatherer *g, size_t list, json_t **place) {
    if (g->lists[list] && json_array_size(g->lists[list]) == g->count)
        api_json_replace(place, json_incref(g->lists[list]));
}

static bool finish_windows(api_gatherer *g, api_tensor *tensor) {
    api_reading *reading = g->reading;
    if (!api_cutter_finish(&g->cutter, tensor))
        return false;
    if (reading->model_shape)
        return true;
    api_drop_recoded_labels(&g->cutter, tensor);
    json_t **groups = &g->lists[API_GROUP_LIST];
    if (!g->lists[API_LABEL_LIST] && !g->lists[API_TARGET_LIST] && !api_always_takes_groups(reading->options))
        api_json_replace(groups, NULL);
    else if (!*groups)
        *groups = api_group_windows(&g->cutter);
    return true;
}

bool api_gather_finish(api_gatherer *g, api_tensor *tensor) {
    api_reading *reading = g->reading;
    if (g->cutter.files ? !finish_windows(g, tensor) : !api_stack_finish(&g->stack, tensor))
        return false;
    if (g->gaps.filled)
        api_warn(reading->found, "%zu missing readings in short gaps were interpolated", g->gaps.filled);
    for (api_list list = 0; list < API_LISTS; list++)
        hand_over(g, list, api_list_in(reading->options, list));
    hand_over(g, API_ID_LIST, &reading->found->ids);
    hand_over(g, API_NAME_LIST, &reading->found->names);
    reading->found->test_count = g->test_count;
    return api_json_intact(&reading->scope->fault);
}

bool api_gather_alone(api_reading *reading, api_tensor *tensor) {
    if (tensor->origin == API_FROM_WINDOWS)
        return true;
    bool is_whole_file =
        tensor->origin == API_FROM_SOUND || (tensor->has_steps && !api_may_be_recording(reading));
    if (!is_whole_file && !api_is_recording(reading, tensor))
        return api_check_uncut(reading);
    api_gatherer g;
    const api_tensor file = *tensor;
    bool gathered = api_gather_start(reading, &g) && api_gather(&g, (api_known){0}, &file) &&
                    api_gather_finish(&g, tensor);
    api_gather_free(&g);
    return gathered;
}
