#include "lib/views/dictionary.h"

#include <cblas.h>
#include <string.h>

#include "lib/core/order.h"
#include "lib/core/random.h"
#include "lib/linalg/dense.h"

/* Signals are standardised, so less variance than this is single precision's rounding. */
#define LEAST_VARIANCE 1e-9
/* Added to every patch's length, as a share of the mean one: a shorter patch's direction is rounding. */
#define LENGTH_FLOOR 1e-4
#define LEAST_FLOOR 1e-9

enum { COUNT = MN_SAMPLED_PATCHES, ROUNDS = 5, PATCHES_PER_STEP = 48 };

mn_dictionary mn_dictionary_new(mn_arena *arena, mn_dictionary_design design) {
    return (mn_dictionary){.design = design,
                           .whitener = mn_allocate(arena, design.axes * (design.cells + 1), sizeof(float)),
                           .atoms = mn_panels_new(arena, design.axes, design.atoms),
                           .thresholds = mn_allocate(arena, design.atoms, sizeof(float))};
}

static void remove_levels(double *values, size_t count, size_t levelled) {
    for (size_t first = 0; levelled && first < count; first += levelled) {
        double mean = 0;
        for (size_t k = first; k < first + levelled; k++)
            mean += values[k];
        for (size_t k = first; k < first + levelled; k++)
            values[k] -= mean / (double)levelled;
    }
}

static mnpca_status whiten(const mn_run *run, double *patches, size_t levelled, mn_arena *arena,
                           const mn_dictionary *dictionary, double *white) {
    size_t cells = dictionary->design.cells, axes = dictionary->design.axes;
    double *centre = mn_doubles(arena, 1, cells), *values = mn_doubles(arena, 1, cells);
    double *vectors = mn_doubles(arena, cells, cells), mean_variance = 0;
    if (arena->failed)
        return mn_no_memory(run->error);
    remove_levels(patches, COUNT * cells, levelled);
    for (size_t i = 0; i < COUNT; i++)
        mn_add_scaled(centre, 1.0 / COUNT, patches + i * cells, cells);
    for (size_t i = 0; i < COUNT; i++)
        mn_add_scaled(patches + i * cells, -1, centre, cells);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)cells, COUNT, 1.0 / COUNT, patches, (int)cells, 0,
                vectors, (int)cells);
    MN_TRY(mn_all_eigenpairs(run, vectors, cells, values));
    for (size_t k = 0; k < cells; k++)
        mean_variance += values[k] / (double)cells;
    double *top = vectors + (cells - axes) * cells;
    /* An axis without levels of its own ignores a patch's. */
    remove_levels(top, axes * cells, levelled);
    for (size_t j = 0; j < axes; j++) {
        double *axis = top + j * cells,
               variance = fmax(0, values[cells - axes + j] + dictionary->design.ridge * mean_variance);
        mn_simd()->scale(axis, cells, 1 / sqrt(variance + LEAST_VARIANCE));
        mn_simd()->narrow(axis, cells, dictionary->whitener + j * (cells + 1));
        dictionary->whitener[j * (cells + 1) + cells] = (float)-mn_dot(axis, centre, cells);
    }
    mn_simd()->dots(patches, COUNT, cells, top, axes, cells, cells, white);
    return MNPCA_OK;
}

/* The whitened patches, and room for finding atoms among them. */
typedef struct {
    const double *white; /* COUNT x axes */
    uint64_t seed;
    double *lengths, *keys, *sorted; /* COUNT each */
    float *narrowed;                 /* the same as `white` */
    float *products;                 /* PATCHES_PER_STEP x atoms */
    double *sums;                    /* atoms x axes */
} atom_search;

/* Returns the floor. */
static double measure_patches(const atom_search *s, size_t axes) {
    double floor = LEAST_FLOOR;
    for (size_t i = 0; i < COUNT; i++) {
        s->lengths[i] = sqrt(mn_dot(s->white + i * axes, s->white + i * axes, axes));
        floor += LENGTH_FLOOR * s->lengths[i] / COUNT;
    }
    mn_simd()->narrow(s->white, COUNT * axes, s->narrowed);
    return floor;
}

