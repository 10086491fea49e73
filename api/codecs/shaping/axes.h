/* Which axes of an array count the matrices, their rows and their columns. */
#pragma once

#include "api/codecs/reading/tensor.h"

/* By the options, the model's shape, and what the model remembers. */
bool api_find_matrices(api_reading *reading, const api_tensor *tensor, mnpca_matrices *matrices);
