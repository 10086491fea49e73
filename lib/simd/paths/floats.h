/* The path's vector in single precision. */
#pragma once

#include "lib/simd/paths/vector.h"

#define FLOATS (2 * LANES)

typedef float floats __attribute__((vector_size(LANES * sizeof(double))));
typedef int32_t fmask __attribute__((vector_size(LANES * sizeof(double))));
typedef uint32_t fbits __attribute__((vector_size(LANES * sizeof(double))));

#if defined(MN_PATH_AVX512)
#define fused _mm512_fmadd_ps
#define fill _mm512_set1_ps
#define roots _mm512_sqrt_ps
#define greater _mm512_max_ps
#elif defined(MN_PATH_AVX2)
#define fused _mm256_fmadd_ps
#define fill _mm256_set1_ps
#define roots _mm256_sqrt_ps
#define greater _mm256_max_ps
#else
INLINE floats fused(floats a, floats b, floats c) {
    return a * b + c;
}
INLINE floats fill(float x) {
    return (floats){x, x, x, x};
}
INLINE floats roots(floats x) {
    return (floats){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])};
}
INLINE floats greater(floats a, floats b) {
    fmask is_first = a > b;
    return (floats)((is_first & (fmask)a) | (~is_first & (fmask)b));
}
#endif

enum { MANTISSA_BITS = 23 };

/* Adding this leaves the nearest integer in the low bits. */
#define ROUNDER 0x1.8p23F

INLINE floats load_floats(const float *from) {
    floats x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void store_floats(float *to, floats x) {
    memcpy(to, &x, sizeof x);
}
