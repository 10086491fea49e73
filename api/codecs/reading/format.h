/* An input format. Each has a file of its own that defines one, and a row in files/formats.c. */
#pragma once

#include "api/codecs/reading/tensor.h"

/* Its readers may change the bytes they are given. */
typedef struct {
    const char *name; /* as messages list it; NULL to leave it out */
    bool is_text;     /* it is looked for last, and gets UTF-8 */
    bool expands;     /* a small body can hold many cells */
    bool (*recognises)(api_span bytes);
    bool (*read)(api_reading *reading, api_span bytes, api_tensor *tensor);
    /* As a file of labels, it is either one array, or has a reader of its own that returns NULL on failure.
     */
    bool is_one_array;
    json_t *(*read_labels)(api_reading *reading, api_span bytes);
} api_format;