/* Each atom becomes the direction of its sum. One without a sum stays. */
static void turn_atoms(const atom_search *s, mn_dictionary *dictionary) {
    size_t axes = dictionary->design.axes;
    for (size_t atom = 0; atom < dictionary->design.atoms; atom++) {
        double *sum = s->sums + atom * axes, length = sqrt(mn_dot(sum, sum, axes));
        for (size_t k = 0; k < axes && length > dictionary->floor; k++)
            *mn_panel_entry(&dictionary->atoms, k, atom) = (float)(sum[k] / length);
        memset(sum, 0, axes * sizeof *sum);
    }
}

/* By the roots of the patches' lengths, which is how much they count in a response. */
static void draw_atoms(atom_search *s, mn_dictionary *dictionary) {
    size_t axes = dictionary->design.axes, atoms = dictionary->design.atoms;
    for (size_t i = 0; i < COUNT; i++)
        s->sorted[i] = s->keys[i] = mn_sampling_key(&s->seed, sqrt(s->lengths[i]) + dictionary->floor);
    mn_sort_doubles(s->sorted, COUNT);
    for (size_t i = 0, atom = 0; i < COUNT && atom < atoms; i++)
        if (s->keys[i] <= s->sorted[atoms - 1])
            memcpy(s->sums + atom++ * axes, s->white + i * axes, axes * sizeof *s->sums);
    turn_atoms(s, dictionary);
}

static size_t place_of_largest(const float *values, size_t count) {
    size_t place = 0;
    float largest = values[0];
    for (size_t k = 1; k < count; k++)
        if (values[k] > largest)
            largest = values[place = k];
    return place;
}

/* A round of spherical k-means. */
static void gather_atoms(const atom_search *s, mn_dictionary *dictionary) {
    size_t axes = dictionary->design.axes, atoms = dictionary->design.atoms;
    for (size_t i = 0; i < COUNT; i++) {
        if (i % PATCHES_PER_STEP == 0)
            mn_multiply(s->narrowed + i * axes, mn_min(PATCHES_PER_STEP, COUNT - i), axes, &dictionary->atoms,
                        0, s->products);
        size_t nearest = place_of_largest(s->products + i % PATCHES_PER_STEP * atoms, atoms);
        mn_add_scaled(s->sums + nearest * axes, 1 / sqrt(s->lengths[i] + dictionary->floor),
                      s->white + i * axes, axes);
    }
    turn_atoms(s, dictionary);
}

/* Each is a random patch's product. The floor keeps equal patches, such as a flat stretch's, clear of it. */
static void draw_thresholds(atom_search *s, mn_dictionary *dictionary) {
    size_t axes = dictionary->design.axes;
    for (size_t atom = 0; atom < dictionary->design.atoms; atom++) {
        const double *patch = s->white + mn_random(&s->seed) % COUNT * axes;
        double threshold = dictionary->floor;
        for (size_t k = 0; k < axes; k++)
            threshold += patch[k] * *mn_panel_entry(&dictionary->atoms, k, atom);
        dictionary->thresholds[atom] = (float)threshold;
    }
}

static mnpca_status find_atoms(const mn_run *run, const double *white, uint64_t seed, mn_arena *arena,
                               mn_dictionary *dictionary) {
    const mn_dictionary_design *design = &dictionary->design;
    atom_search s = {.white = white,
                     .seed = seed,
                     .lengths = mn_doubles(arena, 1, COUNT),
                     .keys = mn_doubles(arena, 1, COUNT),
                     .sorted = mn_doubles(arena, 1, COUNT),
                     .narrowed = mn_allocate(arena, COUNT * design->axes, sizeof(float)),
                     .products = mn_product_rows(arena, PATCHES_PER_STEP, design->atoms),
                     .sums = mn_doubles(arena, design->atoms, design->axes)};
    if (arena->failed)
        return mn_no_memory(run->error);
    dictionary->floor = measure_patches(&s, design->axes);
    draw_atoms(&s, dictionary);
    for (int round = 0; round < ROUNDS; round++)
        gather_atoms(&s, dictionary);
    draw_thresholds(&s, dictionary);
    return MNPCA_OK;
}

