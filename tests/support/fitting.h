/* Short ways to call the library from a test. Any unexpected failure fails the test. */
#pragma once

#include "lib/holdout/units.h"
#include "lib/model/method.h"
#include "tests/support/check.h"

typedef struct {
    mnpca_option option;
    double left, right;
} setting;

#define BOTH(option, value)                                                                                  \
    { option, value, value }
#define OPTIONS(...) options_from((const setting[]){__VA_ARGS__}, COUNT_OF(((const setting[]){__VA_ARGS__})))

enum { METHODS = MNPCA_BK2DPCA + 1, UNSUPERVISED = METHODS - 1 };

/* The methods that need no labels, numbered from 0. */
static inline int unsupervised(int index) {
    return index + (index >= MNPCA_MNDA);
}

/* For calling the library's insides: no threads, progress or meter. */
const mn_run *plain_run(void);
/* A sample with its targets and units, and no matrices. */
mn_sample *numbered(const int32_t *labels, const int32_t *groups, size_t count, mn_arena *arena);
mnpca_options *options_from(const setting *settings, size_t count);
mnpca_matrices random_matrices(size_t count, size_t rows, size_t cols, uint64_t seed);
mnpca_matrices some_of(mnpca_matrices matrices, size_t first, size_t count);
/* The cells of a matrix that random_matrices made. */
double *cells_of(mnpca_matrices matrices, size_t index);
/* Models last until release_models, the teardown of each group. */
mnpca_model *fitted(mnpca_matrices matrices, const int32_t *labels, const mnpca_options *options);
mnpca_model *fitted_in(const mnpca_context *context, mnpca_matrices matrices, const int32_t *labels,
                       const mnpca_options *options);
mnpca_error refused(mnpca_matrices matrices, const int32_t *labels, const mnpca_options *options);
double *features_of(const mnpca_model *model, mnpca_matrices matrices);
size_t feature_count(const mnpca_model *model);
double option_of(const mnpca_model *model, mnpca_option option);
int release_models(void **state);
