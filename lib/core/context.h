/* What the caller lends to a call: threads, a progress display, a memory meter. */
#pragma once

#include "lib/mnpca.h"

struct mnpca_context {
    mnpca_parallel_fn parallel;
    void *parallel_state;
    size_t threads;
    mnpca_progress_fn progress;
    void *progress_state;
    mnpca_meter_fn meter;
    void *meter_state;
    mnpca_preview *preview;
    mnpca_name_fn name;
    void *name_state;
};

size_t mn_threads(const mnpca_context *context);
