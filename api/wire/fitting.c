#include "api/wire/fitting.h"

#include "api/wire/held_out.h"
#include "api/wire/names.h"
#include "api/wire/record.h"

enum {
    /* The sample and its note, the description with its tuning table, and the JSON they are made from. */
    RECORD_BYTES_PER_MATRIX = 2048,
    RECORDED_MATRICES = 500,
    USUAL_LANDMARKS = 2048,
    FEWEST_LANDMARKS = 48,
    DESCRIPTION_BYTES = 256 << 10,
    LONGEST_NUMBER = 25 /* with its comma */
};

typedef struct {
    double fitting, reply; /* bytes */
} need;

/* Each number may have a pair of brackets to itself. */
double api_features_text_bytes(const api_training *data, double rows, double features) {
    return (double)data->matrices.count * (LONGEST_NUMBER * features + 2 * rows + 2) + DESCRIPTION_BYTES;
}

static const char *remedy_for(const api_options *options, need bytes) {
    double basis[2];
    if (bytes.reply > bytes.fitting)
        return "leave out return_features and transform in batches, lower dims";
    if (mnpca_get(options->fit, MNPCA_LANDMARKS, basis))
        return "lower landmarks (the need grows with its square)";
    if (mnpca_get(options->fit, MNPCA_MAX_BASIS, basis))
        return "lower max_basis (the need grows with its square)";
    return "send fewer or smaller matrices, lower rank, max_basis or landmarks";
}

static bool estimate_bytes(api_scope *scope, const api_options *options, const api_training *data,
                           need *bytes) {
    mnpca_context *context = api_context_new(scope);
    if (!context)
        return false;
    mnpca_estimate estimate;
    mnpca_error error;
    const mnpca_answers answers = api_answers_of(data);
    mnpca_status status =
        mnpca_estimate_answers(context, &data->matrices, &answers, options->fit, &estimate, &error);
    mnpca_context_free(context);
    if (!api_succeeded(&scope->fault, status, &error))
        return false;

    double count = (double)data->matrices.count;
    bytes->fitting =
        estimate.peak_bytes + RECORD_BYTES_PER_MATRIX * fmin(count, RECORDED_MATRICES) + DESCRIPTION_BYTES;
    if (options->return_features == API_YES)
        bytes->reply = api_features_text_bytes(data, estimate.features, estimate.features) +
                       fmin(API_FEATURE_BLOCK_BYTES, sizeof(double) * count * estimate.features);
    return true;
}

/* method=auto would rather fit with fewer landmarks than not at all. */
static bool shrink_to_budget(api_scope *scope, api_options *options, api_training *data, need *bytes) {
    size_t usual = data->matrices.count < USUAL_LANDMARKS ? data->matrices.count : USUAL_LANDMARKS;
    size_t landmarks = usual;
    while (landmarks >= 2 * (size_t)FEWEST_LANDMARKS &&
           !api_could_charge(scope, bytes->fitting + bytes->reply, "", "")) {
        scope->fault.status = 0;
        landmarks /= 2;
        if (!api_fill_in(scope, options, MNPCA_LANDMARKS, (double)landmarks, (double)landmarks) ||
            !estimate_bytes(scope, options, data, bytes))
            return false;
    }
    if (landmarks < usual)
        api_warn(&data->found,
                 "memory was short, so the fit took %zu landmarks in place of %zu, which costs some "
                 "accuracy; raise --max-memory to have them all",
                 landmarks, usual);
    return true;
}

bool api_admit_fit(api_scope *scope, api_options *options, api_training *data) {
    need bytes = {0};
    if (!estimate_bytes(scope, options, data, &bytes))
        return false;
    bool may_shrink = api_is_auto(options) && !mnpca_get(options->fit, MNPCA_LANDMARKS, (double[2]){0});
    if (may_shrink && !shrink_to_budget(scope, options, data, &bytes))
        return false;
    return api_set_aside(scope, bytes.fitting + bytes.reply, "this fit", remedy_for(options, bytes));
}

mnpca_model *api_fit(api_scope *scope, const api_options *options, const api_training *data) {
    mnpca_preview sample;
    mnpca_context *context =
        api_plan_sample(scope, data->matrices.count, &sample) ? api_context_new(scope) : NULL;
    if (!context)
        return NULL;
    mnpca_context_set_preview(context, &sample);
    api_namer namer = {.scope = scope, .found = &data->found};
    mnpca_context_set_names(context, api_name, &namer);
    const mnpca_answers answers = api_answers_of(data);
    mnpca_model *model = NULL;
    mnpca_error error;
    mnpca_status status = mnpca_fit_answers(context, &data->matrices, &answers, options->fit, &model, &error);
    mnpca_context_free(context);
    if (!api_succeeded(&scope->fault, status, &error))
        return NULL;
    for (size_t i = 0; i < data->found.warning_count; i++)
        mnpca_add_warning(model, data->found.warnings[i]);
    const api_classes *classes = data->classes.of ? &data->classes : NULL;
    if (api_write_record(scope, model, &sample, classes) && api_store_classes(scope, model, classes) &&
        api_store_recipe(scope, model, &data->found) && api_store_origins(scope, model, &data->found))
        return model;
    mnpca_model_free(model);
    return NULL;
}
