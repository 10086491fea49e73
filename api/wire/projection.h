/* Running a model on a request's matrices. The results start zeroed, and their numbers live in the scope. */
#pragma once

#include "api/wire/outputs.h"

/* A view of `count` of the matrices, from `first` on. */
mnpca_matrices api_some_matrices(const mnpca_matrices *matrices, size_t first, size_t count);

bool api_project(api_scope *scope, const mnpca_model *model, const mnpca_matrices *matrices,
                 api_results *results);
/* Call api_results_free afterwards, also on failure. */
bool api_predict(api_scope *scope, const mnpca_model *model, const mnpca_matrices *matrices,
                 bool with_features, api_results *results);
/* Warns if the results' inputs are unlike the training data. */
bool api_check_levels(api_scope *scope, const mnpca_model *model, api_results *results);
