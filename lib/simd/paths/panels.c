/* Matrix products in single precision, with the exponential taken while the sums are in the registers. Each
 * entry is one chain of multiply-adds in the same order, so a row's result does not depend on its neighbours.
 */
#include "lib/simd/paths/floats.h"

enum {
    HEIGHT = LANES == 8 ? 8 : 6, /* of a tile two vectors wide: as the registers allow */
    PANEL_VECTORS = MN_PANEL / FLOATS,
    BAND = 2 * MN_WHOLE_TILES,
    SLICE = 144, /* rows of a panel, which stay in the first-level cache */
    LINE_FLOATS = 16
};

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

/* to = from + a b, for some rows of `a` and a slice of one panel. */
typedef struct {
    const float *a, *b;
    size_t a_stride, row_step, depth;
    const float *from; /* rows of MN_PANEL */
    float *to;
    size_t to_stride;
    unsigned how; /* the sums are written */
} slice;

INLINE void write_sums(floats value, unsigned how, float *place) {
    if (how & MN_EXPONENTIATE)
        value = exponential(value);
    if (how & MN_ACCUMULATE)
        value += load_floats(place);
    store_floats(place, value);
}

/* `width` is in vectors. Each step fetches a line of the rows from `ahead` on, if `fetches`. */
INLINE void tile(const slice *s, size_t row, size_t height, size_t col, size_t width, bool fetches,
                 const float *ahead) {
    const float *a = s->a + row * s->a_stride, *b = s->b + col;
    size_t a_stride = s->a_stride, row_step = s->row_step;
    floats sums[2 * HEIGHT];
    UNROLLED
    for (size_t i = 0; i < height; i++) {
        UNROLLED
        for (size_t j = 0; j < width; j++)
            sums[i * width + j] = load_floats(s->from + (row + i) * MN_PANEL + col + j * FLOATS);
    }
    for (size_t k = 0, step = 0; k < s->depth; k++, step += row_step) {
        if (fetches)
            __builtin_prefetch(ahead + step, 0, 2);
        UNROLLED
        for (size_t i = 0; i < height; i++) {
            floats weight = fill(a[i * a_stride + k]);
            UNROLLED
            for (size_t j = 0; j < width; j++)
                sums[i * width + j] = fused(weight, load_floats(b + step + j * FLOATS), sums[i * width + j]);
        }
    }
    float *to = s->to + row * s->to_stride + col;
    size_t to_stride = s->to_stride;
    unsigned how = s->how;
    UNROLLED
    for (size_t i = 0; i < height; i++) {
        UNROLLED
        for (size_t j = 0; j < width; j++)
            write_sums(sums[i * width + j], how, to + i * to_stride + j * FLOATS);
    }
}

/* Inlined, its sums would not all stay in the registers. */
__attribute__((noinline)) static void full_tile(const slice *s, size_t row, size_t col, const float *ahead) {
    if (ahead)
        tile(s, row, HEIGHT, col, 2, true, ahead);
    else
        tile(s, row, HEIGHT, col, 2, false, NULL);
}

/* The first tiles fetch the next slice between them. A lone row is bound by reading, so it takes whole lines.
 */
static void multiply_slice(const slice *s, size_t count, const float *next) {
    size_t row = 0;
    for (size_t fetched = 0; row + HEIGHT <= count; row += HEIGHT, fetched += LINE_FLOATS)
        for (size_t col = 0; col < MN_PANEL; col += 2 * FLOATS)
            full_tile(s, row, col, next && !col && fetched < MN_PANEL ? next + fetched : NULL);
    for (; row + 4 <= count; row += 4)
        for (size_t col = 0; col < MN_PANEL; col += 2 * FLOATS)
            tile(s, row, 4, col, 2, false, NULL);
    for (; row < count; row++)
        tile(s, row, 1, 0, PANEL_VECTORS, false, NULL);
}

/* Leaves the sums where `whole` says, and uses `partial` between the slices. */
static void multiply_panel(const slice *whole, size_t count, const float *next_panel, float *partial) {
    size_t slices = whole->depth / SLICE + 1;
    slice s = *whole;
    s.depth = whole->depth / slices;
    s.to = partial;
    s.to_stride = MN_PANEL;
    s.how = 0;
    for (size_t index = 1; index < slices; index++) {
        const float *next = s.b + s.depth * s.row_step;
        multiply_slice(&s, count, next);
        s.a += s.depth;
        s.b = next;
        s.from = partial;
    }
    s.depth = whole->depth - (slices - 1) * s.depth;
    s.to = whole->to;
    s.to_stride = whole->to_stride;
    s.how = whole->how;
    multiply_slice(&s, count, next_panel);
}

void ON_PATH(mn_panel_product)(const float *a, size_t count, size_t a_stride, const mn_panels *b,
                               unsigned how, float *out, size_t stride) {
    static const float zeros[BAND * MN_PANEL];
    _Alignas(floats) float partial[BAND * MN_PANEL];
    slice s = {.a_stride = a_stride,
               .row_step = b->row_step,
               .depth = b->depth,
               .from = zeros,
               .to_stride = stride,
               .how = how};
    for (size_t band = 0; band < count; band += BAND) {
        size_t height = count - band < BAND ? count - band : BAND;
        s.a = a + band * a_stride;
        for (size_t col = 0; col < b->cols; col += MN_PANEL) {
            s.b = b->values + col / MN_PANEL * b->panel_step;
            s.to = out + band * stride + col;
            multiply_panel(&s, height, col + MN_PANEL < b->cols ? s.b + b->panel_step : NULL, partial);
        }
    }
}
