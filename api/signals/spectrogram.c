#include "api/signals/spectrogram.h"

#include <complex.h>

#define MEL_CORNER_HERTZ 700.0

typedef struct {
    const api_spectrogram *settings;
    size_t size; /* of the transform: the frame's, rounded up to a power of two */
    double complex *values, *turns;
    double *window;
    double *edges; /* of the bands, in bins */
    double scale;
} analyser;

static double complex times(double complex a, double complex b) {
    return creal(a) * creal(b) - cimag(a) * cimag(b) + (creal(a) * cimag(b) + cimag(a) * creal(b)) * I;
}

static void transform(const analyser *a) {
    double complex *values = a->values;
    for (size_t i = 1, reversed = 0; i < a->size; i++) {
        size_t bit = a->size / 2;
        for (; reversed & bit; bit /= 2)
            reversed ^= bit;
        reversed |= bit;
        if (i < reversed) {
            double complex swapped = values[i];
            values[i] = values[reversed];
            values[reversed] = swapped;
        }
    }
    for (size_t half = 1, spacing = a->size / 2; half < a->size; half *= 2, spacing /= 2)
        for (size_t first = 0; first < a->size; first += 2 * half)
            for (size_t k = 0; k < half; k++) {
                double complex turned = times(values[first + half + k], a->turns[k * spacing]);
                values[first + half + k] = values[first + k] - turned;
                values[first + k] += turned;
            }
}

static void prepare(analyser *a) {
    const api_spectrogram *settings = a->settings;
    double sum = 0;
    for (size_t k = 0; k < settings->frame; k++) {
        a->window[k] = (1 - cos(2 * M_PI * (double)k / (double)settings->frame)) / 2;
        sum += a->window[k];
    }
    a->scale = 2 / (sum * sum);
    for (size_t k = 0; k < a->size / 2; k++)
        a->turns[k] = cexp(-2 * M_PI * (double)k / (double)a->size * I);
    double highest = log1p(settings->rate / 2 / MEL_CORNER_HERTZ);
    for (size_t k = 0; k < settings->bands + 2; k++) {
        double hertz = MEL_CORNER_HERTZ * expm1(highest * (double)k / (double)(settings->bands + 1));
        a->edges[k] = hertz / settings->rate * (double)a->size;
    }
}

static double band_level(const analyser *a, const double edges[3]) {
    double power = 0;
    for (size_t bin = (size_t)edges[0] + 1; (double)bin < edges[2] && bin < a->size / 2; bin++) {
        double rising = ((double)bin - edges[0]) / (edges[1] - edges[0]);
        double falling = (edges[2] - (double)bin) / (edges[2] - edges[1]);
        power += fmin(rising, falling) * creal(times(a->values[bin], conj(a->values[bin])));
    }
    return 10 * log10(power * a->scale + pow(10, API_SILENCE_DECIBELS / 10));
}

bool api_append_spectrogram(const api_spectrogram *settings, api_signal sound, api_buffer *out) {
    analyser a = {.settings = settings, .size = 2};
    while (a.size < settings->frame)
        a.size *= 2;
    size_t frames = sound.steps < settings->frame ? 1 : (sound.steps - settings->frame) / settings->hop + 1;
    api_buffer *room = api_buffer_sized(out->scope, 2 * a.size * sizeof(double complex) +
                                                        (settings->bands + 2) * sizeof(double));
    if (!room || !api_reserve(out, frames * settings->bands * sizeof(double)))
        return false;
    a.values = (double complex *)(void *)room->data;
    a.turns = a.values + a.size;
    a.window = (double *)(void *)(a.turns + a.size / 2);
    a.edges = a.window + a.size;
    prepare(&a);

    for (size_t frame = 0; frame < frames && api_checkpoint(out->scope, a.size * sizeof(double complex));
         frame++) {
        size_t first = frame * settings->hop;
        for (size_t k = 0; k < a.size; k++)
            a.values[k] =
                k < settings->frame && first + k < sound.steps ? a.window[k] * sound.values[first + k] : 0;
        transform(&a);
        for (size_t band = 0; band < settings->bands; band++)
            api_append(out, &(double){band_level(&a, a.edges + band)}, sizeof(double));
    }
    api_buffer_free(room);
    return !out->scope->fault.status;
}
