/* A fit is decoded and checked on a bulk worker, then queued for a fit worker. A waiting client's request
 * goes along with it; otherwise a job does, and the request is answered at once. */
#include <malloc.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "api/codecs/body.h"
#include "api/wire/features.h"
#include "api/wire/note.h"
#include "server/handlers/handlers.h"
#include "server/system/log.h"
#include "server/system/machine.h"

typedef struct {
    service *app;
    pool_task task;
    api_scope scope;
    api_options options;
    mnpca_matrices matrices;
    api_classes classes;
    mnpca_context *context;
    size_t working_bytes;
    model_key key;
    char request_id[REQUEST_ID_SIZE];
    request *waiting;
    int client; /* the waiting request's socket */
    job *job;
} fit;

static void free_fit(fit *work) {
    api_options_free(&work->options);
    json_decref(work->classes.names);
    mnpca_context_free(work->context);
    api_scope_clear(&work->scope);
    free(work);
    malloc_trim(0);
}

/* libmicrohttpd does not watch a suspended connection. Short fits are left alone, since a client that only
 * closed its sending side looks the same. */
static bool client_has_left(const fit *work) {
    return monotonic_time() - work->waiting->started > 1 &&
           poll(&(struct pollfd){.fd = work->client, .events = POLLRDHUP}, 1, 0) > 0;
}

static bool report_progress(void *state, const char *stage, double done) {
    fit *work = state;
    /* Storing the model is still to come when the library is done. */
    bool wanted = work->job
                      ? job_progress(&work->app->jobs, work->job, done < 1 ? stage : "storing", 0.99 * done)
                      : !client_has_left(work);
    return wanted && work->app->phase != STOPPING;
}

static api_buffer *training_features(fit *work, const mnpca_model *model) {
    api_buffer *member = api_buffer_new(&work->scope);
    api_features features;
    if (!member || work->options.return_features != API_YES)
        return member;
    bool written = api_project(&work->scope, work->context, model, &work->matrices,
                               work->options.flatten == API_YES, &features) &&
                   api_append_text(member, ",\"features\":") &&
                   api_append_array(member, features.values, features.shape, features.rank);
    return written ? member : NULL;
}

/* The description, or NULL with the fault set. */
static api_buffer *fit_and_publish(fit *work) {
    api_scope *scope = &work->scope;
    mnpca_model *model = NULL;
    mnpca_error error;
    mnpca_status status =
        mnpca_fit(work->context, &work->matrices, work->classes.classes, work->options.fit, &model, &error);
    api_refund(scope, work->working_bytes);
    if (status == MNPCA_CANCELLED && work->app->phase == STOPPING)
        refuse_busy(work->app, &scope->fault);
    mnpca_context_set_progress(work->context, NULL, NULL);
    const api_buffer *features = NULL;
    if (api_succeeded(&scope->fault, status, &error) &&
        api_write_note(scope, model, &work->matrices, work->classes.classes ? &work->classes : NULL))
        features = training_features(work, model);
    api_buffer *description = features ? api_buffer_new(scope) : NULL;
    if (!description) {
        mnpca_model_free(model);
        return NULL;
    }
    return publish_and_describe(work->app, model, &work->key, api_span_of(features), description)
               ? description
               : NULL;
}

/* Hands the outcome to the job or the waiting request, and frees the fit. */
static void conclude(fit *work, api_buffer *description) {
    service *app = work->app;
    request *waiting = work->waiting;
    if (work->job) {
        api_keep_only(&work->scope, description ? description->data : NULL);
        job_finish(&app->jobs, work->job, description, &work->scope.fault);
    } else if (description) {
        reply_created(waiting, &work->key, api_buffer_move(description, &waiting->scope));
    } else {
        waiting->scope.fault = work->scope.fault;
    }
    free_fit(work);
    if (waiting)
        request_resume(waiting);
    else
        app->in_flight--;
}

static void run_fit(void *owner) {
    fit *work = owner;
    double started = monotonic_time();
    api_buffer *description = fit_and_publish(work);
    const api_fault *fault = &work->scope.fault;
    bool cancelled = strcmp(fault->code, "cancelled") == 0 || strcmp(fault->code, "draining") == 0;
    double seconds = monotonic_time() - started;
    metrics_count_fit(&work->app->counters,
                      description ? FIT_SUCCEEDED
                      : cancelled ? FIT_CANCELLED
                                  : FIT_FAILED,
                      seconds);
    LOG(LOG_INFO,
        description ? "fit_succeeded"
        : cancelled ? "fit_cancelled"
                    : "fit_failed",
        TEXT_FIELD("id", work->request_id), TEXT_FIELD("model", work->key.name),
        NUMBER_FIELD("version", work->key.version), NUMBER_FIELD("samples", work->matrices.count),
        NUMBER_FIELD("ms", round(seconds * 1e3)), TEXT_FIELD("code", fault->code));
    conclude(work, description);
}

