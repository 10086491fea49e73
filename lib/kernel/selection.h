/* Choosing the kernel: a mean of terms, each a linear or Gaussian kernel on one view, scaled to a variance
 * of 1. Candidates are scored by their held-out squared error on a survey. */
#pragma once

#include "lib/kernel/ridge.h"
#include "lib/kernel/survey.h"

enum { MN_MOST_MIXTURES = 48 };

typedef struct {
    size_t counts[MN_MOST_VIEWS]; /* how often each view's term is in the mean */
    /* A term is exp(-sharpness |x - y|^2 / 2); with a sharpness of 0, x . y. */
    double sharpness[MN_MOST_VIEWS];
    double variances[MN_MOST_VIEWS]; /* of each term before it is scaled; 0 until known */
    double ridge, error, accuracy;
} mn_mixture;

typedef struct {
    mn_mixture tried[MN_MOST_MIXTURES];
    size_t count, winner;
} mn_selection;

unsigned mn_views_of(const mn_mixture *mixture);
/* Scores one Gaussian term for each view, and gives the least error: a quick measure of a survey. */
mnpca_status mn_screen_views(const mn_run *run, const mn_survey *survey, double *error);
mnpca_status mn_select_mixture(const mn_run *run, const mn_survey *survey, mn_selection *selection);
/* What multiplies a view's term in a mixture. */
double mn_term_weight(const mn_mixture *mixture, size_t view);
double mn_selection_bytes(const mn_workload *work);

/* What a mixture's terms leave to be stored. */
void mn_walk_mixture_scores(mn_stream *stream, mn_mixture *mixture);
void mn_walk_selection_size(mn_stream *stream, mn_selection *selection);
void mn_walk_selection(mn_stream *stream, mn_selection *selection);
/* The mixtures that could be solved, as items of an open list. */
void mn_show_selection(mn_listing *listing, const mn_selection *selection);
void mn_show_term_kind(mn_listing *listing, size_t view, double sharpness);
