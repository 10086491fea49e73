/* Results on their way out: JSON, CSV or .npy. */
#pragma once

#include "api/wire/description.h"
#include "api/wire/outputs.h"

enum { API_WARNINGS_SIZE = 3 * API_WARNING_SIZE + 4 };

bool api_append_results_json(api_buffer *out, const api_model *model, const api_results *results);
/* The columns alone, as members of an open object. */
bool api_append_columns(api_buffer *out, const api_results *results);
/* A row a matrix. */
bool api_append_results_csv(api_buffer *out, const api_results *results);
/* Whether the features or matrices are all the numbers that there are, as a .npy needs. */
bool api_is_one_array(const api_results *results);
bool api_append_results_npy(api_buffer *out, const api_results *results);
/* As little-endian bytes. */
bool api_append_doubles(api_buffer *out, const double *values, size_t total);

/* The model's warning, the results' and the body's, as one line that is cut to fit. */
void api_join_warnings(const api_model *model, const api_results *results, char out[API_WARNINGS_SIZE]);
/* The same as the member "warnings" of an open object, if there are any. */
bool api_append_warnings(api_buffer *out, const api_model *model, const api_results *results);
