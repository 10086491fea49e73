#include "server/handlers/fitting.h"

#include "api/wire/held_out.h"
#include "api/wire/names.h"
#include "api/wire/projection.h"

/* Where the stages after the library's fit begin in a job's progress. */
#define FEATURES_FROM 0.9
#define STORING_FROM 0.98
#define STORED_AT 0.99

enum {
    /* The sample and its note, the description with its tuning table, and the JSON they are made from. */
    RECORD_BYTES_PER_MATRIX = 2048,
    RECORDED_MATRICES = 500,
    USUAL_LANDMARKS = 2048,
    FEWEST_LANDMARKS = 48,
    DESCRIPTION_BYTES = 256 << 10,
    FEATURE_BLOCK_BYTES = 4 << 20, /* of training features, as doubles, at a time */
    LONGEST_NUMBER = 25            /* with its comma */
};

static const char features_gone[] =
    "the training features are no longer held; send the matrices to the model's transform route to get them";

static bool returns_features(const fit *work) {
    return work->options.return_features == API_YES;
}

/* Each number may have a pair of brackets to itself. */
static double features_text_bytes(const fit *work, double rows, double features) {
    return (double)work->data.matrices.count * (LONGEST_NUMBER * features + 2 * rows + 2) + DESCRIPTION_BYTES;
}

static bool report_progress(void *state, const char *stage, double done) {
    fit *work = state;
    if (work->waiting)
        return !request_is_abandoned(work->waiting);
    if (stage && work->stage)
        stage = work->stage;
    else if (done == 1)
        stage = NULL; /* the library is done, but the job is not */
    bool wanted =
        job_progress(&work->app->jobs, work->job, stage, work->from + done * (work->to - work->from));
    return wanted && work->app->phase != STOPPING;
}

/* False, with the fault set, if the fit has been called off. */
static bool enter_stage(fit *work, const char *stage, double from, double to) {
    work->stage = stage;
    work->from = from;
    work->to = to;
    if (report_progress(work, stage, 0))
        return true;
    return API_FAIL(&work->scope.fault, 503, "cancelled", "", "cancelled");
}

static const char *remedy_for(const fit *work, bool reply_is_larger) {
    double basis[2];
    if (reply_is_larger)
        return "leave out return_features and transform in batches, lower dims";
    if (mnpca_get(work->options.fit, MNPCA_LANDMARKS, basis))
        return "lower landmarks (the need grows with its square)";
    if (mnpca_get(work->options.fit, MNPCA_MAX_BASIS, basis))
        return "lower max_basis (the need grows with its square)";
    return "send fewer or smaller matrices, lower rank, max_basis or landmarks";
}

/* What the fit and its reply should take. */
static bool estimate_bytes(fit *work, double *fitting, double *reply) {
    api_scope *scope = &work->scope;
    mnpca_context *context = api_context_new(scope);
    if (!context)
        return false;
    mnpca_estimate estimate;
    mnpca_error error;
    const mnpca_answers answers = api_answers_of(&work->data);
    mnpca_status status =
        mnpca_estimate_answers(context, &work->data.matrices, &answers, work->options.fit, &estimate, &error);
    mnpca_context_free(context);
    if (!api_succeeded(&scope->fault, status, &error))
        return false;

    double count = (double)work->data.matrices.count;
    *fitting =
        estimate.peak_bytes + RECORD_BYTES_PER_MATRIX * fmin(count, RECORDED_MATRICES) + DESCRIPTION_BYTES;
    if (returns_features(work))
        *reply = features_text_bytes(work, estimate.features, estimate.features) +
                 fmin(FEATURE_BLOCK_BYTES, sizeof(double) * count * estimate.features);
    return true;
}

