#include "server/http/routes.h"

#include <stdio.h>

#include "server/handlers/handlers.h"

/* A model's routes serve both its newest version and a numbered one. */
#define BOTH(method, prefix, suffix, ...)                                                                    \
    {method, prefix "/models/{name}" suffix, __VA_ARGS__}, {                                                 \
        method, prefix "/models/{name}/versions/{version}" suffix, __VA_ARGS__                               \
    }

enum { HEALTH = ROUTE_PROBE | ROUTE_DRAINING | ROUTE_ANY_HOST, PROJECTION = ROUTE_MODEL | ROUTE_BODY };

const route route_table[] = {
    BOTH("POST", "/v1", "/transform", ACCESS_READ, LANE_PROJECT, PROJECTION, API_TRANSFORM, handle_transform),
    BOTH("POST", "/v2", "/infer", ACCESS_READ, LANE_PROJECT, PROJECTION, 0, handle_infer),
    {"POST", "/v1/models", ACCESS_WRITE, LANE_BULK, ROUTE_BODY, API_FIT, handle_fit},
    {"GET", "/v1/models", ACCESS_READ, LANE_CHORE, 0, API_LIST, handle_list},
    BOTH("GET", "/v1", "", ACCESS_READ, LANE_CHORE, ROUTE_MODEL, 0, handle_describe),
    BOTH("DELETE", "/v1", "", ACCESS_WRITE, LANE_CHORE, 0, 0, handle_delete),
    BOTH("GET", "/v1", "/bases", ACCESS_READ, LANE_BULK, ROUTE_MODEL, API_BASES, handle_bases),
    BOTH("GET", "/v1", "/sample", ACCESS_READ, LANE_CHORE, ROUTE_MODEL, 0, handle_sample),
    BOTH("GET", "/v1", "/export", ACCESS_READ, LANE_BULK, ROUTE_MODEL, 0, handle_export),
    {"POST", "/v1/models/{name}/import", ACCESS_WRITE, LANE_BULK, ROUTE_BODY, 0, handle_import},
    {"GET", "/v1/jobs/{id}", ACCESS_READ, LANE_CHORE, ROUTE_DRAINING, 0, handle_job},
    {"DELETE", "/v1/jobs/{id}", ACCESS_WRITE, LANE_CHORE, ROUTE_DRAINING, 0, handle_cancel},
    {"GET", "/v2", ACCESS_READ, LANE_INLINE, 0, 0, handle_server_metadata},
    {"GET", "/v2/health/live", ACCESS_OPEN, LANE_INLINE, HEALTH, 0, handle_live},
    {"GET", "/v2/health/ready", ACCESS_OPEN, LANE_INLINE, HEALTH, 0, handle_ready},
    BOTH("GET", "/v2", "", ACCESS_READ, LANE_INLINE, ROUTE_MODEL, 0, handle_model_metadata),
    BOTH("GET", "/v2", "/ready", ACCESS_READ, LANE_INLINE, ROUTE_MODEL, 0, handle_model_ready),
    BOTH("GET", "/v2", "/config", ACCESS_READ, LANE_INLINE, ROUTE_MODEL, 0, handle_model_config),
    {"POST", "/v2/repository/index", ACCESS_READ, LANE_CHORE, 0, 0, handle_repository_index},
    {"GET", "/healthz", ACCESS_OPEN, LANE_INLINE, HEALTH, 0, handle_live},
    {"GET", "/readyz", ACCESS_OPEN, LANE_INLINE, HEALTH, 0, handle_ready},
    {"GET", "/metrics", ACCESS_READ, LANE_INLINE, ROUTE_PROBE | ROUTE_DRAINING, 0, handle_metrics},
    {"GET", "/openapi.yaml", ACCESS_READ, LANE_INLINE, 0, 0, handle_asset},
    {"GET", "/", ACCESS_OPEN, LANE_INLINE, 0, 0, handle_asset},
    {"GET", "/console/{file}", ACCESS_OPEN, LANE_INLINE, 0, 0, handle_asset},
    {0},
};

_Static_assert(sizeof route_table / sizeof *route_table <= METRIC_ROUTES,
               "the metrics need a row for each route");

/* Captures the path's segments where the pattern has braces. */
static bool matches(const char *pattern, const char *path, api_span captures[2]) {
    size_t count = 0;
    captures[0] = captures[1] = (api_span){0};
    while (*pattern && *path) {
        if (*pattern == '{' && *path != '/') {
            captures[count] = (api_span){(char *)path, strcspn(path, "/")};
            path += captures[count++].size;
            pattern += strcspn(pattern, "/");
        } else if (*pattern++ != *path++) {
            return false;
        }
    }
    return !*pattern && (!*path || strcmp(path, "/") == 0);
}

static bool take_captures(request *req, const api_span captures[2]) {
    api_span name = captures[0], version = captures[1];
    if (!name.data)
        return true;
    snprintf(req->name, sizeof req->name, "%.*s", (int)name.size, name.data);
    bool creates = req->route->handle == handle_import;
    if (name.size >= sizeof req->name || !api_is_name(req->name))
        return API_FAIL(
            &req->scope.fault, creates ? 400 : 404, creates ? "invalid_name" : "not_found",
            creates ? "name" : "",
            "\"%.*s\" is not a name: expected 1 to 64 of A-Za-z0-9._-, starting with a letter or digit",
            api_shown(name), name.data);
    req->version = parse_version(version.data, version.size);
    return !version.data || req->version ||
           API_FAIL(&req->scope.fault, 404, "model_not_found", "",
                    "\"%.*s\" is not a version: expected an integer from 1", api_shown(version),
                    version.data);
}

bool route_match(request *req) {
    const char *method = strcmp(req->method, "HEAD") == 0 ? "GET" : req->method;
    char allowed[48] = "";
    for (const route *candidate = route_table; candidate->method; candidate++) {
        api_span captures[2];
        if (!matches(candidate->pattern, req->path, captures))
            continue;
        if (strcmp(candidate->method, method) == 0) {
            req->route = candidate;
            return take_captures(req, captures);
        }
        size_t used = strlen(allowed);
        snprintf(allowed + used, sizeof allowed - used, "%s%s%s", used ? ", " : "", candidate->method,
                 strcmp(candidate->method, "GET") == 0 ? ", HEAD" : "");
    }
    if (!*allowed)
        return API_FAIL(&req->scope.fault, 404, "not_found", "",
                        "there is no route %.100s; /openapi.yaml lists them", req->path);
    reply_header(req, "Allow", "%s", allowed);
    return API_FAIL(&req->scope.fault, 405, "method_not_allowed", "", "%.100s takes %s, not %.16s", req->path,
                    allowed, req->method);
}
