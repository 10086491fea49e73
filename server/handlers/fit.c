/* A fit is decoded and checked on a bulk worker, then queued for a fit worker. A waiting client's request
 * goes along with it; otherwise a job does, and the request is answered at once. */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#include "api/wire/preview.h"
#include "server/handlers/fitting.h"
#include "server/handlers/handlers.h"
#include "server/http/preferences.h"
#include "server/system/log.h"
#include "server/system/machine.h"

static void free_fit(fit *work) {
    api_options_free(&work->options);
    api_training_free(&work->data);
    api_scope_clear(&work->scope);
    free(work);
    malloc_trim(0);
}

/* Frees the fit, and only then tells the job or the waiting request, whose client may send the next at once.
 */
static void conclude(fit *work) {
    service *app = work->app;
    request *waiting = work->waiting;
    if (waiting) {
        waiting->scope.fault = work->scope.fault;
        if (!work->scope.fault.status)
            reply_created(waiting, &work->key, api_buffer_move(work->reply, &waiting->scope));
        free_fit(work);
        request_resume(waiting);
        return;
    }
    job *own = work->job;
    const job_result result = work->result;
    const api_fault fault = work->scope.fault;
    job_detach(&app->jobs, own);
    free_fit(work);
    job_finish(&app->jobs, own, result, &fault);
    app->in_flight--;
}

static fit_outcome outcome_of(const api_fault *fault) {
    if (!fault->status)
        return FIT_SUCCEEDED;
    if (strcmp(fault->code, "cancelled") == 0 || strcmp(fault->code, "draining") == 0)
        return FIT_CANCELLED;
    return FIT_FAILED;
}

static void run_fit(void *owner) {
    static const char *const events[FIT_OUTCOMES] = {"fit_succeeded", "fit_failed", "fit_cancelled"};
    fit *work = owner;
    double started = monotonic_time();
    fitting_run(work);
    double seconds = monotonic_time() - started;
    fit_outcome outcome = outcome_of(&work->scope.fault);
    metrics_count_fit(&work->app->counters, outcome, seconds);
    LOG(LOG_INFO, events[outcome], TEXT_FIELD("id", work->request_id), TEXT_FIELD("model", work->key.name),
        NUMBER_FIELD("version", work->key.version), NUMBER_FIELD("samples", work->data.matrices.count),
        NUMBER_FIELD("ms", round(seconds * 1e3)), TEXT_FIELD("code", work->scope.fault.code));
    conclude(work);
}

static void choose_name(fit *work) {
    char suffix[13];
    random_hex(suffix, sizeof suffix);
    if (*work->options.name)
        snprintf(work->key.name, sizeof work->key.name, "%s", work->options.name);
    else
        snprintf(work->key.name, sizeof work->key.name, "model-%s", suffix);
}

static bool prepare(fit *work, request *req) {
    work->options = req->options;
    req->options = (api_options){0};
    api_span body = api_span_of(api_buffer_move(req->body, &work->scope));
    req->body = NULL;
    api_json_account outer = api_json_enter(&work->scope);
    bool decoded =
        api_read_training((api_reading){.scope = &work->scope, .options = &work->options}, body, &work->data);
    api_json_leave(outer);
    if (!decoded || !catalog_check_writable(&work->app->shelf, &work->scope.fault))
        return false;
    choose_name(work);
    memcpy(work->request_id, req->id, sizeof req->id);
    return fitting_admit(work);
}

/* If the queue is full, it concludes the fit with that fault. */
static bool submit(fit *work) {
    if (pool_submit(work->app->pools[LANE_FIT], &work->task))
        return true;
    refuse_busy(work->app, &work->scope.fault);
    conclude(work);
    return false;
}

static void queue_with_request(request *req) {
    submit(req->follow_up_state);
}

/* The reply's room comes first, so that no failure leaves a fit running that nobody was told of. */
static void queue_with_job(request *req, fit *work) {
    api_buffer *out = api_buffer_sized(&req->scope, JOB_TEXT_SIZE);
    if (out)
        work->job = job_open(&req->app->jobs, &work->task, &work->job_facts, &req->scope.fault);
    if (!out || !work->job) {
        free_fit(work);
        return;
    }
    req->app->in_flight++;
    out->size = job_format(&work->job_facts, out->data);
    reply_header(req, "Location", "/v1/jobs/%s", work->job_facts.id);
    reply_header(req, "Preference-Applied", "respond-async");
    if (submit(work))
        reply_with(req, 202, JSON_TYPE, out);
    else
        refuse_busy(req->app, &req->scope.fault);
}

void handle_fit(request *req) {
    fit *work = malloc(sizeof *work);
    if (!work) {
        (void)API_NO_MEMORY(&req->scope.fault);
        return;
    }
    *work = (fit){.app = req->app,
                  .task = {.run = run_fit, .owner = work},
                  .scope = {.limits = req->scope.limits,
                            .budget = req->scope.budget,
                            .workers = req->scope.workers,
                            .progress = req->scope.progress,
                            .progress_state = req->scope.progress_state}};
    if (!prepare(work, req)) {
        req->scope.fault = work->scope.fault;
        free_fit(work);
    } else if (prefers_async(req)) {
        queue_with_job(req, work);
    } else {
        work->waiting = req;
        req->follow_up = queue_with_request;
        req->follow_up_state = work;
    }
}

void handle_preview(request *req) {
    api_training data = {0};
    const json_t *examples = req->options.examples;
    api_buffer *out = NULL;
    if (api_read_training((api_reading){.scope = &req->scope, .options = &req->options},
                          api_span_of(req->body), &data))
        out = api_buffer_new(&req->scope);
    if (out && api_append_preview(out, &data, examples))
        reply_with(req, 200, JSON_TYPE, out);
    api_training_free(&data);
}

static void reply_with_job(request *req, bool found, const job_view *view) {
    req->shared_content = view->shared;
    if (found)
        reply_static(req, 200, JSON_TYPE, view->text);
}

void handle_job(request *req) {
    job_view view = {0};
    bool found = jobs_describe(&req->app->jobs, req->name, &req->scope, &view);
    reply_with_job(req, found, &view);
}

void handle_delete_job(request *req) {
    job_view view = {0};
    bool found = jobs_delete(&req->app->jobs, req->name, &req->scope, &view);
    reply_with_job(req, found, &view);
}
