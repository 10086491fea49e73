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
    api_results results = {.flatten = req->options.flatten == API_YES,
                           .shown_inputs = req->options.return_inputs[0]};
    api_add_origins(&results, &req->found);
    return results;
}

static bool check_projected(request *req, api_results *results) {
    req->app->counters.projected += results->count;
    return api_check_levels(&req->scope, req->model->model, results);
}

static bool project(request *req, api_results *results) {
    return api_project(&req->scope, req->model->model, &req->batch.matrices, results) &&
           check_projected(req, results);
}

static bool predict(request *req, bool with_features, api_results *results) {
    return api_predict(&req->scope, req->model->model, &req->batch.matrices, req->options.coverage,
                       with_features, results) &&
           check_projected(req, results);
}

static bool add_novelty(request *req, bool is_shown, api_results *results) {
    double reject = req->options.reject;
    return (!is_shown && reject == 0) ||
           api_measure_novelty(&req->scope, req->model->model, is_shown, reject, results);
}

/* The two routes share their options. */
static bool check_unset(request *req, bool is_set, const char *option, const char *user) {
    return !is_set ||
           API_BAD(&req->scope, "unused_option", option, "%s is for a %s; leave it out here", option, user);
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

typedef enum { AS_JSON, AS_CSV, AS_NPY } reply_format;

static const char *const reply_types[] = {JSON_TYPE, "text/csv", "application/x-npy"};

bool read_transform(request *req) {
    size_t shape[2];
    api_reading reading = reading_for(req, shape);
    return api_read_matrices(&reading, api_span_of(req->body), &req->batch.matrices);
}

static bool append_results(api_buffer *out, reply_format format, const api_model *model,
                           const api_results *results) {
    if (format == AS_NPY)
        return api_append_results_npy(out, results);
    if (format == AS_CSV)
        return api_append_results_csv(out, results);
    return api_append_results_json(out, model, results);
}

static void reply_with_results(request *req, const api_results *results) {
    const api_model model = request_model(req);
    size_t last = api_is_one_array(results) ? AS_NPY : AS_CSV;
    reply_format format = (reply_format)preferred_type(req, reply_types, last + 1);
    api_buffer *out = api_buffer_new(&req->scope);
    if (!out || !append_results(out, format, &model, results))
        return;
    char warning[API_WARNINGS_SIZE];
    api_join_warnings(&model, results, warning);
    reply_header(req, "MNPCA-Version", "%llu", (unsigned long long)req->model->key.version);
    if (*warning)
        reply_header(req, "MNPCA-Warning", "%s", warning);
    reply_with(req, 200, reply_types[format], out);
}

void handle_transform(request *req) {
    api_results results = results_for(req);
    if (!check_unset(req, req->options.reject > 0, "reject", "predict") ||
        !check_unset(req, req->options.coverage > 0, "coverage", "predict"))
        return;
    if (!project(req, &results) || !add_novelty(req, req->options.return_novelty == API_YES, &results))
        return;
    if (req->options.return_error == API_YES && !api_measure_errors(&req->scope, req->model->model, &results))
        return;
    reply_with_results(req, &results);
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
    if (!check_unset(req, req->options.return_error == API_YES, "return_error", "transform"))
        return;
    api_results results = results_for(req);
    if (predict(req, false, &results) && add_novelty(req, req->options.return_novelty == API_YES, &results))
        reply_with_results(req, &results);
    api_results_free(&results);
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

void handle_inference(request *req) {
    api_results results = {0};
    if (!check_outputs(req))
        return;
    bool is_done = api_inference_needs(&req->batch, API_BY_PREDICTION) ? predict(req, true, &results)
                                                                       : project(req, &results);
    if (is_done && add_novelty(req, api_inference_needs(&req->batch, API_BY_NOVELTY), &results))
        reply_inferred(req, &results);
    api_results_free(&results);
}
