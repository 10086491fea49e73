#include "lib/views/patches.h"

enum {
    /* Squares need a side of LEAST_SIDE, and are small up to SMALL_SIDE. Lags need few channels. */
    LEAST_SIDE = 8,
    SMALL_SIDE = 12,
    MOST_CHANNELS = 16,
    SMALL_PATCH = 3,
    PATCH = 5,
    STEPS_PER_GAP = 40, /* a lag spans about a tenth of its window */
    /* Past DENSE_PLACES, squares skip every other place; none has more than MOST_PLACES along a side. */
    DENSE_PLACES = 14,
    MOST_PLACES = 32,
    MOST_LAG_PLACES = 256,
    SQUARE_GRID = 3,
    LAG_GRID = 4,
    MOST_PATCH_CELLS = 1024,
    MOST_GRID_CELLS = 64,
    MOST_POSITIONS = 1 << 16
};

/* A grid cell's weights fall off as exp(-this x the squared distance in cells). */
#define POOLING_SHARPNESS 2
/* Training values are scaled to about 1. Those past this are cut, so that their squares fit a float. */
#define MOST_VALUE 1e9

static size_t count_starts(const mn_patch_layout *layout, int axis, size_t length) {
    return length - (layout->size[axis] - 1) * layout->gap[axis];
}

static size_t count_places(const mn_patch_layout *layout, int axis, size_t length) {
    return mn_pieces(count_starts(layout, axis, length), layout->stride[axis]);
}

bool mn_plan_patches(mn_patch_kind kind, size_t rows, size_t cols, mn_patch_layout *layout) {
    const size_t shape[2] = {rows, cols};
    int time = rows <= cols;
    size_t short_side = shape[!time], long_side = shape[time];
    if (kind == MN_SQUARES ? short_side < LEAST_SIDE : short_side > MOST_CHANNELS || long_side < LEAST_SIDE)
        return false;
    *layout = (mn_patch_layout){.gap = {1, 1}};
    if (kind == MN_SQUARES) {
        layout->size[0] = layout->size[1] = short_side > SMALL_SIDE ? PATCH : SMALL_PATCH;
    } else {
        layout->size[!time] = short_side;
        layout->size[time] = mn_min(PATCH, long_side / 2);
        layout->gap[time] = mn_max(1, long_side / STEPS_PER_GAP);
    }
    for (int axis = 0; axis < 2; axis++) {
        size_t starts = count_starts(layout, axis, shape[axis]);
        if (kind == MN_SQUARES)
            layout->stride[axis] = mn_max(1 + (starts > DENSE_PLACES), mn_pieces(starts, MOST_PLACES));
        else
            layout->stride[axis] = mn_pieces(starts, MOST_LAG_PLACES);
        layout->grid[axis] =
            mn_min(kind == MN_SQUARES ? SQUARE_GRID : LAG_GRID, count_places(layout, axis, shape[axis]));
    }
    return true;
}

size_t mn_place_patches(mn_patches *patches, const size_t shape[2]) {
    for (int axis = 0; axis < 2; axis++) {
        patches->shape[axis] = shape[axis];
        patches->places[axis] = count_places(&patches->layout, axis, shape[axis]);
    }
    return (1 + mn_grid_cells(&patches->layout)) * mn_patch_positions(patches);
}

static double pooling_weight(const mn_patches *patches, int axis, size_t cell, size_t place) {
    double along = ((double)place + 0.5) * (double)patches->layout.grid[axis] / (double)patches->places[axis];
    double distance = along - ((double)cell + 0.5);
    return exp(-POOLING_SHARPNESS * distance * distance);
}

static double cell_weight(const mn_patches *patches, size_t cell, size_t position) {
    size_t across = patches->layout.grid[1], places = patches->places[1];
    return pooling_weight(patches, 0, cell / across, position / places) *
           pooling_weight(patches, 1, cell % across, position % places);
}

void mn_fill_pooling(const mn_patches *patches) {
    size_t positions = mn_patch_positions(patches);
    for (size_t position = 0; position < positions; position++)
        patches->pooling[position] = 1 / (float)positions;
    for (size_t cell = 0; cell < mn_grid_cells(&patches->layout); cell++) {
        double total = 0;
        for (size_t position = 0; position < positions; position++)
            total += cell_weight(patches, cell, position);
        for (size_t position = 0; position < positions; position++)
            patches->pooling[(cell + 1) * positions + position] =
                (float)(cell_weight(patches, cell, position) / total);
    }
}

