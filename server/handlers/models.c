/* Listing, reading, moving and deleting models. */
#include "api/codecs/formats.h"
#include "api/wire/note.h"
#include "server/handlers/handlers.h"

static json_t *with_versions(service *app, const held_model *held, bool with_tuning) {
    const api_model model = model_named(held);
    json_t *description = api_description(&model, with_tuning);
    json_object_set_new(description, "versions", registry_versions(&app->shelf.models, model.name, false));
    return description;
}

/* Each name once, as its newest version. */
void handle_list(request *req) {
    registry *models = &req->app->shelf.models;
    size_t limit = req->options.limit[0] ? req->options.limit[0] : API_DEFAULT_PAGE, count = 0;
    limit = limit < API_LARGEST_PAGE ? limit : API_LARGEST_PAGE;
    model_key last = {.version = UINT64_MAX};
    memcpy(last.name, req->options.after, sizeof last.name);
    api_buffer *out = api_buffer_new(&req->scope);
    bool written = out && catalog_sync(&req->app->shelf, NULL, &req->scope.fault) &&
                   api_append_text(out, "{\"models\":[");
    held_model *next = NULL;
    while (written && (next = registry_next(models, &last)) && count < limit) {
        memcpy(last.name, next->key.name, sizeof last.name);
        held_model *newest = registry_find(models, last.name, 0);
        written = !newest || (api_append(out, ",", count++ > 0) &&
                              api_append_json(out, with_versions(req->app, newest, false)));
        model_release(newest);
        model_release(next);
        next = NULL;
    }
    if (written &&
        (next ? api_printf(out, "],\"next\":\"/v1/models?limit=%zu&after=%s\"}\n", limit, last.name)
              : api_append_text(out, "]}\n")))
        reply_with(req, 200, JSON_TYPE, out);
    model_release(next);
}

void handle_describe(request *req) {
    const api_model model = model_named(req->model);
    reply_json(req, 200, api_description(&model, true));
}

void handle_delete(request *req) {
    if (catalog_delete(&req->app->shelf, req->name, req->version, &req->scope))
        reply_static(req, 204, NULL, (api_span){0});
}

void handle_bases(request *req) {
    const api_model model = model_named(req->model);
    api_buffer *out = api_buffer_new(&req->scope);
    if (out && api_append_bases(out, &model, req->options.kernels == API_YES))
        reply_with(req, 200, JSON_TYPE, out);
}

void handle_sample(request *req) {
    json_t *sample = api_note_sample(&req->scope, req->model->model);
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
    reply_header(req, "MNPCA-Version", "%llu", version);
    reply_with(req, 200, "application/octet-stream", out);
}

bool publish_and_describe(service *app, mnpca_model *model, model_key *key, api_span extra, api_buffer *out) {
    held_model *held = catalog_publish(&app->shelf, out->scope, key->name, model);
    if (!held)
        return false;
    *key = held->key;
    const api_model named = model_named(held);
    bool described = api_append_open_object(out, api_description(&named, true)) &&
                     api_append(out, extra.data, extra.size) && api_append_text(out, "}\n");
    model_release(held);
    if (!described)
        catalog_withdraw(&app->shelf, key);
    return described;
}

void reply_created(request *req, const model_key *key, const api_buffer *description) {
    reply_header(req, "Location", "/v1/models/%s/versions/%llu", key->name, (unsigned long long)key->version);
    reply_with(req, 201, JSON_TYPE, description);
}

void handle_import(request *req) {
    api_scope *scope = &req->scope;
    api_span file = api_span_of(req->body);
    mnpca_model *model = NULL;
    mnpca_error error;
    /* A loaded model holds its basis twice: as stored, and packed for projection. */
    if (!api_inflate(scope, &file) || !api_charge(scope, 2.0 * (double)file.size, "the model", ""))
        return;
    mnpca_status status = mnpca_decode(file.data, file.size, &model, &error);
    api_scope_clear(scope);
    req->body = NULL;
    api_buffer *out = api_succeeded(&scope->fault, status, &error) ? api_buffer_new(scope) : NULL;
    model_key key = {0};
    memcpy(key.name, req->name, sizeof key.name);
    if (!out)
        mnpca_model_free(model);
    else if (publish_and_describe(req->app, model, &key, (api_span){0}, out))
        reply_created(req, &key, out);
}
