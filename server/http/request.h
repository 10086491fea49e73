/* One request, from its headers to its reply. Only one thread uses it at a time. */
#pragma once

#include <microhttpd.h>

#include "api/wire/inference.h"
#include "server/http/route.h"

enum { REQUEST_ID_SIZE = 129, TARGET_HOST_SIZE = 264, MOST_HEADERS = 4 };

#define JSON_TYPE "application/json"

struct request {
    service *app;
    struct MHD_Connection *connection;
    const char *method, *path;
    char target_host[TARGET_HOST_SIZE]; /* of a target in absolute form, which then stands for Host */
    const char *allowed_origin;         /* of a page that --allow-origin lets in; else NULL */
    int socket;
    const route *routes, *route; /* the table, and the row that matched; NULL if none did */
    char id[REQUEST_ID_SIZE];
    char name[API_NAME_SIZE]; /* the path's {name} or {id} */
    uint64_t version;         /* the path's {version}; 0 for the newest */
    double started, next_client_check;

    api_scope scope;
    api_options options;
    api_buffer *body;
    size_t declared, received;
    held_model *model;              /* on routes that take one */
    char warning[API_WARNING_SIZE]; /* about the version that was found, or empty */
    api_findings found;             /* in a projection's body */
    api_inference batch;            /* a projection's input, once it is read */

    pool_task task;
    bool dispatched;
    /* A handler on a worker may set this to pass the request on. It then must see to request_resume. */
    void (*follow_up)(request *req);
    void *follow_up_state;

    /* The reply, unless the scope has a fault. */
    unsigned status;
    const char *content_type;
    api_span content;
    job_text *shared_content; /* what `content` is in, if that is not the scope */
    size_t header_count;
    struct {
        const char *name;
        char value[API_WARNINGS_SIZE];
    } headers[MOST_HEADERS];
};

/* NULL if the request has no such header. */
const char *request_header(const request *req, const char *name);
/* Gives a suspended request back to its network thread. It must not be touched afterwards. */
void request_resume(request *req);
/* Whether its client has left or the daemon is stopping. For a suspended request, from one thread at a time.
 */
bool request_is_abandoned(request *req);
/* Work that was cancelled because the daemon is stopping says so. */
void explain_cancellation(const service *app, api_fault *fault);
/* The request's model, with its warning. */
api_model request_model(const request *req);
/* The 503 for a full queue or a daemon that is stopping. Returns false. */
bool refuse_busy(const service *app, api_fault *fault);

/* Values must be ours, not the client's. */
__attribute__((format(printf, 3, 4))) void reply_header(request *req, const char *name, const char *format,
                                                        ...);
void reply_version(request *req, unsigned long long version);
/* The buffer must be the request's own. */
void reply_with(request *req, unsigned status, const char *content_type, const api_buffer *content);
/* Takes over `value`. */
void reply_json(request *req, unsigned status, json_t *value);
/* `text` must outlive the request. */
void reply_static(request *req, unsigned status, const char *content_type, api_span text);
/* Queues the reply or the fault, logs it and counts it. */
enum MHD_Result reply_send(request *req);
