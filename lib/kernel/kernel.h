/* The chosen kernel, between any matrix and the landmarks.
 *
 * For each view, z = (view - centre) * factors * scale, shortened to the radius, and x is z, or z cut to its
 * principal axes. The view's term is [x, |z|^2, 1] landmarks, or the exponential of that: the landmarks' own
 * lengths and the term's weight are folded into their columns. The kernel is the sum of the terms. All of
 * this is in single precision. */
#pragma once

#include "lib/kernel/mixture.h"
#include "lib/linalg/panels.h"

enum { MN_POINT_EXTRA = 2 /* numbers after x */ };

typedef struct {
    size_t view;
    size_t size, dims; /* of z and of x */
    double sharpness, weight;
    double *centre, *factors; /* the second may be NULL */
    double scale;
    mn_panels axes;      /* size x dims; without values if z is not cut */
    mn_panels landmarks; /* dims + 2 x the landmarks */
} mn_term;

typedef struct mn_kernel {
    mn_viewer *viewer;
    size_t term_count;
    mn_term terms[MN_MOST_VIEWS]; /* one for each of the viewer's views */
    double radius;                /* infinite in a model from before vectors were shortened */
    size_t landmark_count;
} mn_kernel;

/* Makes a sample's matrices the landmarks, in place of any before. */
mnpca_status mn_set_landmarks(const mn_run *run, const mn_sample *landmarks, mn_arena *arena,
                              mn_kernel *kernel);

/* On this thread, writes count x landmarks values. `tied` may be NULL. */
mnpca_status mn_kernel_values(const mn_run *run, const mn_kernel *kernel, const mn_sample *sample,
                              size_t first, size_t count, double *out, bool *tied);

/* Some of the landmarks. */
typedef struct {
    size_t count;
    int32_t *places;
} mn_landmark_picks;

/* The same for each term apart, without its weight. For each matrix and then each term, it writes the values
 * with the picked landmarks, and last the value with the matrix itself. If the sample's matrices are
 * landmarks, their places in `as_landmarks` spare computing their views; otherwise it is NULL. */
mnpca_status mn_term_values(const mn_run *run, const mn_kernel *kernel, mn_landmark_picks picks,
                            const mn_sample *sample, const int32_t *as_landmarks, size_t first, size_t count,
                            float *out);

enum { MN_KERNEL_TASK = 3 * MN_WHOLE_TILES /* matrices */ };

/* Writes the landmarks' own kernel matrix, exactly symmetric. */
mnpca_status mn_kernel_of_landmarks(const mn_run *run, const mn_kernel *kernel, double *matrix);

/* Bound what mn_kernel_values allocates, and the flops of one matrix. */
double mn_kernel_bytes(const mn_viewer *viewer, size_t count, size_t landmarks);
double mn_kernel_flops(const mn_kernel *kernel);

/* ---- building.c */

/* Takes what the mixture needs from the survey, for about so many landmarks. */
mnpca_status mn_build_kernel(const mn_run *run, const mn_survey *survey, const mn_mixture *mixture,
                             size_t landmarks, mn_arena *arena, mn_kernel *kernel);
/* How many numbers a view of this size keeps with so many landmarks, in a choice among these views. */
size_t mn_kept_dims(size_t size, size_t landmarks, unsigned views);

/* ---- kernel_record.c */

/* Of a term that has its view. */
void mn_walk_term(mn_stream *stream, const mn_kernel *kernel, mn_term *term);
/* Of a model that has its viewer. Reading makes it the model's kernel. */
void mn_walk_kernel(mn_stream *stream, mnpca_model *model, mn_kernel *kernel);
/* With its arrays, if the listing wants them. */
void mn_show_kernel(mn_listing *listing, const mn_kernel *kernel);
