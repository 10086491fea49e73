/* A summary is a family of one view that is a plain function of a series, so that its only state is its
 * signal. */
#pragma once

#include "lib/views/signal.h"

typedef struct {
    const char *name;
    size_t most_channels;
    size_t (*size)(const mn_signal *signal);
    double (*flops)(const mn_signal *signal);
    size_t (*room_bytes)(const mn_signal *signal);
    /* Optional: fills the room once for a batch. */
    void (*prepare)(const mn_signal *signal, void *room);
    /* False if LAPACK fails. */
    bool (*summarise)(const mn_signal *signal, const float *values, void *room, double *out);
} mn_summary;

/* The family's callbacks. Its `design` is an mn_summary. */
size_t mn_summary_size(const mn_lens *lens, size_t part);
mn_view_cost mn_summary_cost(const mn_lens *lens, size_t count, size_t threads);
mnpca_status mn_fit_summary(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                            mn_lens *lens);
mnpca_status mn_apply_summary(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch);
void mn_walk_summary(mn_stream *stream, mn_lens *lens);
void mn_show_summary(mn_listing *listing, const mn_lens *lens);

#define MN_SUMMARY_CALLBACKS                                                                                 \
    .kind = MN_FOR_SERIES, .rounding = MN_FLOAT_ROUNDING, .size = mn_summary_size, .cost = mn_summary_cost,  \
    .fit = mn_fit_summary, .apply = mn_apply_summary, .walk = mn_walk_summary, .show = mn_show_summary
