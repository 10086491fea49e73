/* The matrix itself, flattened. */
#include "lib/views/view.h"

static size_t view_size(const mn_lens *lens, size_t part) {
    (void)part;
    return lens->frame->coarse[0] * lens->frame->coarse[1];
}

static mn_view_cost cost(const mn_lens *lens, size_t count, size_t threads) {
    (void)count, (void)threads;
    return (mn_view_cost){.flops = (double)view_size(lens, 0)};
}

static mnpca_status apply(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch) {
    mn_averaging room;
    const mn_sample coarse = mn_averaged(lens->frame, batch->sample, &room);
    for (size_t i = 0; i < batch->count; i++)
        MN_TRY(mn_read_finite(&coarse, batch->first + i, batch->out[0] + i * view_size(lens, 0), run->error));
    return MNPCA_OK;
}

const mn_view_family mn_cell_views = {
    .rounding = MN_DOUBLE_ROUNDING, .size = view_size, .cost = cost, .apply = apply};
