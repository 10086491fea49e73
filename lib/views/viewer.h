/* A set of fitted views. `views` has an MN_BIT for each row of the table. */
#pragma once

#include "lib/views/view.h"

typedef struct mn_viewer {
    mn_frame frame;
    unsigned views;
    size_t lens_count;
    mn_lens lenses[MN_MOST_VIEWS];
} mn_viewer;

/* A viewer without states, which can tell its costs and the most that its sizes can be. Its lenses point into
 * it, so it must not move. */
void mn_plan_viewer(const mn_frame *frame, unsigned views, mn_viewer *viewer);
unsigned mn_suitable_views(const mn_frame *frame);

/* Fits a planned viewer, and drops the views that the sample gives nothing to see. */
mnpca_status mn_fit_viewer(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                           mn_viewer *viewer);
/* Makes a viewer of some of another's views, with a copy of only what those need. */
mnpca_status mn_copy_views(const mn_run *run, const mn_viewer *from, unsigned views, mn_arena *arena,
                           mn_viewer **copy);

/* The lens of a view that the viewer has. */
mn_lens *mn_lens_of(mn_viewer *viewer, size_t view);
/* 0 for a view that the viewer lacks. */
size_t mn_view_size(const mn_viewer *viewer, size_t view);
size_t mn_total_view_size(const mn_viewer *viewer);
mn_view_cost mn_viewer_cost(const mn_viewer *viewer, size_t count, size_t threads);
/* How many matrices' views to compute at a time. */
size_t mn_views_per_step(const mn_viewer *viewer);
/* On this thread, writes count x its size of each of the viewer's views. `tied` may be NULL. */
mnpca_status mn_compute_views(const mn_run *run, const mn_viewer *viewer, const mn_sample *sample,
                              size_t first, size_t count, double *const out[MN_MOST_VIEWS], bool *tied);

/* A view goes by its name. */
void mn_walk_view_name(mn_stream *stream, size_t *view);
/* The views' names, and then their states. Reading makes the viewer. */
void mn_walk_viewer(mn_stream *stream, const mn_frame *frame, mn_viewer **viewer);
/* The states alone, of a planned viewer. */
void mn_walk_lenses(mn_stream *stream, mn_viewer *viewer);
mnpca_status mn_restore_viewer(const mn_viewer *viewer, mnpca_error *error);
/* The member "views": their names, or their arrays if the listing wants those. */
void mn_show_viewer(mn_listing *listing, const mn_viewer *viewer);
