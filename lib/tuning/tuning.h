/* Choosing the options that a labelled fit leaves unset. docs/tuning.md describes the search. */
#pragma once

#include "lib/model/method.h"

mnpca_status mn_fit_tuned(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                          mnpca_preview *preview, mnpca_model **model);
/* Checks the labels, and estimates the search and the fit after it. */
mnpca_status mn_estimate_tuning(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                                const mn_workload *work, mnpca_estimate *estimate);
