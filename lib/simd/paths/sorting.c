/* Sorting several columns of single precision at once. */
#include "lib/simd/paths/floats.h"

#if defined(MN_PATH_AVX512) || defined(MN_PATH_AVX2)
INLINE void order_rows(float *low, float *high) {
    __m256 a = _mm256_loadu_ps(low), b = _mm256_loadu_ps(high);
    _mm256_storeu_ps(low, _mm256_min_ps(a, b));
    _mm256_storeu_ps(high, _mm256_max_ps(b, a));
}
#else
INLINE void order_rows(float *low, float *high) {
    for (size_t lane = 0; lane < MN_SORTED_LANES; lane += FLOATS) {
        fmask a = (fmask)load_floats(low + lane), b = (fmask)load_floats(high + lane);
        fmask swap = (a ^ b) & ~((floats)a < (floats)b);
        store_floats(low + lane, (floats)(a ^ swap));
        store_floats(high + lane, (floats)(b ^ swap));
    }
}
#endif

/* Orders each row i with row i + distance, for the i that have `wanted` in this bit. */
static void exchange_rows(float *rows, size_t count, size_t distance, size_t bit, size_t wanted) {
    for (size_t k = 0, i = wanted; i + distance < count; k++, i = k + (k & -bit) + wanted)
        order_rows(rows + i * MN_SORTED_LANES, rows + (i + distance) * MN_SORTED_LANES);
}

/* Batcher's merge exchange. Its comparisons do not depend on the data, so the columns go side by side. */
void ON_PATH(mn_sort_columns)(float *rows, size_t count) {
    size_t top = 1;
    while (2 * top < count)
        top *= 2;
    for (size_t bit = top; bit > 0; bit /= 2) {
        exchange_rows(rows, count, bit, bit, 0);
        for (size_t reach = top; reach > bit; reach /= 2)
            exchange_rows(rows, count, reach - bit, bit, bit);
    }
}
