#include "tests/support/generate.h"

#include <math.h>

double random_normal(uint64_t *seed) {
    double radius = sqrt(-2 * log(1 - mn_uniform(seed)));
    return radius * cos(2 * M_PI * mn_uniform(seed));
}

void fill_normal(double *values, size_t count, uint64_t *seed) {
    for (size_t i = 0; i < count; i++)
        values[i] = random_normal(seed);
}

void fill_checkerboards(double *images, int32_t *labels, size_t count, double alpha, uint64_t *seed) {
    for (size_t i = 0; i < count; i++) {
        labels[i] = (int32_t)(i % 2);
        double frequency = labels[i] ? 1 + alpha : 1 - alpha, waves[4][10];
        for (int wave = 0; wave < 4; wave++) {
            double phase = (2 * mn_uniform(seed) - 1) * M_PI;
            for (int j = 0; j < 10; j++)
                waves[wave][j] = cos(frequency * (phase - M_PI + j * M_PI / 5));
        }
        for (size_t cell = 0; cell < 100; cell++)
            images[i * 100 + cell] =
                waves[0][cell / 10] * waves[1][cell % 10] + waves[2][cell / 10] * waves[3][cell % 10];
    }
}
