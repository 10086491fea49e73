/* Cholesky's factorisation on all threads, panel by panel, so that a large one can be cancelled. */
#pragma once

#include "lib/core/run.h"

/* Replaces the lower triangle by its factor, and leaves the upper alone. It fails to converge unless the
 * matrix is positive definite. */
mnpca_status mn_cholesky(const mn_run *run, double *matrix, size_t size);
/* Replaces each of `count` rows by the solution for it. */
mnpca_status mn_cholesky_solve(const mn_run *run, const double *factor, size_t size, double *rows,
                               size_t count);
