/* Comparing scored candidates, with their noise in mind. */
#pragma once

#include "lib/tuning/trial.h"

typedef struct {
    const mn_folds *folds;
    mn_trial *trials;
    size_t count;
} mn_standings;

/* A candidate: one trial at one of its shapes. */
typedef struct {
    size_t trial, shape;
} mn_choice;

/* One matrix's outcome, averaged over the repeats. */
mn_outcome mn_outcome_of(const mn_standings *s, mn_choice c, size_t slot);
/* NaN if a fold's fit was refused. */
mn_outcome mn_mean_outcome(const mn_standings *s, mn_choice c);
bool mn_clearly_beats(const mn_standings *s, mn_choice a, mn_choice b);
/* Of the trials from `first` on that are within noise of their best, the one nearest the default bandwidth.
 */
mn_choice mn_leader(const mn_standings *s, size_t first);
/* The leader, unless an untuned trial (one before `plain_end`), or a safer shape, is within noise of it. */
mn_choice mn_pick_winner(const mn_standings *s, size_t plain_end);
