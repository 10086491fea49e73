/* A log-mel spectrogram: SciPy's power spectrum under a Hann window, summed under triangles that are evenly
 * spaced in HTK's mel from 0 to half the rate, in decibels. */
#pragma once

#include "api/signals/resample.h"

#define API_SILENCE_DECIBELS (-100.0)

typedef struct {
    double rate;
    size_t frame, hop; /* in samples */
    size_t bands;
} api_spectrogram;

/* Appends frames by bands, as doubles. A sound shorter than a frame is padded with silence. */
bool api_append_spectrogram(const api_spectrogram *settings, api_signal sound, api_buffer *out);
