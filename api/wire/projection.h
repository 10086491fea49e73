/* Running a model on a request's matrices. The results start zeroed, and their numbers live in the scope. */
#pragma once

#include "api/wire/outputs.h"

/* A view of `count` of the matrices, from `first` on. */
mnpca_matrices api_some_matrices(const mnpca_matrices *matrices, size_t first, size_t count);

bool api_project(api_scope *scope, const mnpca_model *model, const mnpca_matrices *matrices,
                 api_results *results);
/* Labels or values, whichever the model has. A `coverage` of 0 is the model's own. Call api_results_free
 * afterwards, also on failure. */
bool api_predict(api_scope *scope, const mnpca_model *model, const mnpca_matrices *matrices, double coverage,
                 bool with_features, api_results *results);
/* Of the results' inputs. Those with a p-value below `reject` get no prediction. */
bool api_measure_novelty(api_scope *scope, const mnpca_model *model, bool is_shown, double reject,
                         api_results *results);
/* Makes room for an output as the model offers it, and returns the `extra` bytes a matrix after that. */
void *api_add_offered(api_scope *scope, const mnpca_model *model, api_output output, size_t extra,
                      api_results *results);
/* Warns if the results' inputs are unlike the training data. */
bool api_check_levels(api_scope *scope, const mnpca_model *model, api_results *results);

/* Empty results that will have what the options ask for. */
api_results api_results_for(const api_options *options, const api_findings *found);
/* All that a transform or a predict answers. Call api_results_free afterwards, also on failure. */
typedef bool (*api_answerer)(api_scope *scope, const mnpca_model *model, const api_options *options,
                             const mnpca_matrices *matrices, api_results *results);
bool api_answer_transform(api_scope *scope, const mnpca_model *model, const api_options *options,
                          const mnpca_matrices *matrices, api_results *results);
bool api_answer_predict(api_scope *scope, const mnpca_model *model, const api_options *options,
                        const mnpca_matrices *matrices, api_results *results);
