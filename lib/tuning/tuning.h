/* Choosing the options that a labelled fit leaves unset. docs/tuning.md describes the search. */
#pragma once

#include "lib/methods/method.h"

mnpca_status mn_fit_tuned(const mn_run *run, const mn_sample *sample, const int32_t *labels,
                          const mnpca_options *options, mnpca_model **model);
/* Checks the labels, and bounds the memory of the search and of the fit after it. */
mnpca_status mn_tuning_bytes(const int32_t *labels, const mnpca_options *options, const mn_workload *work,
                             double *bytes, mnpca_error *error);
