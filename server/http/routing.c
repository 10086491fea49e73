#include "server/http/routing.h"

#include <stdio.h>
#include <strings.h>

void take_absolute_target(request *req) {
    static const char *const schemes[] = {"http://", "https://"};
    for (size_t i = 0; i < sizeof schemes / sizeof *schemes; i++) {
        size_t skipped = strlen(schemes[i]);
        if (strncasecmp(req->path, schemes[i], skipped) != 0)
            continue;
        const char *host = req->path + skipped;
        size_t length = strcspn(host, "/");
        if (!length || length >= sizeof req->target_host)
            return;
        memcpy(req->target_host, host, length);
        req->path = host[length] ? host + length : "/";
    }
}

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
    *stpncpy(req->name, name.data, name.size < sizeof req->name ? name.size : sizeof req->name - 1) = '\0';
    bool creates = req->route->traits & ROUTE_NAMING;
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
    for (const route *candidate = req->routes; candidate->method; candidate++) {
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
