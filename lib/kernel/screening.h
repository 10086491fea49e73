/* Choosing among options by the held-out error of a small survey. */
#pragma once

#include "lib/model/method.h"

enum { MN_SCREENED = 300 /* matrices */ };

/* The sample is not yet prepared. */
mnpca_status mn_screen_options(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                               double *error);
mnpca_status mn_choose_standardising(const mn_run *run, const mn_sample *sample, mnpca_options *options);
