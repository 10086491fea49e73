#include "api/wire/outputs.h"

#include <stdio.h>

#include "api/core/numbers.h"

static int offer_features(const mnpca_model *model, size_t shape[2]) {
    shape[0] = mnpca_output_size(model, MNPCA_LEFT);
    shape[1] = mnpca_output_size(model, MNPCA_RIGHT);
    return 2;
}

static int offer_probabilities(const mnpca_model *model, size_t shape[2]) {
    shape[0] = mnpca_classes(model, NULL);
    return shape[0] ? 1 : -1;
}

static int offer_labels(const mnpca_model *model, size_t shape[2]) {
    return offer_probabilities(model, shape) < 0 ? -1 : 0;
}

/* A single target has no axis of its own. */
static int offer_values(const mnpca_model *model, size_t shape[2]) {
    shape[0] = mnpca_target_count(model);
    return shape[0] ? shape[0] > 1 : -1;
}

static int offer_intervals(const mnpca_model *model, size_t shape[2]) {
    int rank = offer_values(model, shape);
    if (rank < 0)
        return rank;
    shape[rank] = 2;
    return rank + 1;
}

static int offer_novelty(const mnpca_model *model, size_t shape[2]) {
    shape[0] = 1;
    return mnpca_least_p_value(model) > 0 ? 0 : -1;
}

const api_output_row api_outputs[API_OUTPUTS] = {
    [API_INDICES] = {.name = "indices", .heading = "index"},
    [API_NAMES] = {.name = "names", .heading = "name"},
    [API_IDS] = {.name = "ids", .heading = "id"},
    [API_STARTS] = {.name = "starts", .heading = "start"},
    [API_TIMES] = {.name = "times", .heading = "time"},
    [API_GIVEN_LABELS] = {.name = "given_labels", .heading = "given_label"},
    [API_LABELS] = {.name = "labels", .heading = "label", .offer = offer_labels, .source = API_BY_PREDICTION},
    [API_TARGETS] = {.name = "targets", .heading = "target", .suffix = API_TARGET_SUFFIX},
    [API_VALUES] = {.name = "values",
                    .heading = "value",
                    .suffix = API_TARGET_SUFFIX,
                    .offer = offer_values,
                    .source = API_BY_PREDICTION},
    [API_INTERVALS] = {.name = "intervals",
                       .suffix = API_END_SUFFIX,
                       .offer = offer_intervals,
                       .source = API_BY_PREDICTION},
    [API_PROBABILITIES] = {.name = "probabilities",
                           .heading = "probability",
                           .suffix = API_CLASS_SUFFIX,
                           .offer = offer_probabilities,
                           .source = API_BY_PREDICTION},
    [API_CONFIDENCES] = {.name = "confidences", .heading = "confidence"},
    [API_FEATURES] = {.name = "features",
                      .heading = "feature",
                      .suffix = API_CELL_SUFFIX,
                      .offer = offer_features},
    [API_MATRICES] = {.name = "matrices", .heading = "cell", .suffix = API_CELL_SUFFIX},
    [API_ERRORS] = {.name = "reconstruction_errors", .heading = "reconstruction_error"},
    [API_NOVELTY] = {.name = "novelty",
                     .heading = "novelty",
                     .offer = offer_novelty,
                     .source = API_BY_NOVELTY},
    [API_P_VALUES] = {.name = "p_values",
                      .heading = "p_value",
                      .offer = offer_novelty,
                      .source = API_BY_NOVELTY},
};

bool api_is_withheld(const api_results *results, const api_column *column, size_t row) {
    ptrdiff_t output = column - results->columns;
    return results->rejected && results->rejected[row] &&
           (output == API_LABELS || output == API_VALUES || output == API_INTERVALS);
}

const json_t *api_value_at(const api_results *results, const api_column *column, size_t row) {
    if (column->classes)
        return api_label_of(&results->classes, column->classes[row]);
    return json_array_get(column->values, row);
}

const char *api_moment_text(const api_column *column, size_t row, char out[API_MOMENT_SIZE]) {
    double moment = column->moments[row];
    if (column->style)
        snprintf(out, API_MOMENT_SIZE, "\"%s\"",
                 api_format_timestamp(moment, column->style, (char[API_TIMESTAMP_SIZE]){0}));
    else if (moment == floor(moment) && fabs(moment) < 0x1p63)
        snprintf(out, API_MOMENT_SIZE, "%.0f", moment);
    else
        *api_print_double(out, moment) = '\0';
    return out;
}

size_t api_column_shape(const api_results *results, const api_column *column, size_t shape[3]) {
    bool is_flat = column->rank < 2 || results->flatten;
    shape[0] = results->count;
    shape[1] = is_flat ? api_column_width(column) : column->shape[0];
    shape[2] = column->shape[1];
    return is_flat ? 1 + (column->rank > 0) : 3;
}

api_buffer *api_add_numbers(api_scope *scope, api_results *results, api_output output, api_column layout,
                            size_t extra) {
    for (size_t axis = layout.rank; axis < 2; axis++)
        layout.shape[axis] = 1;
    size_t each = api_column_width(&layout) * sizeof(double) + extra;
    if (!api_could_charge(scope, (double)results->count * (double)each, "the reply", "send fewer matrices"))
        return NULL;
    api_buffer *storage = api_buffer_sized(scope, results->count * each);
    if (!storage)
        return NULL;
    layout.numbers = (double *)(void *)storage->data;
    results->columns[output] = layout;
    return storage;
}

void api_add_origins(api_results *results, const api_findings *found) {
    results->found = found;
    results->hides_ids = !found->ids_were_asked_for;
    results->columns[API_NAMES].values = found->names;
    results->columns[API_IDS].values = found->ids;
    results->columns[API_STARTS].moments = found->starts;
    results->columns[API_TIMES] = (api_column){.moments = found->times, .style = found->time_style};
    results->columns[API_GIVEN_LABELS].values = found->labels;
}

void api_results_free(api_results *results) {
    json_decref(results->classes.values);
    results->classes.values = NULL;
}
