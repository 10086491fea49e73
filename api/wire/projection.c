#include "api/wire/projection.h"

#include <stdio.h>

#include "api/wire/inverse.h"
#include "api/wire/names.h"

mnpca_matrices api_some_matrices(const mnpca_matrices *matrices, size_t first, size_t count) {
    size_t step = matrices->strides[0] ? matrices->strides[0] : matrices->rows * matrices->cols;
    mnpca_matrices some = *matrices;
    size_t bytes = step == MNPCA_LISTED ? sizeof(void *) : step * mnpca_type_size(matrices->type);
    some.data = (const char *)matrices->data + first * bytes;
    some.count = count;
    return some;
}

void *api_add_offered(api_scope *scope, const mnpca_model *model, api_output output, size_t extra,
                      api_results *results) {
    api_column layout = {0};
    int rank = api_outputs[output].offer(model, layout.shape);
    layout.rank = rank < 0 ? 0 : (size_t)rank;
    results->storage = api_add_numbers(scope, results, output, layout, extra);
    const api_column *column = &results->columns[output];
    return results->storage ? column->numbers + results->count * api_column_width(column) : NULL;
}

bool api_project(api_scope *scope, const mnpca_model *model, const mnpca_matrices *matrices,
                 api_results *results) {
    results->count = matrices->count;
    results->inputs = matrices;
    bool *tied = api_add_offered(scope, model, API_FEATURES, sizeof *tied, results);
    mnpca_context *context = tied ? api_context_new(scope) : NULL;
    if (!context)
        return false;
    mnpca_error error;
    mnpca_status status =
        mnpca_transform(context, model, matrices, results->columns[API_FEATURES].numbers, tied, &error);
    mnpca_context_free(context);
    if (status == MNPCA_OK)
        mnpca_describe_ties(tied, matrices->count, results->ties, sizeof results->ties);
    return api_succeeded(&scope->fault, status, &error);
}

static bool predict_values(api_scope *scope, const mnpca_model *model, double coverage, bool with_features,
                           api_results *results) {
    if (!api_add_offered(scope, model, API_VALUES, 0, results) ||
        !api_add_offered(scope, model, API_INTERVALS, 0, results))
        return false;
    mnpca_context *context = api_context_new(scope);
    if (!context)
        return false;
    api_column *columns = results->columns;
    mnpca_error error;
    mnpca_status status =
        mnpca_predict_values(context, model, results->inputs, coverage, columns[API_VALUES].numbers,
                             columns[API_INTERVALS].numbers, &error);
    mnpca_context_free(context);
    if (with_features)
        columns[API_FEATURES] = (api_column){
            .numbers = columns[API_VALUES].numbers, .rank = 2, .shape = {1, mnpca_target_count(model)}};
    if (coverage > mnpca_most_coverage(model))
        snprintf(
            results->too_few, sizeof results->too_few,
            "the model held out too few matrices for a coverage of %g, so the intervals cover about %.3f",
            coverage, mnpca_most_coverage(model));
    return api_succeeded(&scope->fault, status, &error);
}

bool api_predict(api_scope *scope, const mnpca_model *model, const mnpca_matrices *matrices, double coverage,
                 bool with_features, api_results *results) {
    results->count = matrices->count;
    results->inputs = matrices;
    if (mnpca_target_count(model))
        return predict_values(scope, model, coverage, with_features, results);
    if (coverage > 0)
        return API_BAD(scope, "unused_option", "coverage",
                       "coverage is for a model that was fitted on targets; leave it out");
    int32_t *labels = api_add_offered(scope, model, API_PROBABILITIES, sizeof *labels, results);
    if (!labels || (with_features && !api_add_offered(scope, model, API_FEATURES, 0, results)))
        return false;
    mnpca_context *context = api_context_new(scope);
    if (!context)
        return false;
    api_column *columns = results->columns;
    columns[API_LABELS].classes = labels;
    mnpca_error error;
    mnpca_status status = mnpca_predict(context, model, matrices, labels, columns[API_PROBABILITIES].numbers,
                                        columns[API_FEATURES].numbers, &error);
    mnpca_context_free(context);
    return api_succeeded(&scope->fault, status, &error) && api_load_classes(scope, model, &results->classes);
}