/* method=auto would rather fit with fewer landmarks than not at all. */
static bool shrink_to_budget(fit *work, double *fitting, double *reply) {
    api_scope *scope = &work->scope;
    size_t usual = work->data.matrices.count < USUAL_LANDMARKS ? work->data.matrices.count : USUAL_LANDMARKS;
    size_t landmarks = usual;
    while (landmarks >= 2 * (size_t)FEWEST_LANDMARKS && !api_could_charge(scope, *fitting + *reply, "", "")) {
        scope->fault.status = 0;
        landmarks /= 2;
        if (!api_fill_in(scope, &work->options, MNPCA_LANDMARKS, (double)landmarks, (double)landmarks) ||
            !estimate_bytes(work, fitting, reply))
            return false;
    }
    if (landmarks < usual)
        api_warn(&work->data.found,
                 "memory was short, so the fit took %zu landmarks in place of %zu, which costs some "
                 "accuracy; give the daemon more to have them all",
                 landmarks, usual);
    return true;
}

bool fitting_admit(fit *work) {
    api_scope *scope = &work->scope;
    scope->workers = lane_workers(work->app, LANE_FIT);
    scope->progress = report_progress;
    scope->progress_state = work;
    double fitting = 0, reply = 0;
    if (!estimate_bytes(work, &fitting, &reply))
        return false;
    bool may_shrink =
        api_is_auto(&work->options) && !mnpca_get(work->options.fit, MNPCA_LANDMARKS, (double[2]){0});
    if (may_shrink && !shrink_to_budget(work, &fitting, &reply))
        return false;
    return api_set_aside(scope, fitting + reply, "this fit", remedy_for(work, reply > fitting));
}

static bool score_test_part(fit *work, mnpca_model *model) {
    const api_test_part *test = &work->data.test;
    return !test->matrices.count ||
           (enter_stage(work, "features", work->to, work->to) && api_score_test(&work->scope, model, test));
}

static held_model *fit_model(fit *work) {
    api_scope *scope = &work->scope;
    mnpca_preview sample;
    if (!enter_stage(work, NULL, 0, returns_features(work) ? FEATURES_FROM : STORING_FROM))
        return NULL;
    if (!api_plan_sample(scope, work->data.matrices.count, &sample))
        return NULL;
    mnpca_context *context = api_context_new(scope);
    if (!context)
        return NULL;
    mnpca_context_set_preview(context, &sample);
    api_namer namer = {.scope = scope, .found = &work->data.found};
    mnpca_context_set_names(context, api_name, &namer);
    const mnpca_answers answers = api_answers_of(&work->data);
    mnpca_model *model = NULL;
    mnpca_error error;
    mnpca_status status =
        mnpca_fit_answers(context, &work->data.matrices, &answers, work->options.fit, &model, &error);
    mnpca_context_free(context);
    if (!api_succeeded(&scope->fault, status, &error))
        return NULL;
    for (size_t i = 0; i < work->data.found.warning_count; i++)
        mnpca_add_warning(model, work->data.found.warnings[i]);
    const api_classes *classes = work->data.classes.of ? &work->data.classes : NULL;
    if (!api_write_record(scope, model, &sample, classes) || !api_store_classes(scope, model, classes) ||
        !api_store_recipe(scope, model, &work->data.found) ||
        !api_store_origins(scope, model, &work->data.found) || !score_test_part(work, model)) {
        mnpca_model_free(model);
        return NULL;
    }
    return model_hold(scope, model);
}

static bool append_feature_block(fit *work, const mnpca_model *model, size_t first, size_t count,
                                 api_buffer *out) {
    double share = (STORING_FROM - FEATURES_FROM) / (double)work->data.matrices.count;
    double from = FEATURES_FROM + share * (double)first;
    if (!enter_stage(work, "features", from, from + share * (double)count))
        return false;
    const mnpca_matrices block = api_some_matrices(&work->data.matrices, first, count);
    api_results results = {.flatten = work->options.flatten == API_YES};
    if (!api_project(&work->scope, model, &block, &results))
        return false;
    const api_column *features = &results.columns[API_FEATURES];
    size_t shape[3], rank = api_column_shape(&results, features, shape);
    bool written =
        api_append(out, ",", first > 0) && api_append_elements(out, features->numbers, shape, rank);
    api_buffer_free(results.storage);
    return written;
}

