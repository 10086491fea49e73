/* method=auto, which fills in what the user left open. The options that result repeat the fit without it. */
#pragma once

#include "lib/model/method.h"

/* Puts a method in the place of auto. Returns whether the views are left open, and the next two are needed.
 */
bool mn_pick_method(mnpca_options *options, const mnpca_answers *answers);
/* What the shape alone decides. */
void mn_allow_likely_views(mnpca_options *options, const mn_workload *work);
/* What takes a look at the sample, which is not yet prepared: series or images, the time axis, and
 * standardising. */
mnpca_status mn_settle_auto(const mn_run *run, const mn_sample *sample, const mn_workload *work,
                            mnpca_options *options);
