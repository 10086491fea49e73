#include "server/http/request.h"

#include <poll.h>
#include <stdarg.h>
#include <stdio.h>

#include "api/core/numbers.h"
#include "server/system/log.h"
#include "server/system/machine.h"

#define CLIENT_CHECK_SECONDS 0.02

const char *request_header(const request *req, const char *name) {
    return MHD_lookup_connection_value(req->connection, MHD_HEADER_KIND, name);
}

void request_resume(request *req) {
    MHD_resume_connection(req->connection);
}

bool refuse_busy(const service *app, api_fault *fault) {
    if (app->phase >= DRAINING)
        return API_FAIL(fault, 503, "draining", "", "the daemon is shutting down; try again");
    return API_FAIL(fault, 503, "queue_full", "", "the queue is full; try again shortly");
}

/* libmicrohttpd does not watch a suspended connection. */
bool request_is_abandoned(request *req) {
    if (req->app->phase == STOPPING)
        return true;
    double now = monotonic_time();
    if (now < req->next_client_check)
        return false;
    if (poll(&(struct pollfd){.fd = req->socket, .events = POLLRDHUP}, 1, 0) > 0)
        return true;
    req->next_client_check = now + CLIENT_CHECK_SECONDS;
    return false;
}

void explain_cancellation(const service *app, api_fault *fault) {
    if (app->phase != STOPPING || strcmp(fault->code, "cancelled") != 0)
        return;
    fault->status = 0;
    refuse_busy(app, fault);
}

api_model request_model(const request *req) {
    return model_named(req->model, req->warning);
}

void reply_version(request *req, unsigned long long version) {
    if (req->header_count == MOST_HEADERS)
        return;
    req->headers[req->header_count].name = "MNPCA-Version";
    api_print_count(req->headers[req->header_count++].value, version, 10);
}

void reply_header(request *req, const char *name, const char *format, ...) {
    if (req->header_count == MOST_HEADERS)
        return;
    va_list arguments;
    va_start(arguments, format);
    req->headers[req->header_count].name = name;
    vsnprintf(req->headers[req->header_count++].value, sizeof req->headers[0].value, format, arguments);
    va_end(arguments);
}

void reply_static(request *req, unsigned status, const char *content_type, api_span text) {
    req->status = status;
    req->content_type = content_type;
    req->content = text;
}

void reply_with(request *req, unsigned status, const char *content_type, const api_buffer *content) {
    reply_static(req, status, content_type, api_span_of(content));
    /* A slow reader should hold no more than its reply. */
    api_keep_only(&req->scope, content->data);
    req->body = NULL;
}

void reply_json(request *req, unsigned status, json_t *value) {
    api_buffer *out = api_buffer_new(&req->scope);
    if (!out) {
        json_decref(value);
        api_json_intact(&req->scope.fault);
    } else if (api_append_json(out, value) && api_append_text(out, "\n")) {
        reply_with(req, status, JSON_TYPE, out);
    }
}

static void record(const request *req) {
    const api_fault *fault = &req->scope.fault;
    double seconds = monotonic_time() - req->started;
    size_t row = req->route ? (size_t)(req->route - req->routes) : METRIC_UNMATCHED;
    metrics_count_request(&req->app->counters, row, req->status, seconds);
    bool routine = req->route && req->route->traits & ROUTE_PROBE;
    log_level level = routine              ? LOG_DEBUG
                      : req->status == 500 ? LOG_ERROR
                      : req->status > 500  ? LOG_WARNING
                                           : LOG_INFO;
    LOG(routine && req->status >= 400 && req->status < 500 ? LOG_INFO : level, "request",
        TEXT_FIELD("id", req->id), TEXT_FIELD("method", req->method), TEXT_FIELD("path", req->path),
        NUMBER_FIELD("status", req->status), NUMBER_FIELD("ms", round(seconds * 1e6) / 1e3),
        TEXT_FIELD("code", fault->code), TEXT_FIELD("error", req->status >= 500 ? fault->message : ""));
}

static bool has_header(const request *req, const char *name) {
    for (size_t i = 0; i < req->header_count; i++)
        if (strcmp(req->headers[i].name, name) == 0)
            return true;
    return false;
}

static bool add_headers(const request *req, struct MHD_Response *response) {
    static const char *const exposed =
        "Inference-Header-Content-Length, Location, MNPCA-Version, MNPCA-Warning, "
        "Preference-Applied, Retry-After, X-Request-Id";
    const char *const fixed[][2] = {{"Content-Type", req->content_type},
                                    {"X-Request-Id", req->id},
                                    {"X-Content-Type-Options", "nosniff"},
                                    {"Access-Control-Allow-Origin", req->allowed_origin},
                                    {"Access-Control-Expose-Headers", req->allowed_origin ? exposed : NULL},
                                    {"Vary", req->app->settings.origins.count ? "Origin" : NULL},
                                    {"Retry-After", req->status == 503 ? "1" : NULL},
                                    {"WWW-Authenticate", req->status == 401 ? "Bearer" : NULL},
                                    {"Connection", req->app->phase != SERVING ? "close" : NULL}};
    bool added = true;
    for (size_t i = 0; i < sizeof fixed / sizeof *fixed; i++)
        added &= !fixed[i][1] || MHD_add_response_header(response, fixed[i][0], fixed[i][1]) == MHD_YES;
    for (size_t i = 0; i < req->header_count && (req->status < 400 || req->status == 405); i++)
        added &= MHD_add_response_header(response, req->headers[i].name, req->headers[i].value) == MHD_YES;
    return added;
}

static struct MHD_Response *build_response(const request *req) {
    char error[API_FAULT_JSON_SIZE];
    const api_fault *fault = &req->scope.fault;
    struct MHD_Response *response =
        fault->status
            ? MHD_create_response_from_buffer(api_fault_json(fault, error), error, MHD_RESPMEM_MUST_COPY)
            : MHD_create_response_from_buffer(req->content.size, req->content.data, MHD_RESPMEM_PERSISTENT);
    if (!response || add_headers(req, response))
        return response;
    MHD_destroy_response(response);
    return NULL;
}

enum MHD_Result reply_send(request *req) {
    if (req->scope.fault.status) {
        req->status = req->scope.fault.status;
        req->content_type = JSON_TYPE;
        api_scope_clear(&req->scope);
        req->body = NULL;
    }
    if (*req->warning && !has_header(req, "MNPCA-Warning"))
        reply_header(req, "MNPCA-Warning", "%s", req->warning);
    /* The work is done and may have changed things, so its answer is worth a second try for memory. */
    struct MHD_Response *response = build_response(req);
    response = response ? response : build_response(req);
    record(req);
    if (!response)
        return MHD_NO;
    enum MHD_Result queued = MHD_queue_response(req->connection, req->status, response);
    MHD_destroy_response(response);
    return queued;
}
