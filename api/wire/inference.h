/* The Open Inference Protocol's request and reply, with the binary tensor extension. */
#pragma once

#include "api/wire/features.h"

typedef struct {
    mnpca_matrices matrices;
    json_t *id; /* NULL if the request has none; the caller releases it */
    bool binary_output;
} api_inference;

typedef struct {
    const char *header_length; /* Inference-Header-Content-Length, or NULL */
    bool compressed;           /* whether Content-Encoding says so */
} api_inference_framing;

bool api_read_inference(api_scope *scope, api_span body, const api_inference_framing *framing,
                        const size_t model_shape[2], api_inference *request);
/* The request must have an id by now. Sets `json_size` to the length of the JSON if binary data follows
 * it, else to 0. */
bool api_append_inference(api_buffer *out, const api_model *model, const api_inference *request,
                          const api_features *features, size_t *json_size);

/* Takes over `versions`, an array of strings. */
json_t *api_inference_metadata(const api_model *model, json_t *versions);
/* The model as Triton's configuration describes one. */
json_t *api_inference_config(const api_model *model);
