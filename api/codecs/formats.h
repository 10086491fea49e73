/* One reader for each file format. Readers may change the bytes they are given. */
#pragma once

#include "api/codecs/tensor.h"

typedef struct {
    api_scope *scope;
    api_options *options;      /* formats that carry options or labels add them here */
    const size_t *model_shape; /* NULL when fitting */
    size_t layers;             /* of compression and packaging, opened so far */
} api_reading;

/* Recognises the format from the bytes, and calls one of the readers below. */
bool api_read_any(api_reading *reading, api_span bytes, api_tensor *tensor);
/* A file of labels, into the options. */
bool api_read_labels(api_reading *reading, api_span bytes);
/* Labels that came with the matrices. Releases them; a transform ignores them. */
bool api_take_labels(api_reading *reading, json_t *labels);

bool api_read_json_body(api_reading *reading, api_span text, api_tensor *tensor);
bool api_read_csv(api_reading *reading, api_span text, api_tensor *tensor);
bool api_read_npy(api_scope *scope, api_span bytes, api_tensor *tensor);
bool api_read_idx(api_scope *scope, api_span bytes, api_tensor *tensor);
bool api_read_zip(api_reading *reading, api_span bytes, api_tensor *tensor);
bool api_read_multipart(api_reading *reading, api_span bytes, api_tensor *tensor);

/* `text` must have been through api_prepare_text. */
bool api_is_json(api_span text);
bool api_is_npy(api_span bytes);
bool api_is_idx(api_span bytes);
bool api_is_zip(api_span bytes);
bool api_is_multipart(api_span bytes);

/* Such bytes are never taken for compressed ones. */
bool api_starts_as_ascii(api_span bytes);
/* If the bytes are gzip, zlib or raw deflate, points them at what comes out; else leaves them. */
bool api_inflate(api_scope *scope, api_span *bytes);
/* Inflates until nothing compressed is left. */
bool api_open_layers(api_reading *reading, api_span *bytes);
/* Decodes Unicode, and refuses what is empty or binary. */
bool api_prepare_text(api_scope *scope, api_span *text);
