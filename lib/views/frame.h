/* What every view knows of the matrices that it sees. */
#pragma once

#include "lib/core/input.h"
#include "lib/model/options.h"

typedef struct {
    size_t shape[2];
    size_t planes;       /* channels that lie side by side in it */
    bool time_runs_down; /* if it is seen as a series */
    /* Some views see a large matrix averaged over blocks, so that they do not grow with it. */
    size_t block[2], coarse[2];
} mn_frame;

mn_frame mn_frame_of(const mnpca_options *options, size_t rows, size_t cols);

typedef struct {
    mn_stage stage;
    const mn_frame *frame;
} mn_averaging;

/* The sample at the frame's coarse shape. `room` must outlive the result. */
mn_sample mn_averaged(const mn_frame *frame, const mn_sample *sample, mn_averaging *room);
