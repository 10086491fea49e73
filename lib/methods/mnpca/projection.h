/* MNPCA's projection: the method table's `project`, `project_bytes` and `project_flops`. */
#pragma once

#include "lib/sided/sided.h"

static inline size_t mn_triplet_rank(const mnpca_options *options, size_t rows, size_t cols) {
    return mn_min(mn_option_size(options, MNPCA_RANK, 0), mn_min(rows, cols));
}

mnpca_status mn_project_triplets(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                                 size_t first, size_t count, const mn_outputs *out);
double mn_project_triplets_bytes(const mnpca_model *model, size_t count);
double mn_project_triplets_flops(const mnpca_model *model);
