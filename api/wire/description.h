/* A model as JSON. */
#pragma once

#include "api/codecs/reading/reading.h"

/* Names the attachment that holds a model's score on the test part of its fit's body. */
#define API_TEST_SCORE_TAG "test"

typedef struct {
    const char *name;
    uint64_t version;
    const mnpca_model *model;
    const char *warning; /* about this version being the one served; plain text, or empty */
} api_model;

/* Rows and columns, and then the number of planes if there are several. */
json_t *api_shape_json(size_t rows, size_t cols, size_t planes);
/* Leaves the object open for more members. The tables of candidates are long, so a listing leaves them out.
 */
bool api_append_description(api_buffer *out, const api_model *model, bool with_tables);
/* The arrays that a projection is computed from. */
bool api_append_bases(api_buffer *out, const api_model *model, bool with_kernels);
