/* Labels as users give them, to the class numbers that the library takes. */
#pragma once

#include "api/core/json.h"

typedef struct {
    const int32_t *classes; /* one a matrix, numbered as they first appear; the scope owns them */
    json_t *names;          /* each class's label as text; the caller releases it */
} api_classes;

/* 1, 1.0 and "1" are the same label, and spaces around one do not count. */
bool api_classify(api_scope *scope, const json_t *labels, size_t count, api_classes *classes);
