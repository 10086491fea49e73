/* Matrix products in single precision, with the exponential taken while the sums are in the registers. Each
 * entry is one chain of multiply-adds in the same order, so a row's result does not depend on its neighbours.
 */
#include "lib/simd/paths/floats.h"

/* A tile is two vectors wide, and as high as the registers allow. */
enum { HEIGHT = LANES == 8 ? 8 : 6, BAND = 96 };

/* Beyond these, exp is flushed to zero, since denormals are slow, or taken as infinite. */
#define LEAST_EXPONENT (-60.0F)
#define MOST_EXPONENT 80.0F
#define LN2_HIGH 0x1.62e4p-1F
#define LN2_LOW 0x1.7f7d1cp-20F

/* exp(x) = 2^n exp(r) with |r| <= ln 2 / 2, where Taylor's series to r^7 is exact in single precision. */
INLINE floats exponential(floats x) {
    static const float terms[] = {1.0F / 720, 1.0F / 120, 1.0F / 24, 1.0F / 6, 0.5F, 1, 1};
    floats shifted = fused(x, fill((float)M_LOG2E), fill(ROUNDER)), n = shifted - ROUNDER;
    floats r = fused(n, fill(-LN2_LOW), fused(n, fill(-LN2_HIGH), x)), sum = fill(1.0F / 5040);
    UNROLLED
    for (size_t k = 0; k < sizeof terms / sizeof *terms; k++)
        sum = fused(sum, r, fill(terms[k]));
    fmask power = (fmask)((fbits)sum + ((fbits)shifted << MANTISSA_BITS));
    fmask vanishes = x < LEAST_EXPONENT, is_finite = x <= MOST_EXPONENT;
    return (floats)((power & is_finite & ~vanishes) | ((fmask)fill(INFINITY) & ~is_finite));
}

INLINE void tile(const float *a, size_t height, size_t a_stride, const float *b, const mn_panels *shape,
                 unsigned how, float *out, size_t stride) {
    floats sums[HEIGHT][2] = {0};
    for (size_t k = 0; k < shape->depth; k++, b += shape->row_step) {
        floats low = load_floats(b), high = load_floats(b + FLOATS);
        UNROLLED
        for (size_t i = 0; i < height; i++) {
            floats weight = fill(a[i * a_stride + k]);
            sums[i][0] = fused(weight, low, sums[i][0]);
            sums[i][1] = fused(weight, high, sums[i][1]);
        }
    }
    UNROLLED
    for (size_t i = 0; i < height; i++) {
        UNROLLED
        for (size_t half = 0; half < 2; half++) {
            float *place = out + i * stride + half * FLOATS;
            floats value = sums[i][half];
            if (how & MN_EXPONENTIATE)
                value = exponential(value);
            if (how & MN_ACCUMULATE)
                value += load_floats(place);
            memcpy(place, &value, sizeof value);
        }
    }
}

void ON_PATH(mn_panel_product)(const float *a, size_t count, size_t a_stride, const mn_panels *b,
                               unsigned how, float *out, size_t stride) {
    /* A band of rows shares each panel while that is cached. */
    for (size_t band = 0; band < count; band += BAND) {
        size_t end = band + BAND < count ? band + BAND : count;
        for (size_t col = 0; col < mn_whole_panels(b->cols); col += 2 * FLOATS) {
            const float *panel = b->values + col / MN_PANEL * b->panel_step + col % MN_PANEL;
            size_t row = band;
            for (; row + HEIGHT <= end; row += HEIGHT)
                tile(a + row * a_stride, HEIGHT, a_stride, panel, b, how, out + row * stride + col, stride);
            for (; row + 4 <= end; row += 4)
                tile(a + row * a_stride, 4, a_stride, panel, b, how, out + row * stride + col, stride);
            for (; row + 2 <= end; row += 2)
                tile(a + row * a_stride, 2, a_stride, panel, b, how, out + row * stride + col, stride);
            if (row < end)
                tile(a + row * a_stride, 1, a_stride, panel, b, how, out + row * stride + col, stride);
        }
    }
}
