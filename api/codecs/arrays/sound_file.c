/* A WAV or FLAC file, as the frames of a spectrogram. A fit's first file sets the rate, unless `rate` does.
 */
#include "api/codecs/reading/format.h"
#include "api/signals/sound.h"
#include "api/signals/spectrogram.h"

enum {
    BANDS = 40,
    LOBES = 16,
    LEAST_RATE = 1000,
    MOST_RATE = 768000,
    MOST_STORED_SETTING = 1 << 16,
    LONG_CLIP_FRAMES = 1500
};

#define FRAME_SECONDS 0.025
#define HOP_SECONDS 0.01

static bool recall_settings(const json_t *sound, api_spectrogram *settings) {
    int frame = 0, hop = 0, bands = 0;
    if (json_unpack((json_t *)sound, "{sF,si,si,si}", "rate", &settings->rate, "frame", &frame, "hop", &hop,
                    "bands", &bands) != 0)
        return false;
    settings->frame = (size_t)frame;
    settings->hop = (size_t)hop;
    settings->bands = (size_t)bands;
    return settings->rate >= LEAST_RATE && settings->rate <= MOST_RATE && frame > 1 && hop > 0 && bands > 0 &&
           frame <= MOST_STORED_SETTING && bands <= MOST_STORED_SETTING;
}

static bool choose_settings(api_reading *reading, double own_rate, api_spectrogram *settings) {
    double asked = reading->options->rate;
    reading->state.has_time = true;
    if (recall_settings(api_remembered(reading, "sound"), settings))
        return true;
    if (reading->model_shape)
        return API_BAD(
            reading->scope, "unknown_format", "",
            "the body is sound, but the model was not fitted on sound files; send it what it was fitted on");
    if (asked > 0 && (asked < LEAST_RATE || asked > MOST_RATE))
        return API_BAD(reading->scope, "invalid_option", "rate",
                       "rate is %g, expected %d to %d samples a second for sound", asked, LEAST_RATE,
                       MOST_RATE);
    double rate = asked > 0 ? asked : fmax(LEAST_RATE, fmin(MOST_RATE, own_rate));
    *settings = (api_spectrogram){.rate = rate,
                                  .frame = (size_t)(FRAME_SECONDS * rate),
                                  .hop = (size_t)(HOP_SECONDS * rate),
                                  .bands = BANDS};
    api_remember(reading, "rate", api_json_number(rate));
    api_remember(reading, "sound",
                 json_pack("{so,si,si,si}", "rate", api_json_number(rate), "frame", (int)settings->frame,
                           "hop", (int)settings->hop, "bands", BANDS));
    return true;
}

/* Each sample counts as a byte of its layer. */
static bool decode(api_reading *reading, api_span bytes, double *rate, api_buffer *samples) {
    api_packing *packing = &reading->state.packing;
    size_t *unpacked = &packing->unpacked[packing->depth], left = reading->scope->limits->body - *unpacked;
    bool decoded = api_decode_sound(bytes, &left, rate, samples);
    *unpacked = reading->scope->limits->body - left;
    return decoded;
}

static api_signal signal_in(const api_buffer *samples) {
    return (api_signal){(double *)(void *)samples->data, samples->size / sizeof(double), 1};
}

static bool convert(api_reading *reading, double from, double to, api_buffer **samples) {
    if (from < to)
        api_warn(reading->found,
                 "sound at %g samples a second lacks the high bands of the model's %g; fit with rate=%g to "
                 "have all alike",
                 from, to, from);
    api_buffer *converted = api_buffer_new(reading->scope);
    if (!converted || !api_resample(signal_in(*samples), from / to, LOBES, converted))
        return false;
    api_buffer_free(*samples);
    *samples = converted;
    return true;
}

/* With its quietest frame, which is likelier the room's noise than digital silence is. */
static bool pad_to(api_buffer *frames, size_t bands, size_t wanted) {
    size_t frame_bytes = bands * sizeof(double), count = frames->size / frame_bytes, quietest = 0;
    if (count >= wanted)
        return true;
    if (!api_check_cells(frames->scope, bands, wanted) ||
        !api_reserve(frames, (wanted - count) * frame_bytes))
        return false;
    double least = HUGE_VAL;
    for (size_t frame = 0; frame < count; frame++) {
        double sum = 0;
        for (size_t band = 0; band < bands; band++)
            sum += ((double *)(void *)frames->data)[frame * bands + band];
        quietest = sum < least ? frame : quietest;
        least = fmin(least, sum);
    }
    while (count++ < wanted)
        api_append(frames, frames->data + quietest * frame_bytes, frame_bytes);
    return true;
}

static bool describe_frames(api_reading *reading, const api_spectrogram *settings, api_buffer *frames,
                            api_tensor *tensor) {
    size_t window =
        reading->options->window[0] ? reading->options->window[0] : api_remembered_count(reading, "window");
    if (!pad_to(frames, settings->bands, window))
        return false;
    size_t count = frames->size / sizeof(double) / settings->bands;
    if (!window && count > LONG_CLIP_FRAMES && !reading->model_shape)
        api_warn(reading->found,
                 "long clips were each taken as one matrix; window=100 would cut them into seconds");
    api_buffer *room = api_buffer_sized(reading->scope, count * sizeof(double));
    if (!room)
        return false;
    double *times = (double *)(void *)room->data;
    for (size_t frame = 0; frame < count; frame++)
        times[frame] = (double)(frame * settings->hop) / settings->rate;
    *tensor = (api_tensor){.data = frames->data,
                           .rank = 2,
                           .shape = {count, settings->bands},
                           .origin = API_FROM_SOUND,
                           .has_only_channels = true,
                           .clock = {.times = times, .unit = 1}};
    return true;
}

static bool read_sound(api_reading *reading, api_span bytes, api_tensor *tensor) {
    api_buffer *samples = api_buffer_new(reading->scope), *frames = api_buffer_new(reading->scope);
    double rate = 0;
    api_spectrogram settings = {0};
    if (!samples || !frames || !decode(reading, bytes, &rate, samples) ||
        !choose_settings(reading, rate, &settings))
        return false;
    if (rate != settings.rate && !convert(reading, rate, settings.rate, &samples))
        return false;
    bool analysed = api_append_spectrogram(&settings, signal_in(samples), frames);
    api_buffer_free(samples);
    return analysed && describe_frames(reading, &settings, frames, tensor);
}

const api_format api_sound_file = {
    .name = "WAV, FLAC", .expands = true, .recognises = api_is_sound, .read = read_sound};
