#include "api/codecs/body.h"

#include <stdio.h>

#include "api/codecs/axes.h"
#include "api/codecs/formats.h"
#include "api/codecs/targets.h"
#include "api/codecs/windows.h"

static bool check_options_were_used(const api_reading *reading) {
    const api_options *options = reading->options;
    const struct {
        const char *name, *remedy;
        bool is_unused;
    } checks[] = {{"label_column", "CSV and records, and this body is neither; give labels instead",
                   options->label_column && !reading->has_keys},
                  {"target_column", "CSV and records, and this body is neither; give targets instead",
                   options->target_column && !reading->has_keys},
                  {"group_column", "CSV and records, and this body is neither; give groups instead",
                   options->group_column && !reading->has_keys},
                  {"id_column", "CSV and records, and this body is neither; leave it out",
                   options->id_column && !reading->has_keys},
                  {"skip_columns", "CSV and records, and this body is neither; leave it out",
                   options->skip_columns && !reading->has_keys},
                  {"variable", ".npz and .mat files, and this body is neither; leave it out",
                   options->variable && !reading->has_variables},
                  {"labels_variable", ".npz and .mat files, and this body is neither; leave it out",
                   options->labels_variable && !reading->has_variables}};
    for (size_t i = 0; i < sizeof checks / sizeof *checks; i++)
        if (checks[i].is_unused)
            return API_BAD(reading->scope, "unused_option", checks[i].name, "%s is for %s", checks[i].name,
                           checks[i].remedy);
    return true;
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
    bool read = api_read_any(reading, body, &tensor) && check_options_were_used(reading);
    api_sort_answers(reading);
    read = read && api_cut_windows(reading, &tensor) && api_find_matrices(reading, &tensor, matrices);
    api_reading_end(reading);
    api_fault *fault = &reading->scope->fault;
    if (fault->status == 400 && reading->other_format)
        snprintf(fault->message, sizeof fault->message, "the body is %s", reading->other_format);
    if (!api_json_intact(fault) || !read || fault->status)
        return false;
    /* Even one channel is refused by a method that could not keep more. */
    bool keeps_one = reading->options->channels == API_CHANNELS_KEEP && !api_expected_planes(reading);
    if (keeps_one && !api_fill_in(reading->scope, reading->options, MNPCA_PLANES, 1, 1))
        return false;
    drop_unless_one_each(&reading->found->ids, matrices->count);
    if (reading->options->return_labels == API_YES)
        keep_labels(reading, matrices->count);
    api_keep_only(reading->scope, matrices->data);
    return true;
}
