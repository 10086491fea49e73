/* A file of named arrays: which hold the matrices, the labels and the groups. */
#pragma once

#include "api/codecs/reading/tensor.h"

typedef struct {
    api_reading *reading;
    const json_t *names; /* each may end in .npy */
    void *state;
    bool (*read_matrices)(void *state, size_t index, api_tensor *tensor);
    /* `option` is "labels", "targets" or "groups". NULL on failure. */
    json_t *(*read_labels)(void *state, size_t index, const char *option);
} api_variables;

bool api_read_variables(const api_variables *file, api_tensor *tensor);
/* Whether the names alone say which array holds the matrices. */
bool api_names_matrices(api_reading *reading, const json_t *names);
/* Always false. */
bool api_refuse_variables(api_scope *scope, const json_t *names);
