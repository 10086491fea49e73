/* The Open Inference Protocol's request and reply, with the binary tensor extension. */
#pragma once

#include "api/wire/results.h"

typedef struct {
    api_output kind;
    bool binary;
} api_asked_output;

typedef struct {
    mnpca_matrices matrices;
    json_t *id; /* NULL if the request has none; the caller releases it */
    api_asked_output outputs[API_OUTPUTS];
    size_t output_count;
} api_inference;

static inline bool api_inference_needs(const api_inference *asked, api_source source) {
    for (size_t i = 0; i < asked->output_count; i++)
        if (api_outputs[asked->outputs[i].kind].source == source)
            return true;
    return false;
}

typedef struct {
    const char *header_length; /* Inference-Header-Content-Length, or NULL */
    bool compressed;           /* whether Content-Encoding says so */
} api_inference_framing;

bool api_read_inference(api_reading *reading, api_span body, const api_inference_framing *framing,
                        api_inference *request);
/* The request must have an id by now. Sets `json_size` to the length of the JSON if binary data follows
 * it, else to 0. */
bool api_append_inference(api_buffer *out, const api_model *model, const api_inference *request,
                          const api_results *results, size_t *json_size);

/* Takes over `versions`, an array of strings. */
json_t *api_inference_metadata(api_scope *scope, const api_model *model, json_t *versions);
/* The model as Triton's configuration describes one. */
json_t *api_inference_config(api_scope *scope, const api_model *model);
