/* The matrices of several files, or the windows of recordings, as one array with its labels and names. */
#pragma once

#include "api/codecs/shaping/stack.h"
#include "api/codecs/shaping/windows.h"

/* It must stay where it is. */
typedef struct {
    api_reading *reading;
    api_stack stack;
    api_cutter cutter;
    json_t *lists[API_KNOWN_LISTS];
    size_t count, test_count;
    api_gap_count gaps; /* of recordings that are taken whole */
} api_gatherer;

/* Free it afterwards, also on failure. */
bool api_gather_start(api_reading *reading, api_gatherer *gatherer);
/* Adds what a file held. It takes the lists that the file's reader left in the options and the findings. */
bool api_gather(api_gatherer *gatherer, api_known source, const api_tensor *tensor);
/* In place of that, for matrices that the caller has put on the stack. */
bool api_gather_stacked(api_gatherer *gatherer, const api_known *source);
/* Leaves the lists in the options and the findings. */
bool api_gather_finish(api_gatherer *gatherer, api_tensor *tensor);
void api_gather_free(api_gatherer *gatherer);

/* Replaces a body's one recording or clip by its matrices, and leaves any other tensor alone. */
bool api_gather_alone(api_reading *reading, api_tensor *tensor);
