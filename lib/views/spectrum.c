/* The fourth root of each channel's mean power in some bands, which widen with the frequency. The series
 * loses its mean and is padded to a power of two. That takes less code than a library would add to every
 * user's link line. */
#include <complex.h>

#include "lib/views/summary.h"

enum { MOST_BANDS = 128, MOST_SIZE = 4096 };

/* Most bands are weak and noisy, so they are evened out less than other views' numbers. */
#define SOFTNESS 1.0
/* Below this, power is single precision's rounding, which the root would blow up. */
#define LEAST_POWER 1e-10

static size_t padded_length(const mn_signal *signal) {
    size_t length = 1;
    while (length < signal->length)
        length *= 2;
    return length;
}

static size_t band_count(const mn_signal *signal) {
    return mn_min(signal->length / 2, mn_min(MOST_BANDS, MOST_SIZE / signal->kept));
}

/* Each band has a frequency of its own, and a share of the rest that grows with its number. */
static size_t band_edge(size_t band, size_t bands, size_t frequencies) {
    return 1 + band + (frequencies - bands) * band * band / (bands * bands);
}

static size_t view_size(const mn_signal *signal) {
    return signal->kept * band_count(signal);
}

static double flops(const mn_signal *signal) {
    enum { PER_STEP_OF_A_PASS = 40 };
    double length = (double)padded_length(signal);
    return PER_STEP_OF_A_PASS * (double)signal->kept * length * log2(length);
}

/* The roots of unity, then the series. */
static size_t room_bytes(const mn_signal *signal) {
    return 2 * padded_length(signal) * sizeof(double complex);
}

/* C's own product also mends infinities, at several times the cost. */
static double complex times(double complex a, double complex b) {
    return __builtin_complex(creal(a) * creal(b) - cimag(a) * cimag(b),
                             creal(a) * cimag(b) + cimag(a) * creal(b));
}

static void prepare(const mn_signal *signal, void *room) {
    double complex *roots = room, step = cexp(-2 * M_PI * I / (double)padded_length(signal));
    roots[0] = 1;
    for (size_t k = 1; k < padded_length(signal) / 2; k++)
        roots[k] = times(roots[k - 1], step);
}

/* Cooley and Tukey's transform, of values that stand in the order of their places' reversed bits. */
static void transform(const double complex *roots, size_t length, double complex *values) {
    for (size_t half = 1, step = length / 2; half < length; half *= 2, step /= 2)
        for (double complex *pair = values; pair < values + length; pair += 2 * half)
            for (size_t k = 0; k < half; k++) {
                double complex turned = times(roots[k * step], pair[half + k]);
                pair[half + k] = pair[k] - turned;
                pair[k] += turned;
            }
}

static void load_reversed(const float *series, size_t count, size_t length, double complex *values) {
    double mean = 0;
    for (size_t step = 0; step < count; step++)
        mean += series[step];
    mean /= (double)count;
    for (size_t step = 0, reversed = 0; step < length; step++) {
        values[reversed] = step < count ? series[step] - mean : 0;
        size_t bit = length / 2;
        for (; reversed & bit; bit /= 2)
            reversed ^= bit;
        reversed |= bit;
    }
}

static bool summarise(const mn_signal *signal, const float *values, void *room, double *out) {
    size_t length = padded_length(signal), bands = band_count(signal);
    double complex *waves = (double complex *)room + length;
    for (size_t c = 0; c < signal->kept; c++) {
        load_reversed(values + c * signal->stride, signal->length, length, waves);
        transform(room, length, waves);
        for (size_t band = 0, first = 1; band < bands; band++) {
            size_t end = band_edge(band + 1, bands, length / 2);
            double power = 0;
            for (size_t k = first; k < end; k++)
                power += creal(waves[k]) * creal(waves[k]) + cimag(waves[k]) * cimag(waves[k]);
            *out++ = sqrt(sqrt(power / (double)((end - first) * signal->length) + LEAST_POWER));
            first = end;
        }
    }
    return true;
}

static const mn_summary summary = {.name = "spectrum",
                                   .most_channels = SIZE_MAX,
                                   .size = view_size,
                                   .flops = flops,
                                   .room_bytes = room_bytes,
                                   .prepare = prepare,
                                   .summarise = summarise};

const mn_view_family mn_spectrum_views = {MN_SUMMARY_CALLBACKS, .design = &summary, .needs = MN_SERIES_NEEDS,
                                          .suits = mn_suits_series, .softness = SOFTNESS};
