/* A dictionary whitens small patches, and compares each with some typical ones by the angle between them, as
 * in Mairal's convolutional kernel networks. mn_patch_run gives the formula. */
#pragma once

#include "lib/linalg/panels.h"

enum { MN_SAMPLED_PATCHES = 4000 };

/* What a family fixes, so that no file holds it. */
typedef struct {
    size_t cells, axes, atoms; /* the atoms in whole panels */
    double ridge;              /* whitening stops at this share of the mean variance */
    float sharpness;
    bool takes_root;
} mn_dictionary_design;

typedef struct {
    mn_dictionary_design design;
    double floor;
    float *whitener; /* axes x cells + 1 */
    mn_panels atoms;
    float *thresholds;
} mn_dictionary;

/* Failure shows in the arena. */
mn_dictionary mn_dictionary_new(mn_arena *arena, mn_dictionary_design design);
/* From MN_SAMPLED_PATCHES patches, which it overwrites. Unless `levelled` is 0, each stretch of so many cells
 * loses its own mean. */
mnpca_status mn_fit_dictionary(const mn_run *run, double *patches, size_t levelled, uint64_t seed,
                               mn_dictionary *dictionary);
/* With the patches. */
double mn_dictionary_fit_bytes(mn_dictionary_design design);
double mn_dictionary_bytes(mn_dictionary_design design);
/* Of one patch. */
double mn_dictionary_flops(mn_dictionary_design design);

/* Room for so many places, without a dictionary or a signal yet. Failure shows in the arena. */
mn_patch_run mn_patch_run_new(mn_arena *arena, mn_dictionary_design design, size_t places);
double mn_patch_run_bytes(mn_dictionary_design design, size_t places);
void mn_use_dictionary(mn_patch_run *run, const mn_dictionary *dictionary);

void mn_walk_dictionary(mn_stream *stream, mn_dictionary_design design, mn_dictionary *dictionary);
/* As members of an open object. */
void mn_show_dictionary(mn_listing *listing, const mn_dictionary *dictionary);
