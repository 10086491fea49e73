/* What a user calls a matrix or a channel, for the library's warnings. */
#pragma once

#include "api/codecs/reading/reading.h"

typedef struct {
    api_scope *scope;
    const api_findings *found; /* may be NULL */
    const mnpca_model *model;  /* NULL while fitting */
} api_namer;

/* An mnpca_name_fn, whose state is an api_namer. */
bool api_name(void *namer, mnpca_named kind, size_t index, char *text, size_t size);
