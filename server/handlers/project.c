/* Projection, through /v1 and through the Open Inference Protocol. */
#include <stdlib.h>
#include <strings.h>

#include "api/codecs/body.h"
#include "api/codecs/formats.h"
#include "api/wire/inference.h"
#include "server/handlers/handlers.h"

enum { TINY_BODY = 32 << 10 };
#define TINY_FLOPS 8e6

bool is_tiny_projection(const request *req) {
    const mnpca_model *model = req->model->model;
    api_span body = api_span_of(req->body);
    /* Only formats that cannot expand. A cell takes a byte or more, which bounds the count. */
    bool text = api_starts_as_ascii(body) && !api_is_multipart(body);
    if (body.size > TINY_BODY || !(text || api_starts_with(body, "\x93NUMPY", 6)) ||
        request_header(req, "Content-Encoding"))
        return false;
    double rows = (double)mnpca_input_size(model, MNPCA_LEFT),
           cols = (double)mnpca_input_size(model, MNPCA_RIGHT);
    double d1 = (double)mnpca_output_size(model, MNPCA_LEFT),
           d2 = (double)mnpca_output_size(model, MNPCA_RIGHT);
    double rank[2] = {rows};
    mnpca_get(mnpca_model_options(model), MNPCA_RANK, rank);
    double flops = 3 * rows * cols * fmin(rows, cols) + 1000 * d1 * d2 +
                   2 * rank[0] * (double)mnpca_basis_size(model, MNPCA_RIGHT) * (rows + cols + d1 + d2 + 30);
    return flops * (double)body.size / (rows * cols) <= TINY_FLOPS;
}

static bool project(request *req, const mnpca_matrices *matrices, bool flatten, api_features *features) {
    if (!api_project(&req->scope, req->app->projecting, req->model->model, matrices, flatten, features))
        return false;
    req->app->counters.projected += matrices->count;
    return true;
}

static void input_shape(const request *req, size_t shape[2]) {
    shape[0] = mnpca_input_size(req->model->model, MNPCA_LEFT);
    shape[1] = mnpca_input_size(req->model->model, MNPCA_RIGHT);
}

typedef enum { AS_JSON, AS_NPY, AS_CSV } reply_format;

static const char *const reply_types[] = {JSON_TYPE, "application/x-npy", "text/csv", NULL};

/* The type with the highest quality, the earliest on a tie; JSON if Accept names none of ours. */
static reply_format choose_format(const char *accept) {
    reply_format chosen = AS_JSON;
    double best = 0;
    for (const char *item = accept; item && *item; item += strspn(item, ",")) {
        size_t length = strcspn(item, ","), index = 0;
        const char *weight = memmem(item, length, "q=", 2);
        double quality = weight ? strtod(weight + 2, NULL) : 1;
        if (quality > best &&
            api_is_one_of(api_trim((api_span){(char *)item, strcspn(item, ",;")}), reply_types, &index)) {
            best = quality;
            chosen = (reply_format)index;
        }
        item += length;
    }
    return chosen;
}

void handle_transform(request *req) {
    size_t shape[2];
    input_shape(req, shape);
    mnpca_matrices matrices;
    api_features features;
    if (!api_read_matrices(&req->scope, api_span_of(req->body), &req->options, shape, &matrices) ||
        !project(req, &matrices, req->options.flatten == API_YES, &features))
        return;
    const api_model model = model_named(req->model);
    features.shown_inputs = req->options.return_inputs[0];
    reply_format format = choose_format(request_header(req, "Accept"));
    api_buffer *out = api_buffer_new(&req->scope);
    if (!out || !(format == AS_JSON  ? api_append_features_json(out, &model, &features)
                  : format == AS_NPY ? api_append_features_npy(out, &features)
                                     : api_append_features_csv(out, &features)))
        return;
    reply_header(req, "MNPCA-Version", "%llu", (unsigned long long)model.version);
    if (*features.warning)
        reply_header(req, "MNPCA-Warning", "%s", features.warning);
    reply_with(req, 200, reply_types[format], out);
}

static void answer_inference(request *req, api_inference *inference) {
    api_features features;
    if (!project(req, &inference->matrices, false, &features))
        return;
    if (!inference->id)
        inference->id = json_string(req->id);
    const api_model model = model_named(req->model);
    size_t json_size = 0;
    api_buffer *out = api_json_intact(&req->scope.fault) ? api_buffer_new(&req->scope) : NULL;
    if (!out || !api_append_inference(out, &model, inference, &features, &json_size))
        return;
    if (json_size)
        reply_header(req, "Inference-Header-Content-Length", "%zu", json_size);
    reply_with(req, 200, json_size ? "application/octet-stream" : JSON_TYPE, out);
}

void handle_infer(request *req) {
    size_t shape[2];
    input_shape(req, shape);
    const char *encoding = request_header(req, "Content-Encoding");
    const api_inference_framing framing = {request_header(req, "Inference-Header-Content-Length"),
                                           encoding && strcasecmp(encoding, "identity") != 0};
    api_inference inference = {0};
    if (api_read_inference(&req->scope, api_span_of(req->body), &framing, shape, &inference))
        answer_inference(req, &inference);
    json_decref(inference.id);
}
