/* A matrix as channels of equal length, standardised, in single precision: a series' steps, or an image's
 * pixels row by row. Many channels are mixed down to their principal ones. */
#pragma once

#include "lib/linalg/panels.h"
#include "lib/views/view.h"

typedef struct {
    const mn_frame *frame;
    mn_view_kind kind;
    size_t channels, length;
    size_t sides[2];           /* of an image, once it is averaged down */
    size_t kept;               /* channels after mixing */
    size_t stride;             /* between channels, in whole panels */
    double *centres, *factors; /* channels each */
    float *mixing;             /* kept x channels; NULL if all are kept */
} mn_signal;

#define MN_SERIES_NEEDS "at least 4 steps of at most 512 channels"

bool mn_suits_series(const mn_frame *frame);
/* The sizes alone. */
mn_signal mn_plan_signal(const mn_frame *frame, mn_view_kind kind, size_t most_kept);
mnpca_status mn_fit_signal(const mn_run *run, const mn_sample *sample, mn_arena *arena, mn_signal *signal);

typedef struct {
    double *raw, *row;
    float *unmixed;
    float *values; /* kept x stride, and a panel more */
} mn_signal_room;

/* Failure shows in the arena. */
mn_signal_room mn_signal_room_new(mn_arena *arena, const mn_signal *signal);
/* Leaves the matrix in the room's values. */
mnpca_status mn_read_signal(const mn_run *run, const mn_signal *signal, const mn_sample *sample, size_t i,
                            const mn_signal_room *room);
mn_view_cost mn_signal_cost(const mn_signal *signal);

/* Of a planned signal. */
void mn_walk_signal(mn_stream *stream, mn_signal *signal);
/* As members of an open object. */
void mn_show_signal(mn_listing *listing, const mn_signal *signal);

/* Writes the weights of `cells` overlapping bells along `places`, a row for each. Every row adds up to 1. */
void mn_fill_bells(size_t cells, size_t places, float *weights);
