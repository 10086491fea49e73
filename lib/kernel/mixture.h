/* A mixture is a mean of terms, each a linear or Gaussian kernel on one view, scaled to a variance of 1. */
#pragma once

#include "lib/kernel/ridge.h"
#include "lib/kernel/survey.h"

enum { MN_MOST_MIXTURES = 56 };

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
/* What multiplies a view's term in a mixture. */
double mn_term_weight(const mn_mixture *mixture, size_t view);
void mn_add_term(mn_mixture *mixture, size_t view, double sharpness);
/* Finds those of the variances that are not yet known. */
mnpca_status mn_find_variances(const mn_run *run, const mn_survey *survey, mn_mixture *mixture);

enum { MN_FEW_TESTS = 100 };

/* A further term must cut the error by this share, since every term slows each projection. */
#define MN_LEAST_GAIN 0.01
#define MN_USUAL_SHARPNESS 1.0

typedef struct {
    mn_survey *survey;
    mn_selection *selection;
    size_t scored;
    mn_arena arena;
    double *losses; /* for each mixture, each matrix's */
    /* Once there is a base, proposals keep their ridges, and only their difference from it is computed. */
    const mn_mixture *base;
    double *base_sum;
} mn_mixture_search;

/* A copy of `from`, or with NULL an empty mixture. */
mn_mixture *mn_propose(mn_mixture_search *s, const mn_mixture *from);
/* Scores what has been proposed since the last call, and finds the best of that. */
mnpca_status mn_score_proposals(const mn_run *run, mn_mixture_search *s, size_t *best);
/* Of a mixture that has been scored. */
mnpca_status mn_set_base(const mn_run *run, mn_mixture_search *s, const mn_mixture *base);

/* ---- selection_record.c */

/* Its ridge, error and accuracy. */
void mn_walk_mixture_scores(mn_stream *stream, mn_mixture *mixture);
void mn_walk_selection_size(mn_stream *stream, mn_selection *selection);
void mn_walk_selection(mn_stream *stream, mn_selection *selection);
/* The mixtures that could be solved, as items of an open list. */
void mn_show_selection(mn_listing *listing, const mn_selection *selection, bool of_classes);
void mn_show_term_kind(mn_listing *listing, size_t view, double sharpness);
