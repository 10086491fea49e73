/* Choosing the options that a labelled fit leaves unset.
 *
 * It tries both parities at every second power of two of the bandwidth from -12 to 4, then factors of 2 and
 * its root around the leader; six pairs of rank and epsilon; and dims up to 8 x 8, while a typical class has
 * two matrices for each feature.
 *
 * 1. A stratified subsample of about 2,000 matrices has its SVDs computed once for all candidates.
 * 2. Each candidate is scored by seeded, stratified 5-fold cross-validation of a QDA, three times over for
 *    up to 150 matrices. Held-out matrices take no part in their fold's basis, of at most 256 vectors. Where
 *    classes are many and small, the nearest neighbour scores the larger dims.
 * 3. Candidates are ranked by error rate plus Brier score. Within noise the simpler wins: the linear method,
 *    the defaults, the bandwidth nearest the default, then fewer features.
 * 4. The winner is fitted on everything. Where eigenvalues nearly tie it can keep other components than its
 *    folds did, so it is cross-validated once more, and gives way to the next if it is clearly worse. */
#pragma once

#include "lib/model/method.h"

mnpca_status mn_fit_tuned(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                          mnpca_preview *preview, mnpca_model **model);
/* Checks the labels, and estimates the search and the fit after it. */
mnpca_status mn_estimate_tuning(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                                const mn_workload *work, mnpca_estimate *estimate);
