/* Choosing whether to standardise, by the held-out error of a small survey. */
#pragma once

#include "lib/model/method.h"

mnpca_status mn_choose_standardising(const mn_run *run, const mn_sample *sample, mnpca_options *options);
