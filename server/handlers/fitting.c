#include "server/handlers/fitting.h"

#include "api/wire/fitting.h"
#include "api/wire/projection.h"

/* Where the stages after the library's fit begin in a job's progress. */
#define FEATURES_FROM 0.9
#define STORING_FROM 0.98
#define STORED_AT 0.99

static const char features_gone[] =
    "the training features are no longer held; send the matrices to the model's transform route to get them";

static bool returns_features(const fit *work) {
    return work->options.return_features == API_YES;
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

bool fitting_admit(fit *work) {
    api_scope *scope = &work->scope;
    scope->workers = lane_workers(work->app, LANE_FIT);
    scope->progress = report_progress;
    scope->progress_state = work;
    return api_admit_fit(scope, &work->options, &work->data);
}

static held_model *fit_model(fit *work) {
    if (!enter_stage(work, NULL, 0, returns_features(work) ? FEATURES_FROM : STORING_FROM))
        return NULL;
    mnpca_model *model = api_fit(&work->scope, &work->options, &work->data);
    if (!model)
        return NULL;
    if (work->data.test.matrices.count && !(enter_stage(work, "features", work->to, work->to) &&
                                            api_score_test(&work->scope, model, &work->data.test))) {
        mnpca_model_free(model);
        return NULL;
    }
    return model_hold(&work->scope, model);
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
    size_t total = work->data.matrices.count, block = API_FEATURE_BLOCK_BYTES / (size * sizeof(double)) + 1;
    double room = api_features_text_bytes(&work->data, (double)rows, (double)size);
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