bool api_measure_novelty(api_scope *scope, const mnpca_model *model, bool is_shown, double reject,
                         api_results *results) {
    bool *rejected = api_add_offered(scope, model, API_P_VALUES, sizeof *rejected, results);
    mnpca_context *context =
        rejected && api_add_offered(scope, model, API_NOVELTY, 0, results) ? api_context_new(scope) : NULL;
    if (!context)
        return false;
    api_column *novelty = &results->columns[API_NOVELTY], *p_values = &results->columns[API_P_VALUES];
    mnpca_error error;
    mnpca_status status =
        mnpca_novelty(context, model, results->inputs, novelty->numbers, p_values->numbers, &error);
    mnpca_context_free(context);
    if (!api_succeeded(&scope->fault, status, &error))
        return false;
    for (size_t i = 0; i < results->count; i++)
        rejected[i] = p_values->numbers[i] < reject;
    results->rejected = reject > 0 ? rejected : NULL;
    if (reject > 0 && reject <= mnpca_least_p_value(model))
        snprintf(results->too_few, sizeof results->too_few,
                 "reject=%g rejects nothing, since the model held out too few matrices for a p-value under "
                 "%.3g; raise it",
                 reject, mnpca_least_p_value(model));
    if (!is_shown)
        *novelty = *p_values = (api_column){0};
    return true;
}

bool api_check_levels(api_scope *scope, const mnpca_model *model, api_results *results) {
    mnpca_context *context = api_context_new(scope);
    if (!context)
        return false;
    api_namer namer = {.scope = scope, .found = results->found, .model = model};
    mnpca_context_set_names(context, api_name, &namer);
    mnpca_error error;
    mnpca_status status =
        mnpca_check_levels(context, model, results->inputs, results->drift, sizeof results->drift, &error);
    mnpca_context_free(context);
    return api_succeeded(&scope->fault, status, &error);
}

api_results api_results_for(const api_options *options, const api_findings *found) {
    api_results results = {.flatten = options->flatten == API_YES, .shown_inputs = options->return_inputs[0]};
    api_add_origins(&results, found);
    return results;
}

/* The two share their options. */
static bool check_unset(api_scope *scope, bool is_set, const char *option, const char *user) {
    return !is_set ||
           API_BAD(scope, "unused_option", option, "%s is for a %s; leave it out here", option, user);
}

static bool judge_inputs(api_scope *scope, const mnpca_model *model, const api_options *options,
                         api_results *results) {
    bool shows_novelty = options->return_novelty == API_YES;
    if (!api_check_levels(scope, model, results))
        return false;
    return (!shows_novelty && options->reject == 0) ||
           api_measure_novelty(scope, model, shows_novelty, options->reject, results);
}

bool api_answer_transform(api_scope *scope, const mnpca_model *model, const api_options *options,
                          const mnpca_matrices *matrices, api_results *results) {
    if (!check_unset(scope, options->reject > 0, "reject", "predict") ||
        !check_unset(scope, options->coverage > 0, "coverage", "predict"))
        return false;
    if (!api_project(scope, model, matrices, results) || !judge_inputs(scope, model, options, results))
        return false;
    return options->return_error != API_YES || api_measure_errors(scope, model, results);
}

bool api_answer_predict(api_scope *scope, const mnpca_model *model, const api_options *options,
                        const mnpca_matrices *matrices, api_results *results) {
    return check_unset(scope, options->return_error == API_YES, "return_error", "transform") &&
           api_predict(scope, model, matrices, options->coverage, false, results) &&
           judge_inputs(scope, model, options, results);
}
