#include "lib/views/layers.h"

#include <string.h>

enum { LOWER_AXES = 48, UPPER_AXES = 64, RING = 4 };

#define LOWER_RIDGE 0.01
#define UPPER_RIDGE 1.0
#define LOWER_SHARPNESS 6.0F
#define UPPER_SHARPNESS 5.0F

mn_layers mn_plan_layers(const mn_frame *frame) {
    mn_layers own = {.signal = mn_plan_signal(frame, MN_FOR_IMAGES, MN_MOST_PLANES)};
    size_t cells = MN_LAYER_CELLS * own.signal.kept;
    for (int axis = 0; axis < 2; axis++)
        own.half[axis] = (own.signal.sides[axis] - 1) / 2;
    /* A patch loses its brightness, and with that one axis. */
    own.lower.design = (mn_dictionary_design){
        cells, mn_min(LOWER_AXES, cells - 1), MN_LOWER_ATOMS, LOWER_RIDGE, LOWER_SHARPNESS, true};
    own.upper.design = (mn_dictionary_design){(size_t)MN_LAYER_CELLS * MN_BETWEEN_AXES,
                                              UPPER_AXES,
                                              MN_UPPER_ATOMS,
                                              UPPER_RIDGE,
                                              UPPER_SHARPNESS,
                                              false};
    return own;
}

/* Places run on from row to row, so the last two of each row are computed and not used. */
static size_t lower_places(const mn_layers *own) {
    return (own->signal.sides[0] - 2) * own->signal.sides[1] - 2;
}

static size_t between_stride(const mn_layers *own) {
    return (own->half[0] + 2) * (own->half[1] + 2);
}

static void find_offsets(size_t planes, size_t stride, size_t cols, size_t *offsets) {
    for (size_t k = 0; k < planes * MN_LAYER_CELLS; k++)
        offsets[k] =
            k / MN_LAYER_CELLS * stride + k % MN_LAYER_CELLS / MN_LAYER_SIDE * cols + k % MN_LAYER_SIDE;
}

void mn_make_layer_room(mn_arena *arena, const mn_layers *own, mn_layer_room *room) {
    enum { MOST_POOLS = 4, POOLED = 16 * MN_UPPER_ATOMS };
    const size_t *sides = own->signal.sides, *half = own->half;
    room->read = mn_signal_room_new(arena, &own->signal);
    room->lower = mn_patch_run_new(arena, own->lower.design, lower_places(own));
    room->upper = mn_patch_run_new(arena, own->upper.design, half[0] * (half[1] + 2));
    room->rows = mn_product_rows(arena, (RING + 1) * sides[1], MN_LOWER_ATOMS);
    room->halved = mn_product_rows(arena, half[0] * half[1], MN_LOWER_ATOMS);
    room->between =
        mn_allocate(arena, MN_BETWEEN_AXES * between_stride(own) + 2 * (size_t)MN_PANEL, sizeof(float));
    room->bells = mn_allocate(arena, (half[0] + half[1]) * 2 * MOST_POOLS, sizeof(float));
    room->across = mn_product_rows(arena, half[0] * MOST_POOLS, MN_UPPER_ATOMS);
    room->pooled = mn_allocate(arena, POOLED, sizeof(float));
    find_offsets(own->signal.kept, own->signal.stride, sides[1], room->lower_offsets);
    find_offsets(MN_BETWEEN_AXES, between_stride(own), half[1] + 2, room->upper_offsets);
    room->lower.signal = room->read.values;
    room->lower.offsets = room->lower_offsets;
    room->upper.signal = room->between;
    room->upper.offsets = room->upper_offsets;
    mn_use_dictionary(&room->lower, &own->lower);
    mn_use_dictionary(&room->upper, &own->upper);
}

double mn_layer_room_bytes(const mn_layers *own) {
    enum { SMALL_ARRAYS = 32 << 10 };
    const size_t *half = own->half;
    size_t floats = ((RING + 1) * own->signal.sides[1] + half[0] * half[1]) * MN_LOWER_ATOMS +
                    MN_BETWEEN_AXES * between_stride(own) + 4 * half[0] * MN_UPPER_ATOMS;
    return SMALL_ARRAYS + sizeof(float) * (double)floats +
           mn_patch_run_bytes(own->lower.design, lower_places(own)) +
           mn_patch_run_bytes(own->upper.design, half[0] * (half[1] + 2));
}

/* The k-th of the four places that half-size place `at` averages. The ends are repeated. */
static size_t source_of(size_t at, size_t k, size_t count) {
    return mn_min(count, mn_max(1, 2 * at + k)) - 1;
}

void mn_run_lower(const mn_layers *own, mn_layer_room *room) {
    size_t rows = own->signal.sides[0] - 2, cols = own->signal.sides[1] - 2, length = cols * MN_LOWER_ATOMS;
    float *smoothed = room->rows + RING * length, *out = room->halved, unused_peaks[MN_LOWER_ATOMS] = {0};
    mn_simd()->whiten_patches(&room->lower, lower_places(own));
    for (size_t down = 0, next = 0; down < own->half[0]; down++) {
        const float *sources[RING];
        for (; next <= source_of(down, RING - 1, rows); next++)
            mn_simd()->respond(&room->lower, next * (cols + 2), cols,
                               &(mn_pooled){.map = room->rows + next % RING * length, .peaks = unused_peaks});
        for (size_t k = 0; k < RING; k++)
            sources[k] = room->rows + source_of(down, k, rows) % RING * length;
        mn_simd()->smooth(sources, length, smoothed);
        for (size_t across = 0; across < own->half[1]; across++, out += MN_LOWER_ATOMS) {
            for (size_t k = 0; k < RING; k++)
                sources[k] = smoothed + source_of(across, k, cols) * MN_LOWER_ATOMS;
            mn_simd()->smooth(sources, MN_LOWER_ATOMS, out);
        }
    }
}

void mn_pass_up(const mn_layers *own, const float *rooted, const mn_layer_room *room) {
    size_t rows = own->half[0], cols = own->half[1], width = cols + 2, stride = between_stride(own);
    for (size_t row = 0; row < rows; row++) {
        mn_multiply(rooted + row * cols * MN_LOWER_ATOMS, cols, MN_LOWER_ATOMS, &own->axes, 0, room->rows);
        for (size_t axis = 0; axis < MN_BETWEEN_AXES; axis++) {
            float *line = room->between + axis * stride + (row + 1) * width;
            for (size_t col = 0; col < cols; col++)
                line[col + 1] = room->rows[col * MN_BETWEEN_AXES + axis];
            line[0] = line[1];
            line[cols + 1] = line[cols];
        }
    }
    for (float *plane = room->between; plane < room->between + MN_BETWEEN_AXES * stride; plane += stride) {
        memcpy(plane, plane + width, width * sizeof *plane);
        memcpy(plane + (rows + 1) * width, plane + rows * width, width * sizeof *plane);
    }
}