void mn_gather_patch(const mn_patches *patches, const double *matrix, size_t position, float *out) {
    const mn_patch_layout *layout = &patches->layout;
    size_t cols = patches->shape[1], row_gap = layout->gap[0] * cols, col_gap = layout->gap[1];
    const double *row = matrix + position / patches->places[1] * layout->stride[0] * cols +
                        position % patches->places[1] * layout->stride[1];
    for (size_t i = 0; i < layout->size[0]; i++)
        for (size_t j = 0; j < layout->size[1]; j++)
            *out++ = (float)((row[i * row_gap + j * col_gap] - patches->level) * patches->scale);
    *out = 1;
}

typedef struct {
    double *matrix;
    float *gathered, *whitened, *directions, *features, *pooled, *rooted;
} patch_room;

static void find_directions(const mn_patches *patches, const float *whitened, float *direction) {
    size_t axes = patches->whitener.cols;
    /* The padding is zero, and summing by lanes lets the compiler use vectors. */
    float sums[8] = {0};
    for (size_t k = 0; k < mn_whole_panels(axes); k += 8)
        for (size_t lane = 0; lane < 8; lane++)
            sums[lane] += whitened[k + lane] * whitened[k + lane];
    float squares = ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
    float length = sqrtf(squares) + (float)patches->floor, inverse = 1 / length;
    for (size_t k = 0; k < MN_PANEL; k++)
        direction[k] = whitened[k] * inverse;
    direction[axes] = 0.5F * logf(length) - MN_PATCH_SHARPNESS;
}

/* Leaves averages `first` to `end - 1` in `rooted`, the whole being the 0th. */
static void pool_one(const mn_patches *patches, const patch_room *room, size_t first, size_t end) {
    size_t positions = mn_patch_positions(patches), cells = patches->whitener.depth,
           features = patches->basis.cols;
    for (size_t position = 0; position < positions; position++)
        mn_gather_patch(patches, room->matrix, position, room->gathered + position * cells);
    mn_multiply(room->gathered, positions, cells, &patches->whitener, 0, room->whitened);
    for (size_t position = 0; position < positions; position++)
        find_directions(patches, room->whitened + position * MN_PANEL,
                        room->directions + position * (MN_PANEL + 1));
    mn_multiply(room->directions, positions, MN_PANEL + 1, &patches->basis, MN_EXPONENTIATE, room->features);
    const mn_panels by_position = mn_panels_over(room->features, positions, features);
    mn_multiply(patches->pooling + first * positions, end - first, positions, &by_position, 0, room->pooled);
    mn_multiply(room->pooled, end - first, mn_whole_panels(features), &patches->root, 0, room->rooted);
}

static void widen_averages(const float *rooted, size_t count, size_t features, double *out) {
    for (size_t i = 0; i < count; i++)
        mn_simd()->widen(MNPCA_FLOAT32, (const char *)(rooted + i * mn_whole_panels(features)), sizeof(float),
                         features, out + i * features);
}

static void cut_extremes(const mn_patches *patches, double *matrix) {
    size_t cells = patches->shape[0] * patches->shape[1];
    double reach = MOST_VALUE / patches->scale;
    if (mn_simd()->peak(matrix, cells) + fabs(patches->level) <= reach)
        return;
    for (size_t k = 0; k < cells; k++)
        matrix[k] = fmax(patches->level - reach, fmin(patches->level + reach, matrix[k]));
}

mnpca_status mn_patch_views(const mn_run *run, const mn_patches *patches, const mn_sample *sample,
                            size_t first, size_t count, double *whole, double *gridded) {
    size_t positions = mn_patch_positions(patches), features = patches->basis.cols;
    size_t cells = mn_grid_cells(&patches->layout), skipped = !whole;
    mn_arena arena = mn_arena_new(run);
    const patch_room room = {.matrix = mn_doubles(&arena, patches->shape[0], patches->shape[1]),
                             .gathered =
                                 mn_allocate(&arena, positions * patches->whitener.depth, sizeof(float)),
                             .whitened = mn_product_rows(&arena, positions, MN_PANEL),
                             .directions = mn_allocate(&arena, positions * (MN_PANEL + 1), sizeof(float)),
                             .features = mn_product_rows(&arena, positions, features),
                             .pooled = mn_product_rows(&arena, 1 + cells, features),
                             .rooted = mn_product_rows(&arena, 1 + cells, features)};
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    for (size_t i = 0; i < count && status == MNPCA_OK; i++) {
        status = mn_read_finite(sample, first + i, room.matrix, run->error);
        cut_extremes(patches, room.matrix);
        pool_one(patches, &room, skipped, gridded ? 1 + cells : 1);
        if (whole)
            widen_averages(room.rooted, 1, features, whole + i * features);
        if (gridded)
            widen_averages(room.rooted + !skipped * mn_whole_panels(features), cells, features,
                           gridded + i * cells * features);
    }
    mn_arena_free(&arena);
    return status;
}

