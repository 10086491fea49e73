/* The two families of patches.h: squares and lags. */
#include "lib/views/patch_fit.h"
#include "lib/views/view.h"

enum { WHOLE, GRIDDED }; /* the parts */

static mn_patch_kind kind_of(const mn_lens *lens) {
    return *(const mn_patch_kind *)lens->family->design;
}

static mn_patch_layout layout_of(const mn_lens *lens) {
    const mn_patches *patches = lens->state;
    mn_patch_layout layout = {0};
    if (patches)
        return patches->layout;
    mn_plan_patches(kind_of(lens), lens->frame->shape[0], lens->frame->shape[1], &layout);
    return layout;
}

static size_t view_size(const mn_lens *lens, size_t part) {
    const mn_patches *patches = lens->state;
    const mn_patch_layout layout = layout_of(lens);
    size_t features = patches ? patches->basis.cols : MN_PATCH_FEATURES;
    return features * (part == WHOLE ? 1 : mn_grid_cells(&layout));
}

static mn_view_cost cost(const mn_lens *lens, size_t count, size_t threads) {
    (void)count, (void)threads;
    const size_t *shape = lens->frame->shape;
    const mn_patch_layout layout = layout_of(lens);
    return (mn_view_cost){.flops = mn_patch_flops(&layout, shape[0], shape[1]),
                          .batch_bytes = mn_patch_bytes(&layout, shape[0], shape[1]),
                          .fitting_bytes =
                              MN_PATCH_FIT_BYTES + sizeof(double) * (double)(shape[0] * shape[1]),
                          .state_bytes = 2.0 * sizeof(float) * MN_PATCH_FEATURES * MN_PATCH_FEATURES};
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                        mn_lens *lens) {
    mn_patches *patches = mn_allocate(arena, 1, sizeof *patches);
    if (!patches)
        return mn_no_memory(run->error);
    MN_TRY(mn_fit_patches(run, sample, kind_of(lens), seed, arena, patches));
    if (patches->basis.cols)
        lens->state = patches;
    return MNPCA_OK;
}

static mnpca_status apply(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch) {
    return mn_patch_views(run, lens->state, batch->sample, batch->first, batch->count, batch->out[WHOLE],
                          batch->out[GRIDDED]);
}

static void walk(mn_stream *stream, mn_lens *lens) {
    if (mn_is_reading(stream))
        lens->state = mn_make_structure(stream, sizeof(mn_patches));
    if (lens->state)
        mn_walk_patches(stream, lens->frame->shape, lens->state);
}

static mnpca_status restore(const mn_lens *lens, mnpca_error *error) {
    (void)error;
    mn_fill_pooling(lens->state);
    return MNPCA_OK;
}

static void show(mn_listing *listing, const mn_lens *lens) {
    mn_show_patches(listing, kind_of(lens) == MN_SQUARES ? "patch" : "lag", lens->state);
}

static bool suits_squares(const mn_frame *frame) {
    return mn_plan_patches(MN_SQUARES, frame->shape[0], frame->shape[1], &(mn_patch_layout){0});
}

static bool suits_lags(const mn_frame *frame) {
    return mn_plan_patches(MN_LAGS, frame->shape[0], frame->shape[1], &(mn_patch_layout){0});
}

#define CALLBACKS                                                                                            \
    .rounding = MN_FLOAT_ROUNDING, .size = view_size, .cost = cost, .fit = fit, .apply = apply,              \
    .walk = walk, .restore = restore, .show = show

static const mn_patch_kind squares = MN_SQUARES, lags = MN_LAGS;

const mn_view_family mn_square_views = {CALLBACKS, .design = &squares, .needs = "both sides of at least 8",
                                        .suits = suits_squares};
const mn_view_family mn_lag_views = {
    CALLBACKS, .design = &lags, .needs = "one side of at most 16 and one of at least 8", .suits = suits_lags};
