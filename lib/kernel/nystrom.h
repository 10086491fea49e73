/* Regression on fewer landmarks than matrices. With K the centred values of all matrices, M those of the
 * landmarks and W the weights, (K'WK + ridge M) weights' = K'WY, summed block by block.
 *
 * The evidence is a subsample, dealt into folds. Each fold's units are taken out of the sums and out of the
 * landmarks, and the system is solved again. A held-out matrix that stayed a landmark would get a coefficient
 * that nothing constrains. */
#pragma once

#include "lib/kernel/regression.h"

enum { MN_MOST_EVIDENCE = 5000 };

mnpca_status mn_regress_on_landmarks(const mn_run *run, const mn_sample *landmarks, mn_regression_job *job);
double mn_nystrom_bytes(const mn_workload *work, size_t landmarks);
