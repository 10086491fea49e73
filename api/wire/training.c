#include "api/wire/training.h"

#include "api/codecs/body.h"
#include "api/wire/label_slips.h"

/* Nobody asked for these, so what is wrong with them is only warned of. */
static bool take_likely_groups(api_scope *scope, const api_options *options, api_training *data) {
    size_t count = data->matrices.count;
    if (api_classify(scope, "groups", options->likely_groups, count, &data->groups) &&
        (data->classes.of ? api_cut_across(scope, &data->classes, &data->groups, count)
                          : json_array_size(data->groups.values) > 1))
        return true;
    if (scope->fault.status == 400)
        scope->fault.status = 0;
    data->groups.of = NULL;
    api_warn(&data->found, "the file's groups were left out: they need an integer or a text for each matrix, "
                           "and some class must lie in two of them");
    return !scope->fault.status;
}

static bool number_lists(api_scope *scope, const api_options *options, api_training *data) {
    size_t count = data->matrices.count;
    if (options->labels && !api_classify(scope, "labels", options->labels, count, &data->classes))
        return false;
    if (options->labels && !api_warn_of_slips(scope, &data->classes, count, &data->found))
        return false;
    if (options->targets && !api_number_targets(scope, options->targets, count, &data->found, &data->targets))
        return false;
    if (options->groups)
        return api_classify(scope, "groups", options->groups, count, &data->groups);
    bool takes_groups = options->labels || api_always_takes_groups(options);
    return !takes_groups || !options->likely_groups || take_likely_groups(scope, options, data);
}

bool api_read_training(api_reading reading, api_span body, api_training *data) {
    api_scope *scope = reading.scope;
    api_options *options = reading.options;
    reading.found = &data->found;
    if (!api_read_matrices(&reading, body, &data->matrices))
        return false;
    data->planes = api_planes_of(options->fit);
    bool numbered = api_split_off_test(scope, options, &data->matrices, &data->found, &data->test) &&
                    number_lists(scope, options, data);
    api_options_free_lists(options);
    return numbered;
}

mnpca_answers api_answers_of(const api_training *data) {
    return (mnpca_answers){.labels = data->classes.of,
                           .groups = data->groups.of,
                           .groups_are_runs = data->found.groups_are_runs,
                           .targets = data->targets.values,
                           .target_count = data->targets.width};
}

void api_training_free(api_training *data) {
    json_decref(data->classes.values);
    json_decref(data->groups.values);
    json_decref(data->test.classes.values);
    api_findings_free(&data->found);
}
