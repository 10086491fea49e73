/* Comparing every patch of a signal with a dictionary, in single precision, without ever storing a patch. */
#include "lib/simd/paths/floats.h"

/* Tiles are two vectors wide. */
enum { AXES_AT_A_TIME = 6, PLACES_AT_A_TIME = LANES == 8 ? 8 : 5 };

/* The lanes are places, so a patch's cells are plain loads. */
INLINE void whiten_tile(const mn_patch_run *run, size_t axis, size_t height, size_t place,
                        floats squares[2]) {
    const float *weights = run->whitener + axis * (run->cells + 1);
    floats sums[AXES_AT_A_TIME][2];
    UNROLLED
    for (size_t i = 0; i < height; i++)
        sums[i][0] = sums[i][1] = fill(weights[i * (run->cells + 1) + run->cells]);
    for (size_t k = 0; k < run->cells; k++) {
        const float *cells = run->signal + run->offsets[k] + place;
        floats low = load_floats(cells), high = load_floats(cells + FLOATS);
        UNROLLED
        for (size_t i = 0; i < height; i++) {
            floats weight = fill(weights[i * (run->cells + 1) + k]);
            sums[i][0] = fused(weight, low, sums[i][0]);
            sums[i][1] = fused(weight, high, sums[i][1]);
        }
    }
    UNROLLED
    for (size_t i = 0; i < height; i++) {
        UNROLLED
        for (size_t half = 0; half < 2; half++) {
            squares[half] = fused(sums[i][half], sums[i][half], squares[half]);
            store_floats(run->white + (axis + i) * run->stride + place + half * FLOATS, sums[i][half]);
        }
    }
}

void ON_PATH(mn_whiten_patches)(const mn_patch_run *run, size_t places) {
    size_t axes = run->atoms->depth;
    for (size_t place = 0; place < places; place += 2 * FLOATS) {
        floats squares[2] = {0};
        size_t axis = 0;
        for (; axis + AXES_AT_A_TIME <= axes; axis += AXES_AT_A_TIME)
            whiten_tile(run, axis, AXES_AT_A_TIME, place, squares);
        for (; axis + 2 <= axes; axis += 2)
            whiten_tile(run, axis, 2, place, squares);
        if (axis < axes)
            whiten_tile(run, axis, 1, place, squares);
        for (size_t half = 0; half < 2; half++) {
            floats length = roots(squares[half]) + run->floor;
            store_floats(run->gains + place + half * FLOATS, run->sharpness * (float)M_LOG2E / length);
            if (run->takes_root)
                length = roots(length);
            store_floats(run->heights + place + half * FLOATS, length);
        }
    }
}

/* For |x| of at most about 100, to five digits. */
INLINE floats power_of_two(floats x) {
    floats shifted = x + ROUNDER, r = x - (shifted - ROUNDER);
    floats sum = fused(r, fill(0.009582853F), fill(0.05590642F));
    sum = fused(sum, r, fill(0.24024099F));
    sum = fused(sum, r, fill(0.69312419F));
    sum = fused(sum, r, fill(1));
    return (floats)((fbits)sum + ((fbits)shifted << MANTISSA_BITS));
}

typedef struct {
    floats sums[2], peaks[2];
    fmask above[2];
} pools;

/* Here the lanes are atoms, so pooling over places needs no shuffle. */
INLINE void respond_tile(const mn_patch_run *run, size_t atom, size_t place, size_t height, float *map,
                         pools *p) {
    const mn_panels *atoms = run->atoms;
    const float *panel = atoms->values + atom / MN_PANEL * atoms->panel_step + atom % MN_PANEL;
    const float *white = run->white + place;
    floats sums[PLACES_AT_A_TIME][2] = {0};
    for (size_t k = 0; k < atoms->depth; k++, panel += MN_PANEL, white += run->stride) {
        floats low = load_floats(panel), high = load_floats(panel + FLOATS);
        UNROLLED
        for (size_t i = 0; i < height; i++) {
            floats weight = fill(white[i]);
            sums[i][0] = fused(weight, low, sums[i][0]);
            sums[i][1] = fused(weight, high, sums[i][1]);
        }
    }
    floats offset = fill(-run->sharpness * (float)M_LOG2E);
    UNROLLED
    for (size_t i = 0; i < height; i++) {
        UNROLLED
        for (size_t half = 0; half < 2; half++) {
            floats value = power_of_two(fused(sums[i][half], fill(run->gains[place + i]), offset)) *
                           run->heights[place + i];
            p->peaks[half] = greater(p->peaks[half], value);
            if (map) {
                store_floats(map + i * atoms->cols + atom + half * FLOATS, value);
                continue;
            }
            p->sums[half] += value;
            p->above[half] -= sums[i][half] > load_floats(run->thresholds + atom + half * FLOATS);
        }
    }
}

INLINE void respond_to_places(const mn_patch_run *run, size_t first, size_t count, float *map,
                              const mn_pooled *out) {
    size_t width = run->atoms->cols;
    for (size_t atom = 0; atom < width; atom += 2 * FLOATS) {
        pools p = {.peaks = {load_floats(out->peaks + atom), load_floats(out->peaks + atom + FLOATS)}};
        size_t i = 0;
        for (; i + PLACES_AT_A_TIME <= count; i += PLACES_AT_A_TIME)
            respond_tile(run, atom, first + i, PLACES_AT_A_TIME, map ? map + i * width : NULL, &p);
        for (; i + 3 <= count; i += 3)
            respond_tile(run, atom, first + i, 3, map ? map + i * width : NULL, &p);
        for (; i < count; i++)
            respond_tile(run, atom, first + i, 1, map ? map + i * width : NULL, &p);
        for (size_t half = 0; half < 2; half++) {
            store_floats(out->peaks + atom + half * FLOATS, p.peaks[half]);
            if (map)
                continue;
            store_floats(out->sums + atom + half * FLOATS, p.sums[half]);
            store_floats(out->above + atom + half * FLOATS, __builtin_convertvector(p.above[half], floats));
        }
    }
}

void ON_PATH(mn_respond)(const mn_patch_run *run, size_t first, size_t count, const mn_pooled *out) {
    /* A copy that no store can alias stays in the registers. */
    const mn_panels atoms = *run->atoms;
    mn_patch_run own = *run;
    own.atoms = &atoms;
    float *map = out->map;
    if (map)
        respond_to_places(&own, first, count, map, out);
    else
        respond_to_places(&own, first, count, NULL, out);
}

void ON_PATH(mn_smooth)(const float *const rows[4], size_t length, float *out) {
    for (size_t k = 0; k < length; k += FLOATS) {
        floats outer = load_floats(rows[0] + k) + load_floats(rows[3] + k);
        floats inner = load_floats(rows[1] + k) + load_floats(rows[2] + k);
        store_floats(out + k, fused(inner, fill(0.375F), outer * 0.125F));
    }
}

void ON_PATH(mn_take_roots)(float *values, size_t count) {
    for (size_t k = 0; k < count; k += FLOATS)
        store_floats(values + k, roots(load_floats(values + k)));
}
