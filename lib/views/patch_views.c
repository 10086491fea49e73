/* The two families of patches.h: squares and lags. */
#include "lib/views/patch_fit.h"
#include "lib/views/view.h"

enum { WHOLE, GRIDDED }; /* the parts */

static mn_patch_layout layout_of(mn_patch_kind kind, const mn_lens *lens) {
    const mn_patches *patches = lens->state;
    mn_patch_layout layout = {0};
    if (patches)
        return patches->layout;
    mn_plan_patches(kind, lens->frame->shape[0], lens->frame->shape[1], &layout);
    return layout;
}

static size_t view_size(mn_patch_kind kind, const mn_lens *lens, size_t part) {
    const mn_patches *patches = lens->state;
    const mn_patch_layout layout = layout_of(kind, lens);
    size_t features = patches ? patches->basis.cols : MN_PATCH_FEATURES;
    return features * (part == WHOLE ? 1 : mn_grid_cells(&layout));
}

static mn_view_cost cost(mn_patch_kind kind, const mn_lens *lens) {
    const size_t *shape = lens->frame->shape;
    const mn_patch_layout layout = layout_of(kind, lens);
    return (mn_view_cost){.flops = mn_patch_flops(&layout, shape[0], shape[1]),
                          .batch_bytes = mn_patch_bytes(&layout, shape[0], shape[1]),
                          .fitting_bytes =
                              MN_PATCH_FIT_BYTES + sizeof(double) * (double)(shape[0] * shape[1]),
                          .state_bytes = 2.0 * sizeof(float) * MN_PATCH_FEATURES * MN_PATCH_FEATURES};
}

static mnpca_status fit(mn_patch_kind kind, const mn_run *run, const mn_sample *sample, uint64_t seed,
                        mn_arena *arena, mn_lens *lens) {
    mn_patches *patches = mn_allocate(arena, 1, sizeof *patches);
    if (!patches)
        return mn_no_memory(run->error);
    MN_TRY(mn_fit_patches(run, sample, kind, seed, arena, patches));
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

/* The families differ only in their kind, their name in a listing, and the shapes that they need. */
#define PATCH_FAMILY(family, kind, name, words)                                                              \
    static bool family##_suits(const mn_frame *frame) {                                                      \
        return mn_plan_patches(kind, frame->shape[0], frame->shape[1], &(mn_patch_layout){0});               \
    }                                                                                                        \
    static size_t family##_size(const mn_lens *lens, size_t part) {                                          \
        return view_size(kind, lens, part);                                                                  \
    }                                                                                                        \
    static mn_view_cost family##_cost(const mn_lens *lens, size_t count, size_t threads) {                   \
        (void)count, (void)threads;                                                                          \
        return cost(kind, lens);                                                                             \
    }                                                                                                        \
    static mnpca_status family##_fit(const mn_run *run, const mn_sample *sample, uint64_t seed,              \
                                     mn_arena *arena, mn_lens *lens) {                                       \
        return fit(kind, run, sample, seed, arena, lens);                                                    \
    }                                                                                                        \
    static void family##_show(mn_listing *listing, const mn_lens *lens) {                                    \
        mn_show_patches(listing, name, lens->state);                                                         \
    }                                                                                                        \
    const mn_view_family family = {.needs = (words),                                                         \
                                   .suits = family##_suits,                                                  \
                                   .rounding = MN_FLOAT_ROUNDING,                                            \
                                   .size = family##_size,                                                    \
                                   .cost = family##_cost,                                                    \
                                   .fit = family##_fit,                                                      \
                                   .apply = apply,                                                           \
                                   .walk = walk,                                                             \
                                   .restore = restore,                                                       \
                                   .show = family##_show}

PATCH_FAMILY(mn_square_views, MN_SQUARES, "patch", "both sides of at least 8");
PATCH_FAMILY(mn_lag_views, MN_LAGS, "lag", "one side of at most 16 and one of at least 8");
