/* From a fit's body, once it is read, to a model with all that a front end keeps in it. */
#pragma once

#include "api/wire/training.h"

enum { API_FEATURE_BLOCK_BYTES = 4 << 20 }; /* of training features, as doubles, at a time */

/* The most that the training features and the description take as JSON. */
double api_features_text_bytes(const api_training *data, double rows, double features);
/* Checks the options against the data, and sets aside the memory that the fit and its reply should take. */
bool api_admit_fit(api_scope *scope, api_options *options, api_training *data);
/* NULL on failure. The test part is not scored yet. */
mnpca_model *api_fit(api_scope *scope, const api_options *options, const api_training *data);
