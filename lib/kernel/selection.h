/* Choosing the kernel among mixtures, by their held-out squared error on a survey. */
#pragma once

#include "lib/kernel/mixture.h"

/* The least error of a few likely mixtures: a quick measure of a survey. */
mnpca_status mn_screen_views(const mn_run *run, mn_survey *survey, double *error);
/* Picks a few terms; or, if some views are meant to be mixed, see blending.h. It may narrow the survey. */
mnpca_status mn_select_mixture(const mn_run *run, mn_survey *survey, mn_selection *selection);
double mn_selection_bytes(const mn_workload *work, bool blends);
