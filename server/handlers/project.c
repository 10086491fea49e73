/* Projection, its inverse, prediction and held-out results, through /v1 and through the Open Inference
 * Protocol. */
#include <strings.h>

#include "api/codecs/body.h"
#include "api/wire/held_out.h"
#include "api/wire/inverse.h"
#include "api/wire/projection.h"
#include "server/handlers/handlers.h"
#include "server/http/preferences.h"

static api_results results_for(const request *req) {
    return api_results_for(&req->options, &req->found);
}

/* `shape` must outlive the result. */
static api_reading reading_for(request *req, size_t shape[2]) {
    shape[0] = mnpca_input_size(req->model->model, MNPCA_LEFT);
    shape[1] = mnpca_input_size(req->model->model, MNPCA_RIGHT);
    return (api_reading){.scope = &req->scope,
                         .options = &req->options,
                         .found = &req->found,
                         .model_shape = shape,
                         .model = req->model->model};
}

static const char *const reply_types[] = {JSON_TYPE, "text/csv", "application/x-npy"};

bool read_transform(request *req) {
    size_t shape[2];
    api_reading reading = reading_for(req, shape);
    return api_read_matrices(&reading, api_span_of(req->body), &req->batch.matrices);
}

static void reply_with_results(request *req, const api_results *results) {
    const api_model model = request_model(req);
    size_t last = api_is_one_array(results) ? API_AS_NPY : API_AS_CSV;
    api_reply_format format = (api_reply_format)preferred_type(req, reply_types, last + 1);
    api_buffer *out = api_buffer_new(&req->scope);
    if (!out || !api_append_results(out, format, &model, results))
        return;
    char warning[API_WARNINGS_SIZE];
    api_join_warnings(&model, results, warning);
    reply_version(req, req->model->key.version);
    if (*warning)
        reply_header(req, "MNPCA-Warning", "%s", warning);
    reply_with(req, 200, reply_types[format], out);
}

static void answer_with(request *req, api_answerer answer) {
    api_results results = results_for(req);
    if (answer(&req->scope, req->model->model, &req->options, &req->batch.matrices, &results)) {
        req->app->counters.projected += results.count;
        reply_with_results(req, &results);
    }
    api_results_free(&results);
}

void handle_transform(request *req) {
    answer_with(req, api_answer_transform);
}

bool read_inverse(request *req) {
    const api_model model = request_model(req);
    return api_read_features(&req->scope, &model, &req->options, api_span_of(req->body), &req->found,
                             &req->batch.matrices);
}

void handle_inverse(request *req) {
    api_results results = results_for(req);
    if (api_reconstruct(&req->scope, req->model->model, &req->batch.matrices, &results))
        reply_with_results(req, &results);
}

void handle_predict(request *req) {
    answer_with(req, api_answer_predict);
}

void handle_held_out(request *req) {
    api_results results = {0};
    json_t *origins = NULL;
    if (api_load_held_out(&req->scope, req->model->model, &results, &origins))
        reply_with_results(req, &results);
    api_results_free(&results);
    json_decref(origins);
}

bool read_inference(request *req) {
    size_t shape[2];
    api_reading reading = reading_for(req, shape);
    const char *encoding = request_header(req, "Content-Encoding");
    const api_inference_framing framing = {.header_length =
                                               request_header(req, "Inference-Header-Content-Length"),
                                           .compressed = encoding && strcasecmp(encoding, "identity") != 0};
    return api_read_inference(&reading, api_span_of(req->body), &framing, &req->batch);
}

static void reply_inferred(request *req, const api_results *results) {
    if (!req->batch.id)
        req->batch.id = json_string(req->id);
    if (!api_json_intact(&req->scope.fault))
        return;
    const api_model model = request_model(req);
    size_t json_size = 0;
    api_buffer *out = api_buffer_new(&req->scope);
    if (!out || !api_append_inference(out, &model, &req->batch, results, &json_size))
        return;
    if (json_size)
        reply_header(req, "Inference-Header-Content-Length", "%zu", json_size);
    reply_with(req, 200, json_size ? "application/octet-stream" : JSON_TYPE, out);
}

static bool check_outputs(request *req) {
    for (size_t i = 0; i < req->batch.output_count; i++) {
        const api_output_row *row = &api_outputs[req->batch.outputs[i].kind];
        if (row->offer(req->model->model, (size_t[2]){0}) < 0)
            return API_BAD(&req->scope, "invalid_request", "outputs",
                           "this model has no output %s; its metadata lists those that it has. method=mnda "
                           "predicts labels or values, and novelty=true adds novelty",
                           row->name);
    }
    return true;
}

static bool infer(request *req, api_results *results) {
    api_scope *scope = &req->scope;
    const mnpca_model *model = req->model->model;
    const mnpca_matrices *matrices = &req->batch.matrices;
    bool is_done = api_inference_needs(&req->batch, API_BY_PREDICTION)
                       ? api_predict(scope, model, matrices, 0, true, results)
                       : api_project(scope, model, matrices, results);
    if (!is_done || !api_check_levels(scope, model, results))
        return false;
    req->app->counters.projected += results->count;
    return !api_inference_needs(&req->batch, API_BY_NOVELTY) ||
           api_measure_novelty(scope, model, true, 0, results);
}

void handle_inference(request *req) {
    api_results results = {0};
    if (check_outputs(req) && infer(req, &results))
        reply_inferred(req, &results);
    api_results_free(&results);
}
