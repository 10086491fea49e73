/* Recordings, with a row a time step, as windows of channels by time. A window is a view of its recording, or
 * of one copy if that had to be repaired or is one of several. */
#pragma once

#include "api/codecs/shaping/recording.h"
#include "api/codecs/shaping/sources.h"

/* Windows in a row that share a label and a group. */
typedef struct {
    size_t first, count;
    size_t take, file; /* a take lasts across pauses */
    bool is_test;
} api_run;

typedef struct {
    api_reading *reading;
    json_t **lists; /* API_KNOWN_LISTS of them, for the windows */
    size_t window, hop, count, takes, files;
    api_tensor windows; /* `data` is what the offsets count from */
    api_buffer *store, *offsets, *starts, *times, *runs;

    /* For the warnings. */
    api_gap_count gaps;
    size_t lost_to_gaps, unlabelled_steps, breaks, short_runs, first_short, longest_run;
    const json_t *first_short_file;
    bool looks_transposed;
} api_cutter;

/* Whether `window` is given, or the model remembers one and the tensor can only be a recording. */
bool api_is_recording(api_reading *reading, const api_tensor *tensor);
/* Refuses `window` and `hop` for what is no recording. */
bool api_check_uncut(api_reading *reading);

bool api_cutter_start(api_reading *reading, json_t **lists, api_cutter *cutter);
/* Unless it is one of a collection, the tensor must outlive the windows. */
bool api_cut(api_cutter *cutter, const api_known *source, const api_tensor *tensor);
/* Refuses to have no windows, and warns of what was lost. */
bool api_cutter_finish(api_cutter *cutter, api_tensor *tensor);

static inline const api_run *api_runs_of(const api_cutter *cutter, size_t *count) {
    *count = cutter->runs->size / sizeof(api_run);
    return (const api_run *)(void *)cutter->runs->data;
}
