/* The way back: features on their way in, and matrices and their errors on the way out. */
#pragma once

#include "api/wire/description.h"
#include "api/wire/outputs.h"

/* Takes n x d1 x d2, n x d1 d2, or one matrix's features in either form. */
bool api_read_features(api_scope *scope, const api_model *model, api_options *options, api_span body,
                       api_findings *found, mnpca_matrices *features);
bool api_reconstruct(api_scope *scope, const mnpca_model *model, const mnpca_matrices *features,
                     api_results *results);
/* Gives projected features their inputs' reconstruction errors. */
bool api_measure_errors(api_scope *scope, const mnpca_model *model, api_results *results);