/* The end of the reply: the member "features" and the closing brace. The description goes in front later, so
 * that this, which can be most of the budget, is never copied. */
static api_buffer *write_features(fit *work, const mnpca_model *model) {
    size_t rows = mnpca_output_size(model, MNPCA_LEFT), size = rows * mnpca_output_size(model, MNPCA_RIGHT);
    size_t total = work->data.matrices.count, block = FEATURE_BLOCK_BYTES / (size * sizeof(double)) + 1;
    double room = features_text_bytes(work, (double)rows, (double)size);
    if (!api_could_charge(&work->scope, room, "the reply", "leave out return_features, lower dims"))
        return NULL;
    api_buffer *out = api_buffer_sized(&work->scope, (size_t)room);
    if (!out)
        return NULL;
    out->size = 0;
    api_results origins = {.count = total};
    api_add_origins(&origins, &work->data.found);
    if (!api_append_columns(out, &origins) || !api_append_text(out, ",\"features\":["))
        return NULL;
    for (size_t first = 0; first < total; first += block)
        if (!append_feature_block(work, model, first, total - first < block ? total - first : block, out))
            return NULL;
    return api_append_text(out, "]}\n") ? out : NULL;
}

static bool commit(fit *work) {
    if (!enter_stage(work, "storing", STORED_AT, STORED_AT))
        return false;
    if (work->job && !job_commit(&work->app->jobs, work->job))
        return API_FAIL(&work->scope.fault, 503, "cancelled", "", "cancelled");
    work->scope.progress = NULL;
    return true;
}

static bool publish(fit *work, held_model *held) {
    catalog *shelf = &work->app->shelf;
    if (!enter_stage(work, "storing", STORING_FROM, STORED_AT))
        return false;
    draft_file draft;
    bool ready = catalog_draft(shelf, &work->scope, held, &draft) && commit(work);
    bool published = ready && catalog_publish(shelf, work->key.name, held, &draft, &work->scope.fault);
    draft_discard(&draft);
    return published;
}

/* `features` is from write_features, or NULL. */
static bool write_outcome(fit *work, const held_model *held, api_buffer *features) {
    const api_model model = model_named(held, "");
    api_buffer *description = api_buffer_new(&work->scope);
    if (!description || !api_append_description(description, &model, true))
        return false;
    if (features && !api_prepend(features, api_span_of(description)))
        return false;
    if (!api_append_text(description, "}\n"))
        return false;
    if (!work->job) {
        work->reply = features ? features : description;
        api_buffer_trim(work->reply);
        return true;
    }
    if (features) {
        work->result.full = job_text_new(&work->job_facts, features, NULL);
        if (!work->result.full)
            return false;
    }
    work->result.brief = job_text_new(&work->job_facts, description, features ? features_gone : NULL);
    return work->result.brief != NULL;
}

static bool store_and_describe(fit *work, held_model *held) {
    api_buffer *features = NULL;
    if (returns_features(work)) {
        features = write_features(work, held->model);
        if (!features)
            return false;
    }
    if (!publish(work, held))
        return false;
    work->key = held->key;
    if (write_outcome(work, held, features))
        return true;
    job_text_release(work->result.full);
    work->result.full = NULL;
    catalog_withdraw(&work->app->shelf, &held->key);
    return false;
}

bool fitting_run(fit *work) {
    api_json_account outer = api_json_enter(&work->scope);
    held_model *held = fit_model(work);
    bool succeeded = held && store_and_describe(work, held);
    model_release(held);
    api_json_leave(outer);
    explain_cancellation(work->app, &work->scope.fault);
    return succeeded;
}
