/* Every view of a subsample, centred and scaled to a mean squared length of 1, with its inner products. */
#pragma once

#include "lib/holdout/plan.h"
#include "lib/model/method.h"
#include "lib/views/viewer.h"

/* A longer vector is shortened to this. That bounds an outlier's say, and what single precision can cancel.
 */
#define MN_VIEW_RADIUS 8.0

typedef struct {
    size_t size;
    double *centre, *factors; /* size each; the second only for a view with a softness */
    double scale;
    float *vectors; /* count rows, `stride` apart, which are still to be multiplied by the gain */
    size_t stride;
    double gain;
    double *squares; /* count: their squared lengths */
    float *products; /* count rows of whole panels */
} mn_surveyed_view;

typedef struct {
    mn_arena arena;
    mn_holdout_plan plan;
    mn_viewer viewer;
    unsigned views; /* those that vary */
    mn_surveyed_view of[MN_MOST_VIEWS];
} mn_survey;

enum { MN_SURVEYED = 1000 /* matrices, usually */ };

/* More than the usual, if there are too many classes for that to hold two of each. */
static inline size_t mn_survey_size(size_t usual, size_t count, size_t classes) {
    return mn_min(count, mn_max(usual, 2 * classes));
}

/* The caller frees the survey's arena, also on failure. */
mnpca_status mn_take_survey(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                            size_t count, mn_survey *survey);
/* Its peak, and what it then holds. `work` is of the subsample. */
mnpca_estimate mn_estimate_survey(const mn_workload *work, const mn_viewer *planned);

/* Some consecutive bands of `total`, in some views of one family. */
typedef struct {
    unsigned views;
    size_t first, count, total;
} mn_bands;

/* A survey that sees only those bands of those views, and shares the rest with the whole. The caller frees
 * its arena, also on failure. */
mnpca_status mn_narrow_survey(const mn_run *run, const mn_survey *whole, mn_bands bands, mn_survey *narrowed);
/* Makes the whole the narrowed one. The family's other views are lost. */
void mn_adopt_narrowed(mn_survey *whole, mn_bands bands, const mn_survey *narrowed);

/* The views that the options allow and the shape suits. */
void mn_plan_allowed_views(const mnpca_options *options, size_t rows, size_t cols, mn_viewer *viewer);
/* Shortens a vector to the radius, and returns its squared length. */
double mn_shorten(double *vector, size_t size, double radius);
