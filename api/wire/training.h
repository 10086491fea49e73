/* A fit's body, once it is read. */
#pragma once

#include "api/codecs/reading/reading.h"
#include "api/wire/labels.h"
#include "api/wire/test_part.h"

typedef struct {
    mnpca_matrices matrices;
    size_t planes;               /* 0 unless channels are kept */
    api_classes classes, groups; /* `of` is NULL where there are none */
    api_targets targets;
    api_test_part test;
    api_findings found;
} api_training;

/* `data` must start zeroed, and be freed also on failure. The options lose their lists. */
bool api_read_training(api_reading reading, api_span body, api_training *data);
mnpca_answers api_answers_of(const api_training *data);
void api_training_free(api_training *data);
