/* method=auto, which fills in what the user left open. The options that result repeat the fit without it. */
#pragma once

#include "lib/model/method.h"

/* What the shape alone decides: the method, and the likeliest views. `settles` says whether the next is
 * needed. */
mnpca_status mn_expand_auto(mnpca_options *options, const mn_workload *work, bool *settles,
                            mnpca_error *error);
/* What takes a look at the sample, which is not yet prepared: series or images, the time axis, and
 * standardising. */
mnpca_status mn_settle_auto(const mn_run *run, const mn_sample *sample, const mn_workload *work,
                            mnpca_options *options);