static double count_positions(const mn_patch_layout *layout, size_t rows, size_t cols) {
    return (double)(count_places(layout, 0, rows) * count_places(layout, 1, cols));
}

double mn_patch_bytes(const mn_patch_layout *layout, size_t rows, size_t cols) {
    size_t per_position = layout->size[0] * layout->size[1] + 2 * (size_t)MN_PANEL + MN_PATCH_FEATURES + 2;
    double averages = 2.0 * (double)(2 + mn_grid_cells(layout)) * MN_PATCH_FEATURES;
    return sizeof(double) * (double)(rows * cols) +
           sizeof(float) * (count_positions(layout, rows, cols) * (double)per_position + averages);
}

/* A multiply-add in single precision counts as one flop, and an exponential as ten. */
double mn_patch_flops(const mn_patch_layout *layout, size_t rows, size_t cols) {
    double cells = (double)(layout->size[0] * layout->size[1]), averages = 1 + (double)mn_grid_cells(layout);
    double per_position =
        cells * (MN_PANEL + MN_FLOPS_PER_CELL) + (MN_PANEL + 10 + averages) * MN_PATCH_FEATURES;
    return count_positions(layout, rows, cols) * per_position +
           averages * MN_PATCH_FEATURES * MN_PATCH_FEATURES + MN_FLOPS_PER_CELL * (double)(rows * cols);
}

static void walk_layout(mn_stream *stream, const size_t shape[2], mn_patch_layout *layout) {
    for (int axis = 0; axis < 2; axis++) {
        size_t *fields[] = {&layout->size[axis], &layout->gap[axis], &layout->stride[axis],
                            &layout->grid[axis]};
        for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) {
            mn_walk_count(stream, fields[i]);
            mn_require(stream, *fields[i] > 0, "a patch has a size of 0");
        }
        mn_require(stream, (layout->size[axis] - 1) * layout->gap[axis] < shape[axis],
                   "a patch is larger than its matrix");
    }
    mn_require(stream, layout->size[0] * layout->size[1] <= MOST_PATCH_CELLS, "a patch is too large");
    mn_require(stream, mn_grid_cells(layout) <= MOST_GRID_CELLS, "a grid is too large");
    if (mn_is_sound(stream))
        mn_require(stream, count_positions(layout, shape[0], shape[1]) <= MOST_POSITIONS,
                   "there are too many patches");
}

void mn_walk_patches(mn_stream *stream, const size_t shape[2], mn_patches *patches) {
    const mn_patch_layout *layout = &patches->layout;
    size_t axes = patches->whitener.cols, features = patches->basis.cols;
    walk_layout(stream, shape, &patches->layout);
    mn_walk_count(stream, &axes);
    mn_walk_count(stream, &features);
    mn_require(stream, axes <= MN_PANEL && features <= MN_PATCH_FEATURES, "patches have too many features");
    mn_walk_real(stream, &patches->level);
    mn_walk_real(stream, &patches->scale);
    mn_walk_real(stream, &patches->floor);
    mn_walk_panels(stream, &patches->whitener, layout->size[0] * layout->size[1] + 1, axes);
    mn_walk_panels(stream, &patches->basis, axes + 1, features);
    mn_walk_panels(stream, &patches->root, features, features);
    if (mn_is_reading(stream) && mn_is_sound(stream))
        patches->pooling = mn_make_room(stream, mn_place_patches(patches, shape), sizeof(float));
}

void mn_show_patches(mn_listing *listing, const char *name, const mn_patches *patches) {
    mn_show_mark(listing, name, MNPCA_OBJECT);
    mn_show_counts(listing, "size", patches->layout.size, 2);
    mn_show_counts(listing, "gap", patches->layout.gap, 2);
    mn_show_counts(listing, "stride", patches->layout.stride, 2);
    mn_show_counts(listing, "grid", patches->layout.grid, 2);
    mn_show_real(listing, "level", patches->level);
    mn_show_real(listing, "scale", patches->scale);
    mn_show_real(listing, "floor", patches->floor);
    mn_show_panels(listing, "whitener", &patches->whitener);
    mn_show_panels(listing, "basis", &patches->basis);
    mn_show_panels(listing, "root", &patches->root);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}
