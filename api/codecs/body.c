#include "api/codecs/body.h"

#include <stdio.h>

#include "api/codecs/collections/any_file.h"
#include "api/codecs/reading/targets.h"
#include "api/codecs/shaping/axes.h"
#include "api/codecs/shaping/gather.h"

static bool check_options_were_used(const api_reading *reading) {
    const api_options *options = reading->options;
    const struct {
        const char *name, *remedy;
        bool is_unused;
    } checks[] = {{"label_column", "CSV and records, and this body is neither; give labels instead",
                   options->label_column && !reading->state.has_keys},
                  {"target_column", "CSV and records, and this body is neither; give targets instead",
                   options->target_column && !reading->state.has_keys},
                  {"group_column", "CSV and records, and this body is neither; give groups instead",
                   options->group_column && !reading->state.has_keys},
                  {"id_column", "CSV and records, and this body is neither; leave it out",
                   options->id_column && !reading->state.has_keys},
                  {"skip_columns", "CSV and records, and this body is neither; leave it out",
                   options->skip_columns && !reading->state.has_keys},
                  {"columns", "tables, and this body is none; leave it out",
                   options->columns && !reading->state.has_columns},
                  {"split",
                   "a file for each sample, in folders such as train and test; leave it out, or name an "
                   "array in variable",
                   options->split && !reading->state.has_splits},
                  {"variable", ".npz and .mat files, and this body is neither; leave it out",
                   options->variable && !reading->state.has_variables},
                  {"labels_variable", ".npz and .mat files, and this body is neither; leave it out",
                   options->labels_variable && !reading->state.has_variables}};
    for (size_t i = 0; i < sizeof checks / sizeof *checks; i++)
        if (checks[i].is_unused)
            return API_BAD(reading->scope, "unused_option", checks[i].name, "%s is for %s", checks[i].name,
                           checks[i].remedy);
    return true;
}

static bool check_rate_was_used(const api_reading *reading) {
    return reading->options->rate == 0 || reading->state.has_time ||
           API_BAD(
               reading->scope, "unused_option", "rate",
               "rate is for sound, and for recordings that window cuts; give window too, or leave it out");
}

static void free_all_but(api_scope *scope, const mnpca_matrices *matrices, const api_findings *found) {
    const void *first = matrices->strides[0] == MNPCA_LISTED ? *(const void *const *)matrices->data : NULL;
    api_free_since(scope, api_buffer_around(scope, matrices->data) | api_buffer_around(scope, first) |
                              api_buffer_around(scope, found->starts) |
                              api_buffer_around(scope, found->times));
}

/* A grid is one matrix, and its row names are no ids. */
static void drop_unless_one_each(json_t **list, size_t count) {
    if (json_array_size(*list) == count)
        return;
    json_decref(*list);
    *list = NULL;
}

static void keep_labels(const api_reading *reading, size_t count) {
    json_t *labels = reading->options->labels;
    bool are_plain = json_array_size(labels) == count;
    for (size_t i = 0; i < count && are_plain; i++)
        are_plain = !json_is_array(json_array_get(labels, i)) && !json_is_object(json_array_get(labels, i));
    if (are_plain)
        reading->found->labels = json_incref(labels);
    else if (labels)
        api_warn(reading->found,
                 "the labels are not returned, since they are not one number or text a matrix");
    reading->found->ids_were_asked_for = true;
}

bool api_read_matrices(api_reading *reading, api_span body, mnpca_matrices *matrices) {
    api_tensor tensor = {0};
    bool read = reading->container ? api_read_contained(reading, reading->container, body, &tensor)
                                   : api_read_any(reading, body, &tensor);
    read = read && check_options_were_used(reading);
    api_sort_answers(reading);
    read = read && api_gather_alone(reading, &tensor) && check_rate_was_used(reading) &&
           api_find_matrices(reading, &tensor, matrices);
    api_reading_end(reading);
    api_fault *fault = &reading->scope->fault;
    if (fault->status == 400 && reading->state.other_format)
        snprintf(fault->message, sizeof fault->message, "the body is %s", reading->state.other_format);
    if (!api_json_intact(fault) || !read || fault->status)
        return false;
    /* Even one channel is refused by a method that could not keep more. */
    bool keeps_one = reading->options->channels == API_CHANNELS_KEEP && !api_expected_planes(reading);
    if (keeps_one && !api_fill_in(reading->scope, reading->options, MNPCA_PLANES, 1, 1))
        return false;
    drop_unless_one_each(&reading->found->ids, matrices->count);
    if (reading->options->return_labels == API_YES)
        keep_labels(reading, matrices->count);
    free_all_but(reading->scope, matrices, reading->found);
    return true;
}

bool api_may_cut(const mnpca_model *model, api_span body) {
    static const char key[] = "\"window\"";
    return api_may_remember(model, key) || memmem(body.data, body.size, key, strlen(key));
}
