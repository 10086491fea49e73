/* A model as JSON. */
#pragma once

#include "api/core/json.h"

typedef struct {
    const char *name;
    uint64_t version;
    const mnpca_model *model;
} api_model;

/* The tuning table is long, so a listing leaves it out. */
json_t *api_description(const api_model *model, bool with_tuning);
/* The arrays that a projection is computed from. */
bool api_append_bases(api_buffer *out, const api_model *model, bool with_kernels);
