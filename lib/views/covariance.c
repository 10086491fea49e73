/* The lower triangle of the matrix logarithm of the channels' covariance. */
#include <lapacke.h>

#include "lib/views/summary.h"

enum { MOST_CHANNELS = 32, WORK_SIZE = 3 * MOST_CHANNELS };

/* Added to the eigenvalues. The channels have a variance of about 1. */
#define RIDGE 1e-4

static bool suits(const mn_frame *frame) {
    return mn_suits_series(frame) && mn_plan_signal(frame, MN_FOR_SERIES, SIZE_MAX).channels > 1;
}

static size_t view_size(const mn_signal *signal) {
    return signal->kept * (signal->kept + 1) / 2;
}

static double flops(const mn_signal *signal) {
    enum { PER_CUBE = 100, PER_CALL = 100000 };
    return (double)(signal->kept * signal->kept * (2 * signal->length + PER_CUBE * signal->kept) + PER_CALL);
}

static size_t room_bytes(const mn_signal *signal) {
    return signal->kept * signal->length * sizeof(double);
}

static bool summarise(const mn_signal *signal, const float *values, void *room, double *out) {
    size_t count = signal->kept, length = signal->length;
    double *centred = room, vectors[MOST_CHANNELS * MOST_CHANNELS], logarithms[MOST_CHANNELS],
           work[WORK_SIZE];
    for (size_t c = 0; c < count; c++) {
        double *series = centred + c * length, sums[2];
        mn_widen_floats(values + c * signal->stride, length, series);
        mn_simd()->sums(series, length, 0, sums);
        for (size_t step = 0; step < length; step++)
            series[step] -= sums[0] / (double)length;
    }
    mn_simd()->dots(centred, count, length, centred, count, length, length, vectors);
    if (!mn_all_finite(vectors, count * count) ||
        LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'U', (int)count, vectors, (int)count, logarithms, work,
                           WORK_SIZE) != 0)
        return false;
    for (size_t k = 0; k < count; k++)
        logarithms[k] = log(fmax(0, logarithms[k]) / (double)length + RIDGE);
    for (size_t row = 0; row < count; row++)
        for (size_t col = 0; col <= row; col++, out++) {
            *out = 0;
            for (size_t k = 0; k < count; k++)
                *out += vectors[k * count + row] * logarithms[k] * vectors[k * count + col];
        }
    return true;
}

static const mn_summary summary = {.name = "covariance",
                                   .most_channels = MOST_CHANNELS,
                                   .size = view_size,
                                   .flops = flops,
                                   .room_bytes = room_bytes,
                                   .summarise = summarise};

const mn_view_family mn_covariance_views = {MN_SUMMARY_CALLBACKS, .design = &summary,
                                            .needs = "at least 4 steps of 2 to 512 channels", .suits = suits,
                                            .softness = MN_USUAL_SOFTNESS};
