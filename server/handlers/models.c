/* Listing, reading, moving and deleting models. */
#include "api/codecs/containers/inflate.h"
#include "api/wire/record.h"
#include "server/handlers/handlers.h"

/* The name's newest version, unless that has just been deleted. */
static bool append_newest(registry *models, const char *name, size_t *count, api_buffer *out) {
    char warning[API_WARNING_SIZE];
    held_model *newest = registry_find(models, name, 0, warning);
    if (!newest)
        return true;
    const api_model model = model_named(newest, warning);
    bool written = api_append(out, ",", *count > 0) && api_append_description(out, &model, false);
    model_release(newest);
    ++*count;
    return written && api_append_text(out, ",\"versions\":") &&
           api_append_json(out, registry_versions(models, name, false)) && api_append_text(out, "}");
}

/* Writes the first name after `last` that has a model. */
static bool next_name(registry *models, const char *last, char name[API_NAME_SIZE]) {
    model_key key = {.version = UINT64_MAX};
    memcpy(key.name, last, API_NAME_SIZE);
    held_model *next = registry_next(models, &key);
    if (!next)
        return false;
    memcpy(name, next->key.name, API_NAME_SIZE);
    model_release(next);
    return true;
}

void handle_list(request *req) {
    registry *models = &req->app->shelf.models;
    size_t limit = req->options.limit[0] ? req->options.limit[0] : API_DEFAULT_PAGE, count = 0;
    if (limit > API_LARGEST_PAGE)
        limit = API_LARGEST_PAGE;
    api_buffer *out = api_buffer_new(&req->scope);
    if (!out || !catalog_sync(&req->app->shelf, NULL, &req->scope.fault))
        return;
    char last[API_NAME_SIZE], name[API_NAME_SIZE];
    memcpy(last, req->options.after, sizeof last);
    api_append_text(out, "{\"models\":[");
    bool more = next_name(models, last, name);
    for (; more && count < limit; more = next_name(models, last, name)) {
        if (!append_newest(models, name, &count, out))
            return;
        memcpy(last, name, sizeof last);
    }
    if (more)
        api_printf(out, "],\"next\":\"/v1/models?limit=%zu&after=%s\"}\n", limit, last);
    else
        api_append_text(out, "]}\n");
    reply_with(req, 200, JSON_TYPE, out);
}

static api_buffer *describe(api_scope *scope, const api_model *model) {
    api_buffer *out = api_buffer_new(scope);
    if (!out || !api_append_description(out, model, true) || !api_append_text(out, "}\n"))
        return NULL;
    return out;
}

void handle_describe(request *req) {
    const api_model model = request_model(req);
    const api_buffer *description = describe(&req->scope, &model);
    if (description)
        reply_with(req, 200, JSON_TYPE, description);
}

void handle_delete(request *req) {
    if (catalog_delete(&req->app->shelf, req->name, req->version, &req->scope))
        reply_static(req, 204, NULL, (api_span){0});
}

void handle_bases(request *req) {
    const api_model model = request_model(req);
    api_buffer *out = api_buffer_new(&req->scope);
    if (out && api_append_bases(out, &model, req->options.kernels == API_YES))
        reply_with(req, 200, JSON_TYPE, out);
}

void handle_sample(request *req) {
    json_t *sample = api_record_sample(&req->scope, req->model->model);
    if (sample || !req->scope.fault.status)
        reply_json(req, 200, sample);
}

void handle_export(request *req) {
    const held_model *held = req->model;
    api_buffer *out = api_buffer_sized(&req->scope, mnpca_encode(held->model, NULL));
    if (!out)
        return;
    mnpca_encode(held->model, out->data);
    unsigned long long version = held->key.version;
    reply_header(req, "Content-Disposition", "attachment; filename=\"%s@%llu.mnpca\"", held->key.name,
                 version);
    reply_version(req, version);
    reply_with(req, 200, "application/octet-stream", out);
}

void reply_created(request *req, const model_key *key, const api_buffer *description) {
    reply_header(req, "Location", "/v1/models/%s/versions/%llu", key->name, (unsigned long long)key->version);
    reply_with(req, 201, JSON_TYPE, description);
}

/* The body is freed once the model is read. */
static held_model *read_body(request *req) {
    api_scope *scope = &req->scope;
    api_span bytes = api_span_of(req->body);
    if (!api_inflate(scope, &bytes))
        return NULL;
    api_keep_only(scope, bytes.data);
    req->body = NULL;
    const mnpca_source file = {.size = bytes.size, .data = bytes.data};
    double needed = 0;
    mnpca_error error;
    if (!api_succeeded(&scope->fault, mnpca_read_memory(&file, &needed, &error), &error))
        return NULL;
    held_model *held = model_read(scope, &file, needed);
    api_keep_only(scope, NULL);
    return held;
}

static void publish_import(request *req, held_model *held) {
    catalog *shelf = &req->app->shelf;
    draft_file draft;
    bool published = catalog_draft(shelf, &req->scope, held, &draft);
    if (published)
        published = catalog_publish(shelf, req->name, held, &draft, &req->scope.fault);
    draft_discard(&draft);
    if (!published)
        return;
    const api_model model = model_named(held, "");
    const api_buffer *description = describe(&req->scope, &model);
    if (description)
        reply_created(req, &held->key, description);
    else
        catalog_withdraw(shelf, &held->key);
}

void handle_import(request *req) {
    held_model *held = read_body(req);
    if (held)
        publish_import(req, held);
    model_release(held);
}
