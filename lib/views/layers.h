/* Two layers of 3 x 3 patches of an image with any number of channels. The lower sees strokes and colours.
 * The roots of its responses, at half the size and turned to their principal axes, are the image that the
 * upper sees. */
#pragma once

#include "lib/views/dictionary.h"
#include "lib/views/signal.h"

enum { MN_STROKES, MN_PARTS_WHOLE, MN_PARTS_GRIDDED, MN_PARTS_TOP }; /* the family's parts */

enum {
    MN_LAYER_SIDE = 3,
    MN_LAYER_CELLS = MN_LAYER_SIDE * MN_LAYER_SIDE,
    MN_MOST_PLANES = 12,
    MN_LOWER_ATOMS = 128,
    MN_BETWEEN_AXES = 32,
    MN_UPPER_ATOMS = 256
};

typedef struct {
    mn_signal signal;
    size_t half[2]; /* the sides of the upper layer */
    mn_dictionary lower;
    mn_panels axes; /* MN_LOWER_ATOMS x MN_BETWEEN_AXES; this and the next only if a part needs them */
    mn_dictionary upper;
} mn_layers;

/* The sizes and designs alone. */
mn_layers mn_plan_layers(const mn_frame *frame);

static inline bool mn_needs_upper(const mn_lens *lens) {
    return lens->parts & ~MN_BIT(MN_STROKES);
}

/* Room for one image's way through the layers. */
typedef struct {
    mn_signal_room read;
    mn_patch_run lower, upper;
    size_t lower_offsets[MN_LAYER_CELLS * MN_MOST_PLANES], upper_offsets[MN_LAYER_CELLS * MN_BETWEEN_AXES];
    float *rows;    /* five rows of responses */
    float *halved;  /* half[0] x half[1] x MN_LOWER_ATOMS */
    float *between; /* MN_BETWEEN_AXES planes, each with its edges repeated */
    float *bells, *across, *pooled;
} mn_layer_room;

/* Failure shows in the arena. The room must not move. */
void mn_make_layer_room(mn_arena *arena, const mn_layers *own, mn_layer_room *room);
double mn_layer_room_bytes(const mn_layers *own);
/* From the signal that has been read to the halved responses. */
void mn_run_lower(const mn_layers *own, mn_layer_room *room);
/* From the roots of the halved responses to the planes between the layers. */
void mn_pass_up(const mn_layers *own, const float *rooted, const mn_layer_room *room);

/* layer_fit.c */
mnpca_status mn_fit_layers(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                           mn_lens *lens);
double mn_layer_fit_bytes(const mn_layers *own, size_t count, size_t threads);
