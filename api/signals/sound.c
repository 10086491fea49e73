#include "api/signals/sound.h"

#include <errno.h>
#include <sndfile.h>
#include <stdio.h>

#include "api/core/bytes.h"

enum {
    BLOCK = 4096,            /* samples; libsndfile allows a quarter as many channels */
    WORKING_BYTES = 8 << 20, /* FLAC's largest blocks, of eight channels, in its buffers and libsndfile's */
    RIFF_HEADER = 12,
    CHUNK_HEADER = 8,
    MPEG_CODING = 0x55,
    /* A program that writes to a pipe cannot go back to state the size, and gives one from here on. */
    OPEN_SIZE = 0x7ff00000
};

typedef struct {
    api_span bytes;
    sf_count_t at;
} source;

static bool is_wave(api_span bytes) {
    bool is_riff = api_starts_with(bytes, "RIFF", 4) || api_starts_with(bytes, "RIFX", 4) ||
                   api_starts_with(bytes, "RF64", 4);
    return is_riff && bytes.size >= RIFF_HEADER && api_starts_with(api_after(bytes, 8), "WAVE", 4);
}

bool api_is_sound(api_span bytes) {
    return is_wave(bytes) || api_starts_with(bytes, "fLaC", 4);
}

static sf_count_t length_of(void *state) {
    return (sf_count_t)((source *)state)->bytes.size;
}

static sf_count_t place_in(void *state) {
    return ((source *)state)->at;
}

static sf_count_t seek(sf_count_t offset, int whence, void *state) {
    source *file = state;
    sf_count_t base = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? file->at : length_of(file);
    if (offset < -base)
        return -1;
    file->at = offset > length_of(file) - base ? length_of(file) : base + offset;
    return file->at;
}

static sf_count_t read_bytes(void *out, sf_count_t wanted, void *state) {
    source *file = state;
    sf_count_t left = length_of(file) - file->at, count = wanted < 0 ? 0 : wanted < left ? wanted : left;
    memcpy(out, file->bytes.data + file->at, (size_t)count);
    file->at += count;
    return count;
}

static bool damaged(api_scope *scope, const char *problem) {
    return API_BAD(scope, "malformed_sound", "",
                   "the sound cannot be read: %s; save it again as WAV or FLAC, or remove it", problem);
}

/* libsndfile would read what is left of a file that is cut off, and hand MP3 to a decoder that prints. */
static bool check_chunks(api_scope *scope, api_span bytes) {
    bool big_endian = bytes.data[3] == 'X';
    for (size_t at = RIFF_HEADER; at + CHUNK_HEADER <= bytes.size;) {
        api_span chunk = api_after(bytes, at);
        size_t size = api_unsigned_at(chunk, 4, 4, big_endian);
        if (api_starts_with(chunk, "fmt ", 4) &&
            api_unsigned_at(chunk, CHUNK_HEADER, 2, big_endian) == MPEG_CODING)
            return damaged(scope, "it holds MP3");
        if (api_starts_with(chunk, "data", 4))
            return size >= OPEN_SIZE || size <= chunk.size - CHUNK_HEADER || damaged(scope, "it is cut off");
        at += CHUNK_HEADER + size + size % 2;
    }
    return damaged(scope, "it is cut off");
}

/* The reason for a failed open is global. */
static SNDFILE *open_sound(api_scope *scope, source *file, SF_INFO *facts) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static SF_VIRTUAL_IO calls = {
        .get_filelen = length_of, .seek = seek, .read = read_bytes, .tell = place_in};
    pthread_mutex_lock(&lock);
    errno = 0;
    SNDFILE *sound = sf_open_virtual(&calls, SFM_READ, facts, file);
    if (!sound && errno == ENOMEM)
        (void)API_NO_MEMORY(&scope->fault);
    else if (!sound)
        damaged(scope, sf_strerror(NULL));
    pthread_mutex_unlock(&lock);
    return sound;
}

static bool append_means(const double *samples, size_t steps, size_t channels, api_buffer *out) {
    if (!api_reserve(out, steps * sizeof(double)))
        return false;
    for (size_t step = 0; step < steps; step++) {
        double sum = 0;
        for (size_t channel = 0; channel < channels; channel++)
            sum += samples[step * channels + channel];
        if (!isfinite(sum))
            return damaged(out->scope, "a sample is not finite");
        api_append(out, &(double){sum / (double)channels}, sizeof sum);
    }
    return api_checkpoint(out->scope, BLOCK * sizeof(double));
}

static bool read_samples(SNDFILE *sound, const SF_INFO *facts, size_t *most_samples, api_buffer *out) {
    size_t channels = (size_t)facts->channels;
    bool states_length = facts->frames != SF_COUNT_MAX;
    if (states_length && (double)facts->frames * (double)channels > (double)*most_samples)
        return api_too_large(out->scope, "the decoded sound");
    double block[BLOCK];
    sf_count_t total = 0;
    for (sf_count_t steps; (steps = sf_readf_double(sound, block, BLOCK / facts->channels)) > 0;
         total += steps) {
        if ((size_t)steps * channels > *most_samples)
            return api_too_large(out->scope, "the decoded sound");
        *most_samples -= (size_t)steps * channels;
        if (!append_means(block, (size_t)steps, channels, out))
            return false;
    }
    if (errno == ENOMEM)
        return API_NO_MEMORY(&out->scope->fault);
    if (sf_error(sound) || (states_length && total < facts->frames))
        return damaged(out->scope, "it is damaged or cut off");
    return total > 0 || damaged(out->scope, "it has no samples");
}

bool api_decode_sound(api_span bytes, size_t *most_samples, double *rate, api_buffer *out) {
    api_scope *scope = out->scope;
    if ((is_wave(bytes) && !check_chunks(scope, bytes)) || !api_charge(scope, WORKING_BYTES, "the sound", ""))
        return false;
    source file = {bytes, 0};
    SF_INFO facts = {0};
    SNDFILE *sound = open_sound(scope, &file, &facts);
    bool decoded = sound && read_samples(sound, &facts, most_samples, out);
    if (sound)
        sf_close(sound);
    api_refund(scope, WORKING_BYTES);
    *rate = facts.samplerate;
    return decoded;
}
