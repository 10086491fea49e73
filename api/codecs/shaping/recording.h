/* One recording: which axis is its time, which columns are its channels, and its steps as numbers. */
#pragma once

#include "api/codecs/shaping/timeline.h"

typedef struct {
    api_timeline line;
    const char *data; /* of the first channel */
    mnpca_type type;
    api_axis time, channels;
} api_recording;

/* Its channels and steps, without regard to their values. */
api_recording api_recording_in(api_reading *reading, const api_tensor *tensor);
/* Takes a first channel that only rises for the clock. */
bool api_find_leading_clock(api_recording *recording);
bool api_has_gaps(const api_recording *recording, size_t first, size_t end);

typedef struct {
    size_t filled, left; /* readings */
} api_gap_count;

/* Appends the steps from `first` to `end` as doubles, steps by channels, and fills gaps up to `longest`. Rows
 * that the clock shows to be missing are put in. `origins` gets the step that each stands for, as size_t. */
bool api_copy_steps(const api_recording *recording, size_t first, size_t end, size_t longest, api_buffer *out,
                    api_buffer *origins, api_gap_count *gaps);