mnpca_status mn_fit_dictionary(const mn_run *run, double *patches, size_t levelled, uint64_t seed,
                               mn_dictionary *dictionary) {
    mn_arena arena = mn_arena_new(run);
    double *white = mn_doubles(&arena, COUNT, dictionary->design.axes);
    mnpca_status status = whiten(run, patches, levelled, &arena, dictionary, white);
    if (status == MNPCA_OK)
        status = find_atoms(run, white, seed, &arena, dictionary);
    mn_arena_free(&arena);
    return status;
}

double mn_dictionary_fit_bytes(mn_dictionary_design design) {
    size_t doubles = COUNT * (design.cells + design.axes + 3) + 3 * design.cells * design.cells +
                     design.atoms * design.axes;
    return (double)(sizeof(double) * doubles +
                    sizeof(float) * (COUNT * design.axes + PATCHES_PER_STEP * design.atoms));
}

double mn_dictionary_bytes(mn_dictionary_design design) {
    return sizeof(float) * (double)((design.axes + 1) * (design.cells + 1 + design.atoms));
}

/* A multiply-add in single precision counts as one flop. */
double mn_dictionary_flops(mn_dictionary_design design) {
    enum { PER_RESPONSE = 16 };
    return (double)(design.axes * (design.cells + design.atoms) + PER_RESPONSE * design.atoms);
}

/* An odd number of cache lines, so that the axes' rows do not compete for the same ones. */
static size_t stride_for(size_t places) {
    return mn_whole_panels(places) + MN_PANEL / 2;
}

mn_patch_run mn_patch_run_new(mn_arena *arena, mn_dictionary_design design, size_t places) {
    size_t stride = stride_for(places);
    return (mn_patch_run){.cells = design.cells,
                          .sharpness = design.sharpness,
                          .takes_root = design.takes_root,
                          .stride = stride,
                          .white = mn_allocate(arena, design.axes * stride, sizeof(float)),
                          .gains = mn_allocate(arena, stride, sizeof(float)),
                          .heights = mn_allocate(arena, stride, sizeof(float))};
}

double mn_patch_run_bytes(mn_dictionary_design design, size_t places) {
    return 3 * mn_block_bytes(0, 0) + sizeof(float) * (double)((design.axes + 2) * stride_for(places));
}

void mn_use_dictionary(mn_patch_run *run, const mn_dictionary *dictionary) {
    run->whitener = dictionary->whitener;
    run->atoms = &dictionary->atoms;
    run->thresholds = dictionary->thresholds;
    run->floor = (float)dictionary->floor;
}

void mn_walk_dictionary(mn_stream *stream, mn_dictionary_design design, mn_dictionary *dictionary) {
    if (mn_is_reading(stream))
        dictionary->design = design;
    mn_walk_real(stream, &dictionary->floor);
    mn_walk_floats(stream, &dictionary->whitener, design.axes * (design.cells + 1));
    mn_walk_panels(stream, &dictionary->atoms, design.axes, design.atoms);
    mn_walk_floats(stream, &dictionary->thresholds, design.atoms);
}

void mn_show_dictionary(mn_listing *listing, const mn_dictionary *dictionary) {
    const mn_dictionary_design *design = &dictionary->design;
    mn_show_real(listing, "sharpness", design->sharpness);
    mn_show_real(listing, "power", design->takes_root ? 0.5 : 1);
    mn_show_real(listing, "floor", dictionary->floor);
    mn_show_floats(listing, "whitener", dictionary->whitener, design->axes, design->cells + 1);
    mn_show_panels(listing, "atoms", &dictionary->atoms);
    mn_show_floats(listing, "thresholds", dictionary->thresholds, 1, design->atoms);
}
