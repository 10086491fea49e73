/* A request's body, in any format, to matrices. */
#pragma once

#include "api/codecs/reading/reading.h"

/* It may change the body, and frees every buffer of the scope but those of the matrices and the findings. */
bool api_read_matrices(api_reading *reading, api_span body, mnpca_matrices *matrices);
/* Without reading it: whether the model, or an option in the body, may have it cut into windows. */
bool api_may_cut(const mnpca_model *model, api_span body);
