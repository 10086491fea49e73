/* Views from small sliding patches: each patch's kernel features, averaged over the whole matrix and over a
 * coarse grid. Square patches see texture; patches of all channels over a few time steps ("lags") see motifs.
 *
 * With x a patch of (X - level) * scale, and w = [x, 1] whitener, a patch's features are
 * exp([w / (|w| + floor), log sqrt(|w| + floor) - 3] basis), and each average is multiplied by `root`. */
#pragma once

#include "lib/core/input.h"
#include "lib/linalg/panels.h"

typedef enum { MN_SQUARES, MN_LAGS } mn_patch_kind;

/* Along the rows, and along the columns. */
typedef struct {
    size_t size[2], gap[2]; /* a patch's cells, and the step between them */
    size_t stride[2];       /* between patches */
    size_t grid[2];
} mn_patch_layout;

typedef struct {
    mn_patch_layout layout;
    size_t shape[2], places[2];
    double level, scale, floor;
    mn_panels whitener, basis, root;
    float *pooling; /* a row of weights for the whole, then one for each cell of the grid; not stored */
} mn_patches;

/* False if such patches do not suit the shape. */
bool mn_plan_patches(mn_patch_kind kind, size_t rows, size_t cols, mn_patch_layout *layout);
/* Counts the layout's places in matrices of this shape. Returns how many pooling weights that takes. */
size_t mn_place_patches(mn_patches *patches, const size_t shape[2]);

static inline size_t mn_patch_positions(const mn_patches *patches) {
    return patches->places[0] * patches->places[1];
}

/* Writes [x, 1] for the patch at a position. */
void mn_gather_patch(const mn_patches *patches, const double *matrix, size_t position, float *out);

/* Two directions' kernel is exp(this x (cos - 1)). */
#define MN_PATCH_SHARPNESS 3.0F

/* The most numbers in one average. */
enum { MN_PATCH_FEATURES = 128 };

static inline size_t mn_grid_cells(const mn_patch_layout *layout) {
    return layout->grid[0] * layout->grid[1];
}

/* Writes each matrix's average over the whole, and those over the grid. Either may be NULL. */
mnpca_status mn_patch_views(const mn_run *run, const mn_patches *patches, const mn_sample *sample,
                            size_t first, size_t count, double *whole, double *gridded);
/* What that allocates, and the flops of one matrix. */
double mn_patch_bytes(const mn_patch_layout *layout, size_t rows, size_t cols);
double mn_patch_flops(const mn_patch_layout *layout, size_t rows, size_t cols);

void mn_walk_patches(mn_stream *stream, const size_t shape[2], mn_patches *patches);
void mn_fill_pooling(const mn_patches *patches);
void mn_show_patches(mn_listing *listing, const char *name, const mn_patches *patches);