/* The memory is set aside now, so that a fit that was accepted does not fail for it later. */
static bool reserve_memory(fit *work) {
    api_scope *scope = &work->scope;
    work->context = mnpca_context_new();
    if (!work->context)
        return API_NO_MEMORY(&scope->fault);
    mnpca_context_set_parallel(work->context, pool_parallel, work->app->pools[LANE_FIT], work->app->threads);
    mnpca_context_set_progress(work->context, report_progress, work);
    double bytes = 0, basis[2];
    mnpca_error error;
    if (!api_succeeded(&scope->fault,
                       mnpca_fit_memory(work->context, &work->matrices, work->classes.classes,
                                        work->options.fit, &bytes, &error),
                       &error))
        return false;
    const char *remedy = mnpca_get(work->options.fit, MNPCA_MAX_BASIS, basis)
                             ? "lower max_basis (the need grows with its square)"
                             : "send fewer or smaller matrices, lower rank or max_basis";
    if (!api_charge(scope, bytes, "this fit", remedy))
        return false;
    work->working_bytes = (size_t)bytes;
    return true;
}

static bool prepare(fit *work, request *req) {
    work->options = req->options;
    req->options = (api_options){0};
    api_span body = api_span_of(api_buffer_move(req->body, &work->scope));
    req->body = NULL;
    if (!api_read_matrices(&work->scope, body, &work->options, NULL, &work->matrices) ||
        (work->options.labels &&
         !api_classify(&work->scope, work->options.labels, work->matrices.count, &work->classes)))
        return false;
    char suffix[13];
    random_hex(suffix, sizeof suffix);
    snprintf(work->key.name, sizeof work->key.name, "%s%s",
             *work->options.name ? work->options.name : "model-", *work->options.name ? "" : suffix);
    memcpy(work->request_id, req->id, sizeof req->id);
    return reserve_memory(work);
}

static bool submit(fit *work, api_fault *fault) {
    service *app = work->app;
    if (pool_submit(app->pools[LANE_FIT], &work->task))
        return true;
    refuse_busy(app, &work->scope.fault);
    *fault = work->scope.fault;
    conclude(work, NULL);
    return false;
}

static void queue_with_request(request *req) {
    submit(req->follow_up_state, &(api_fault){0});
}

static void queue_with_job(request *req, fit *work) {
    char id[JOB_ID_SIZE];
    api_buffer *out = api_buffer_new(&req->scope);
    work->job = out ? job_open(&req->app->jobs, &work->task, id, &req->scope.fault) : NULL;
    if (!work->job) {
        free_fit(work);
        return;
    }
    req->app->in_flight++;
    /* Described before it is queued, so that a failure here leaves no fit running. */
    if (!jobs_describe(&req->app->jobs, id, out)) {
        work->scope.fault = req->scope.fault;
        conclude(work, NULL);
    } else if (submit(work, &req->scope.fault)) {
        reply_header(req, "Location", "/v1/jobs/%s", id);
        reply_header(req, "Preference-Applied", "respond-async");
        reply_with(req, 202, JSON_TYPE, out);
    }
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
                            .parallel = req->scope.parallel,
                            .parallel_state = req->scope.parallel_state}};
    const char *preference = request_header(req, "Prefer");
    if (!prepare(work, req)) {
        req->scope.fault = work->scope.fault;
        free_fit(work);
    } else if (preference && strcasestr(preference, "respond-async")) {
        queue_with_job(req, work);
    } else {
        work->waiting = req;
        work->client =
            MHD_get_connection_info(req->connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        req->follow_up = queue_with_request;
        req->follow_up_state = work;
    }
}

void handle_job(request *req) {
    api_buffer *out = api_buffer_new(&req->scope);
    if (out && jobs_describe(&req->app->jobs, req->name, out))
        reply_with(req, 200, JSON_TYPE, out);
}

void handle_cancel(request *req) {
    if (jobs_cancel(&req->app->jobs, req->name, &req->scope))
        handle_job(req);
}
