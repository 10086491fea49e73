#include "api/wire/projection.h"

#include "api/wire/names.h"

mnpca_matrices api_some_matrices(const mnpca_matrices *matrices, size_t first, size_t count) {
    size_t step = matrices->strides[0] ? matrices->strides[0] : matrices->rows * matrices->cols;
    mnpca_matrices some = *matrices;
    some.data = (const char *)matrices->data + first * step * mnpca_type_size(matrices->type);
    some.count = count;
    return some;
}

/* Makes room for an output as the model offers it, and returns the `extra` bytes a matrix after that. */
static void *add_offered(api_scope *scope, const mnpca_model *model, api_output output, size_t extra,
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
    bool *tied = add_offered(scope, model, API_FEATURES, sizeof *tied, results);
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

bool api_predict(api_scope *scope, const mnpca_model *model, const mnpca_matrices *matrices,
                 bool with_features, api_results *results) {
    results->count = matrices->count;
    results->inputs = matrices;
    int32_t *labels = add_offered(scope, model, API_PROBABILITIES, sizeof *labels, results);
    if (!labels || (with_features && !add_offered(scope, model, API_FEATURES, 0, results)))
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
