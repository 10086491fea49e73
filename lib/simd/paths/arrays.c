/* Loops over whole arrays, and this path's table. The products here are too thin for BLAS, which would
 * spend longer packing them and taking its buffer lock than multiplying. */
#include "lib/simd/paths/vector.h"

/* Magnitudes order as their bits do, and infinity and NaN come after every finite value. */
static double peak(const double *values, size_t count) {
    vmask largest = {0};
    for (size_t i = 0; i < count; i += LANES) {
        vmask bits =
            (vmask)lanes_abs(i + LANES <= count ? load(values + i) : load_some(values + i, count - i));
        largest = (vmask)choose(bits > largest, (vec)bits, (vec)largest);
    }
    size_t winner = 0;
    for (size_t lane = 1; lane < LANES; lane++)
        if (largest[lane] > largest[winner])
            winner = lane;
    return ((vec)largest)[winner];
}

static void scale(double *values, size_t count, double factor) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        store(values + i, load(values + i) * factor);
    for (; i < count; i++)
        values[i] *= factor;
}

static void multiply(double *values, const double *factors, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        store(values + i, load(values + i) * load(factors + i));
    for (; i < count; i++)
        values[i] *= factors[i];
}

static void sums(const double *values, size_t count, double origin, double out[2]) {
    vec plain[2] = {0}, squares[2] = {0};
    size_t i = 0;
    for (; i + 2 * LANES <= count; i += 2 * LANES) {
        UNROLLED
        for (size_t half = 0; half < 2; half++) {
            vec x = load(values + i + half * LANES) - origin;
            plain[half] += x;
            squares[half] = multiply_add(x, x, squares[half]);
        }
    }
    out[0] = lanes_sum(plain[0] + plain[1]);
    out[1] = lanes_sum(squares[0] + squares[1]);
    for (; i < count; i++) {
        out[0] += values[i] - origin;
        out[1] += (values[i] - origin) * (values[i] - origin);
    }
}

static void narrow(const double *values, size_t count, float *out) {
    typedef float halves __attribute__((vector_size(LANES * sizeof(float))));
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        halves narrowed = __builtin_convertvector(load(values + i), halves);
        memcpy(out + i, &narrowed, sizeof narrowed);
    }
    for (; i < count; i++)
        out[i] = (float)values[i];
}

static void decay(double *values, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        store(values + i, lanes_decay(load(values + i)));
    if (i < count)
        store_some(values + i, lanes_decay(load_some(values + i, count - i)), count - i);
}

/* A `height` x `width` block of dot products; both are constants, so the sums stay in registers. */
INLINE void dot_block(const double *a, size_t a_stride, size_t height, const double *b, size_t b_stride,
                      size_t width, size_t length, double *out, size_t out_stride) {
    vec sums[4][2] = {0};
    size_t k = 0;
    for (; k + LANES <= length; k += LANES)
        UNROLLED
    for (size_t i = 0; i < height; i++) {
        vec x = load(a + i * a_stride + k);
        UNROLLED
        for (size_t j = 0; j < width; j++)
            sums[i][j] = multiply_add(x, load(b + j * b_stride + k), sums[i][j]);
    }
    UNROLLED
    for (size_t i = 0; i < height; i++) {
        vec x = load_some(a + i * a_stride + k, length - k);
        UNROLLED
        for (size_t j = 0; j < width; j++)
            out[i * out_stride + j] =
                lanes_sum(multiply_add(x, load_some(b + j * b_stride + k, length - k), sums[i][j]));
    }
}

INLINE void dot_rows(const double *a, size_t a_stride, size_t height, const double *b, size_t b_count,
                     size_t b_stride, size_t length, double *out) {
    size_t j = 0;
    for (; j + 2 <= b_count; j += 2)
        dot_block(a, a_stride, height, b + j * b_stride, b_stride, 2, length, out + j, b_count);
    if (j < b_count)
        dot_block(a, a_stride, height, b + j * b_stride, b_stride, 1, length, out + j, b_count);
}

static void dots(const double *a, size_t a_count, size_t a_stride, const double *b, size_t b_count,
                 size_t b_stride, size_t length, double *out) {
    size_t i = 0;
    for (; i + 4 <= a_count; i += 4)
        dot_rows(a + i * a_stride, a_stride, 4, b, b_count, b_stride, length, out + i * b_count);
    for (; i < a_count; i++)
        dot_rows(a + i * a_stride, a_stride, 1, b, b_count, b_stride, length, out + i * b_count);
}

/* Adds `height` weighted rows to one row of the output. */
INLINE void combine_block(const double *a, size_t height, const double *weights, size_t weight_stride,
                          size_t length, double *restrict out) {
    vec factors[8];
    UNROLLED
    for (size_t i = 0; i < height; i++)
        factors[i] = splat(weights[i * weight_stride]);
    size_t k = 0;
    for (; k + LANES <= length; k += LANES) {
        vec sum = load(out + k);
        UNROLLED
        for (size_t i = 0; i < height; i++)
            sum = multiply_add(factors[i], load(a + i * length + k), sum);
        store(out + k, sum);
    }
    if (k == length)
        return;
    vec sum = load_some(out + k, length - k);
    UNROLLED
    for (size_t i = 0; i < height; i++)
        sum = multiply_add(factors[i], load_some(a + i * length + k, length - k), sum);
    store_some(out + k, sum, length - k);
}

static void combine(const double *a, size_t a_count, const double *weights, size_t out_count, size_t length,
                    double *out) {
    size_t i = 0;
    for (; i + 8 <= a_count; i += 8)
        for (size_t j = 0; j < out_count; j++)
            combine_block(a + i * length, 8, weights + i * out_count + j, out_count, length,
                          out + j * length);
    for (; i < a_count; i++)
        for (size_t j = 0; j < out_count; j++)
            combine_block(a + i * length, 1, weights + i * out_count + j, out_count, length,
                          out + j * length);
}

const mn_simd_table ON_PATH(mn_table) = {
    .name = PATH_NAME,
    .widen = ON_PATH(mn_widen),
    .narrow = narrow,
    .peak = peak,
    .scale = scale,
    .multiply = multiply,
    .sums = sums,
    .decay = decay,
    .dots = dots,
    .combine = combine,
    .kernel_rows = ON_PATH(mn_kernel_rows),
    .gram_vectors = ON_PATH(mn_gram_vectors),
    .panel_product = ON_PATH(mn_panel_product),
    .whiten_patches = ON_PATH(mn_whiten_patches),
    .respond = ON_PATH(mn_respond),
    .smooth = ON_PATH(mn_smooth),
    .take_roots = ON_PATH(mn_take_roots),
    .sort_columns = ON_PATH(mn_sort_columns),
};
