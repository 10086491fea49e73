/* Picking landmarks. They do most where the targets change, so matrices that a pilot fit gets wrong are
 * favoured. */
#pragma once

#include "lib/kernel/regression.h"

/* The pilot is fitted on `piloted` matrices. The picks go in the job's scratch arena. */
mnpca_status mn_pick_landmarks(const mn_run *run, const mn_regression_job *job, size_t piloted, size_t wanted,
                               mn_sample *landmarks);
