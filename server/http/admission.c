#include "server/http/admission.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "api/core/numbers.h"
#include "server/http/origins.h"
#include "server/http/routing.h"
#include "server/system/machine.h"

static void assign_id(request *req) {
    static _Thread_local char prefix[13];
    static _Thread_local unsigned long long counter;
    const char *given = request_header(req, "X-Request-Id");
    size_t length =
        given ? strspn(given, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._:=+/@-") : 0;
    if (length && length < sizeof req->id && !given[length]) {
        memcpy(req->id, given, length + 1);
        return;
    }
    if (!*prefix)
        random_hex(prefix, sizeof prefix);
    api_print_count(stpcpy(stpcpy(req->id, prefix), "-"), ++counter, 16);
}

/* Takes a time that depends on the offered token's length alone. */
static bool token_matches(const char *offered, const char secret[TOKEN_SIZE]) {
    size_t length = strnlen(offered, TOKEN_SIZE - 1);
    volatile unsigned char difference = !*secret;
    for (size_t i = 0; i <= length; i++)
        difference |= (unsigned char)(offered[i] ^ secret[i]);
    return !difference;
}

static bool check_token(request *req, access_level needed) {
    const config *settings = &req->app->settings;
    const char *header = request_header(req, "Authorization");
    const char *offered =
        header && strncasecmp(header, "Bearer ", 7) == 0 ? header + 7 + strspn(header + 7, " ") : "";
    bool full = token_matches(offered, settings->token),
         reader = token_matches(offered, settings->read_token);
    if (!full && !reader)
        return API_FAIL(&req->scope.fault, 401, "unauthorized", "", "%s",
                        *offered ? "the bearer token is not valid"
                                 : "a token is needed: send Authorization: Bearer <token>");
    return full || needed != ACCESS_WRITE ||
           API_FAIL(&req->scope.fault, 403, "forbidden", "", "this token may only read and project");
}

static bool check_access(request *req) {
    const config *settings = &req->app->settings;
    access_level needed = req->route ? req->route->access : ACCESS_READ;
    bool guarded = *settings->token || *settings->read_token;
    bool tells_nothing = req->route && req->route->traits & ROUTE_ANY_HOST;
    if (guarded && needed != ACCESS_OPEN && !check_token(req, needed))
        return false;
    if (!guarded && !tells_nothing && !check_origin(req))
        return false;
    return needed != ACCESS_WRITE || !settings->read_only ||
           API_FAIL(&req->scope.fault, 403, "read_only", "",
                    "this replica is read-only; send changes to another");
}

static enum MHD_Result read_argument(void *state, enum MHD_ValueKind kind, const char *name, size_t name_size,
                                     const char *value, size_t value_size) {
    (void)kind;
    request *req = state;
    api_span text = {(char *)(value ? value : ""), value_size};
    return !name_size || api_take_option_text(&req->scope, &req->options, name, text) ? MHD_YES : MHD_NO;
}

/* Only /v1 is strict: probes and inference clients add parameters of their own. */
static bool read_query(request *req) {
    if (strncmp(req->path, "/v1/", 4) != 0)
        return true;
    MHD_get_connection_values_n(req->connection, MHD_GET_ARGUMENT_KIND, read_argument, req);
    return !req->scope.fault.status && api_settle_option_texts(&req->scope, &req->options);
}

static bool check_body(request *req) {
    static const char *const readable[] = {"identity", "gzip", "x-gzip", "deflate", "", NULL};
    const char *encoding = request_header(req, "Content-Encoding");
    if (encoding && !api_is_one_of(api_span_of_text(encoding), readable, NULL))
        return API_BAD(&req->scope, "unsupported_encoding", "",
                       "Content-Encoding is \"%.40s\", expected gzip or deflate", encoding);
    if (req->declared > req->scope.limits->body)
        return api_too_large(&req->scope, "the body");
    if (!(req->route->traits & ROUTE_BODY))
        return true;
    /* Memory is charged as the bytes arrive, so a client that only promises them holds none. */
    if (api_could_charge(&req->scope, (double)req->declared, "the body", "send less at a time"))
        req->body = api_buffer_new(&req->scope);
    return req->body != NULL;
}

bool admit(request *req) {
    assign_id(req);
    const char *length = request_header(req, "Content-Length");
    req->declared = length ? strtoull(length, NULL, 10) : 0;
    take_absolute_target(req);
    req->allowed_origin = allowed_origin(req);
    if (is_preflight(req)) {
        reply_to_preflight(req);
        return true;
    }
    /* A stranger learns that a token is needed, not which routes exist. */
    bool matched = route_match(req);
    api_fault routing = req->scope.fault;
    req->scope.fault = (api_fault){0};
    if (!check_access(req))
        return false;
    req->scope.fault = routing;
    if (!matched)
        return false;
    if (req->app->phase >= DRAINING && !(req->route->traits & ROUTE_DRAINING))
        return refuse_busy(req->app, &req->scope.fault);
    /* Deletes must work when the budget is full, since they are the remedy. */
    req->scope.urgent = req->route->lane != LANE_BULK;
    req->options.operation = req->route->operation;
    return read_query(req) && check_body(req);
}
