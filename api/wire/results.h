/* Results on their way out: JSON, CSV or .npy. */
#pragma once

#include "api/wire/description.h"
#include "api/wire/outputs.h"

enum { API_WARNINGS_SIZE = 3 * API_WARNING_SIZE + 4 };

/* The columns alone, as members of an open object. */
bool api_append_columns(api_buffer *out, const api_results *results);
/* Whether the features or matrices are all the numbers that there are, as a .npy needs. */
bool api_is_one_array(const api_results *results);

typedef enum { API_AS_JSON, API_AS_CSV, API_AS_NPY } api_reply_format;

bool api_append_results(api_buffer *out, api_reply_format format, const api_model *model,
                        const api_results *results);
/* As little-endian bytes. */
bool api_append_doubles(api_buffer *out, const double *values, size_t total);

enum { API_MOST_RESULT_WARNINGS = 4 + API_MOST_WARNINGS };

/* The model's warning, the results' and the body's. Returns how many. */
size_t api_list_warnings(const api_model *model, const api_results *results,
                         const char *list[API_MOST_RESULT_WARNINGS]);
/* The same as one line that is cut to fit. */
void api_join_warnings(const api_model *model, const api_results *results, char out[API_WARNINGS_SIZE]);
/* The same as the member "warnings" of an open object, if there are any. */
bool api_append_warnings(api_buffer *out, const api_model *model, const api_results *results);
