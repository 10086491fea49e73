#include "lib/views/signal.h"

#include <cblas.h>
#include <string.h>

#include "lib/core/random.h"
#include "lib/linalg/dense.h"

enum {
    LEAST_STEPS = 4,
    MOST_CHANNELS = 512,
    /* An image is averaged down to this a side; a narrow one keeps as many pixels. */
    IMAGE_SIDE = 40,
    MEASURED_MATRICES = 200,
    MEASURED_CELLS = 1 << 24
};

/* Standardised values past this are cut, so that squares of their sums fit a float. */
#define MOST_VALUE 1e6
/* A spread below this share of the centre is rounding. */
#define LEAST_RELATIVE_SPREAD 1e-13
/* An image's planes share one scale, so that colours keep their hues, unless their spreads differ by this. */
#define UNEVEN_PLANES 4.0

bool mn_suits_series(const mn_frame *frame) {
    const mn_signal signal = mn_plan_signal(frame, MN_FOR_SERIES, SIZE_MAX);
    return signal.length >= LEAST_STEPS && signal.channels <= MOST_CHANNELS;
}

mn_signal mn_plan_signal(const mn_frame *frame, mn_view_kind kind, size_t most_kept) {
    const size_t plane[2] = {frame->shape[0], frame->shape[1] / frame->planes};
    mn_signal signal = {.frame = frame, .kind = kind};
    if (kind == MN_FOR_SERIES) {
        signal.length = plane[!frame->time_runs_down];
        signal.channels = plane[frame->time_runs_down] * frame->planes;
    } else {
        for (int axis = 0; axis < 2; axis++) {
            size_t most = (size_t)IMAGE_SIDE * IMAGE_SIDE / mn_min(IMAGE_SIDE, mn_max(1, plane[!axis]));
            signal.sides[axis] = mn_min(plane[axis], most);
        }
        signal.length = signal.sides[0] * signal.sides[1];
        signal.channels = frame->planes;
    }
    signal.kept = mn_min(signal.channels, most_kept);
    signal.stride = mn_whole_panels(signal.length);
    return signal;
}

mn_signal_room mn_signal_room_new(mn_arena *arena, const mn_signal *signal) {
    bool mixes = signal->kept < signal->channels;
    return (mn_signal_room){.raw = mn_doubles(arena, signal->channels, signal->length),
                            .row = mn_doubles(arena, 1, signal->frame->shape[1]),
                            .unmixed = mn_product_rows(arena, mixes * signal->channels, signal->length),
                            .values =
                                mn_allocate(arena, signal->kept * signal->stride + MN_PANEL, sizeof(float))};
}

mn_view_cost mn_signal_cost(const mn_signal *signal) {
    double cells = (double)(signal->channels * signal->stride), channels = (double)signal->channels;
    double room =
        (sizeof(double) + 2 * sizeof(float)) * cells + sizeof(double) * (double)signal->frame->shape[1];
    bool mixes = signal->kept < signal->channels;
    return (mn_view_cost){.flops = cells * (MN_FLOPS_PER_CELL + (double)(mixes * signal->kept)),
                          .batch_bytes = room + 4096,
                          .fitting_bytes = room + mixes * 3.0 * sizeof(double) * channels * channels,
                          .state_bytes =
                              channels * (double)(2 * sizeof(double) + mixes * signal->kept * sizeof(float))};
}

/* Where bin `index` of `bins` starts among `count` places. */
static size_t edge_of(size_t index, size_t bins, size_t count) {
    return index * count / bins;
}

static void add_row_to_pixels(const mn_signal *signal, const double *row, double weight, double *pixels) {
    size_t cols = signal->frame->shape[1] / signal->channels, across = signal->sides[1];
    for (size_t plane = 0; plane < signal->channels; plane++, row += cols, pixels += signal->length) {
        if (across == cols) {
            mn_add_scaled(pixels, weight, row, cols);
            continue;
        }
        for (size_t bin = 0; bin < across; bin++) {
            size_t first = edge_of(bin, across, cols), end = edge_of(bin + 1, across, cols);
            double share = weight / (double)(end - first);
            for (size_t col = first; col < end; col++)
                pixels[bin] += share * row[col];
        }
    }
}

static void read_pixels(const mn_signal *signal, const mn_sample *sample, size_t i,
                        const mn_signal_room *room) {
    size_t rows = signal->frame->shape[0], down = signal->sides[0];
    memset(room->raw, 0, signal->channels * signal->length * sizeof(double));
    for (size_t bin = 0; bin < down; bin++) {
        size_t first = edge_of(bin, down, rows), end = edge_of(bin + 1, down, rows);
        for (size_t row = first; row < end; row++) {
            mn_read_row(sample, i, row, room->row);
            add_row_to_pixels(signal, room->row, 1 / (double)(end - first),
                              room->raw + bin * signal->sides[1]);
        }
    }
}

static mnpca_status read_raw(const mn_run *run, const mn_signal *signal, const mn_sample *sample, size_t i,
                             const mn_signal_room *room) {
    const mn_frame *frame = signal->frame;
    if (signal->kind == MN_FOR_SERIES)
        mn_read_matrix(sample, i, frame->time_runs_down, room->raw, frame->shape[!frame->time_runs_down]);
    else
        read_pixels(signal, sample, i, room);
    if (!mn_all_finite(room->raw, signal->channels * signal->length))
        return mn_non_finite(sample, i, run->error);
    return MNPCA_OK;
}

static void standardise(const mn_signal *signal, double *raw) {
    for (size_t c = 0; c < signal->channels; c++, raw += signal->length) {
        double centre = signal->centres[c], factor = signal->factors[c];
        for (size_t k = 0; k < signal->length; k++) {
            double value = (raw[k] - centre) * factor;
            raw[k] = value > MOST_VALUE ? MOST_VALUE : value < -MOST_VALUE ? -MOST_VALUE : value;
        }
    }
}

mnpca_status mn_read_signal(const mn_run *run, const mn_signal *signal, const mn_sample *sample, size_t i,
                            const mn_signal_room *room) {
    MN_TRY(read_raw(run, signal, sample, i, room));
    standardise(signal, room->raw);
    float *narrowed = signal->mixing ? room->unmixed : room->values;
    for (size_t c = 0; c < signal->channels; c++)
        mn_simd()->narrow(room->raw + c * signal->length, signal->length, narrowed + c * signal->stride);
    if (signal->mixing) {
        const mn_panels unmixed = mn_panels_over(room->unmixed, signal->channels, signal->length);
        mn_multiply(signal->mixing, signal->kept, signal->channels, &unmixed, 0, room->values);
    }
    return MNPCA_OK;
}

/* Some matrices, spread through the sample. */
typedef struct {
    const mn_sample *sample;
    mn_signal *signal;
    size_t count;
    mn_signal_room room;
} measuring;

static mnpca_status read_measured(const mn_run *run, const measuring *m, size_t i) {
    MN_TRY(mn_report(run, 0));
    return read_raw(run, m->signal, m->sample, mn_spread_place(i, m->count, m->sample->count), &m->room);
}

/* Leaves each channel's spread in its factor. The peaks set a unit in which squares neither overflow nor
 * vanish. */
static mnpca_status find_moments(const mn_run *run, const measuring *m, double *peaks, double (*totals)[2]) {
    const mn_signal *signal = m->signal;
    size_t length = signal->length;
    for (size_t i = 0; i < m->count; i++) {
        MN_TRY(read_measured(run, m, i));
        for (size_t c = 0; c < signal->channels; c++) {
            peaks[c] = fmax(peaks[c], mn_simd()->peak(m->room.raw + c * length, length));
            signal->centres[c] = m->room.raw[c * length];
        }
    }
    for (size_t i = 0; i < m->count; i++) {
        MN_TRY(read_measured(run, m, i));
        for (size_t c = 0; c < signal->channels; c++) {
            double unit = mn_unit_scale(peaks[c]), sums[2];
            mn_simd()->scale(m->room.raw + c * length, length, unit);
            mn_simd()->sums(m->room.raw + c * length, length, signal->centres[c] * unit, sums);
            mn_add_scaled(totals[c], 1 / (double)(m->count * length), sums, 2);
        }
    }
    for (size_t c = 0; c < signal->channels; c++) {
        double unit = mn_unit_scale(peaks[c]),
               spread = sqrt(fmax(0, totals[c][1] - totals[c][0] * totals[c][0])) / unit;
        signal->centres[c] += totals[c][0] / unit;
        signal->factors[c] = spread > LEAST_RELATIVE_SPREAD * peaks[c] ? spread : 0;
    }
    return MNPCA_OK;
}

/* From the spreads to the factors. A channel that never varied is ignored. */
static void find_factors(const mn_signal *signal) {
    double widest = 0, narrowest = INFINITY, centre = 0, spread = 0;
    for (size_t c = 0; c < signal->channels; c++) {
        widest = fmax(widest, signal->factors[c]);
        narrowest = fmin(narrowest, signal->factors[c]);
        centre += signal->centres[c] / (double)signal->channels;
        spread += signal->factors[c] / (double)signal->channels;
    }
    bool is_shared = signal->kind == MN_FOR_IMAGES && widest < UNEVEN_PLANES * narrowest;
    for (size_t c = 0; c < signal->channels; c++)
        is_shared &= fabs(signal->centres[c] - centre) < UNEVEN_PLANES * spread;
    for (size_t c = 0; c < signal->channels; c++) {
        double own = is_shared ? spread : signal->factors[c];
        signal->centres[c] = is_shared ? centre : signal->centres[c];
        signal->factors[c] = isnormal(own) ? 1 / own : 0;
    }
}

static mnpca_status find_mixing(const mn_run *run, const measuring *m, mn_arena *scratch) {
    const mn_signal *signal = m->signal;
    size_t channels = signal->channels;
    double *vectors = mn_doubles(scratch, channels, channels), *values = mn_doubles(scratch, 1, channels);
    if (scratch->failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < m->count; i++) {
        MN_TRY(read_measured(run, m, i));
        standardise(signal, m->room.raw);
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, (int)channels, (int)signal->length, 1,
                    m->room.raw, (int)signal->length, 1, vectors, (int)channels);
    }
    MN_TRY(mn_all_eigenpairs(run, vectors, channels, values));
    mn_simd()->narrow(vectors + (channels - signal->kept) * channels, signal->kept * channels,
                      signal->mixing);
    return MNPCA_OK;
}

static mnpca_status fit_signal(const mn_run *run, measuring *m, mn_arena *arena, mn_arena *scratch) {
    mn_signal *signal = m->signal;
    size_t cells = signal->frame->shape[0] * signal->frame->shape[1];
    m->count = mn_min(m->sample->count, mn_min(MEASURED_MATRICES, 2 + MEASURED_CELLS / cells));
    m->room = mn_signal_room_new(scratch, signal);
    double *peaks = mn_doubles(scratch, 1, signal->channels);
    double(*totals)[2] = mn_allocate(scratch, signal->channels, sizeof *totals);
    signal->centres = mn_doubles(arena, 1, signal->channels);
    signal->factors = mn_doubles(arena, 1, signal->channels);
    if (signal->kept < signal->channels)
        signal->mixing = mn_allocate(arena, signal->kept * signal->channels, sizeof(float));
    if (arena->failed || scratch->failed)
        return mn_no_memory(run->error);
    MN_TRY(find_moments(run, m, peaks, totals));
    find_factors(signal);
    return signal->mixing ? find_mixing(run, m, scratch) : MNPCA_OK;
}

mnpca_status mn_fit_signal(const mn_run *run, const mn_sample *sample, mn_arena *arena, mn_signal *signal) {
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = fit_signal(run, &(measuring){.sample = sample, .signal = signal}, arena, &scratch);
    mn_arena_free(&scratch);
    return status;
}

void mn_walk_signal(mn_stream *stream, mn_signal *signal) {
    mn_walk_array(stream, &signal->centres, 1, signal->channels);
    mn_walk_array(stream, &signal->factors, 1, signal->channels);
    if (signal->kept < signal->channels)
        mn_walk_floats(stream, &signal->mixing, signal->kept * signal->channels);
}

void mn_show_signal(mn_listing *listing, const mn_signal *signal) {
    if (signal->kind == MN_FOR_SERIES)
        mn_show_flag(listing, "time_runs_down", signal->frame->time_runs_down);
    else
        mn_show_counts(listing, "sides", signal->sides, 2);
    mn_show_reals(listing, "centres", signal->centres, signal->channels);
    mn_show_reals(listing, "factors", signal->factors, signal->channels);
    mn_show_floats(listing, "mixing", signal->mixing, signal->kept, signal->channels);
}

void mn_fill_bells(size_t cells, size_t places, float *weights) {
    for (size_t cell = 0; cell < cells; cell++, weights += places) {
        double total = 0;
        for (size_t place = 0; place < places; place++) {
            double distance = ((double)place + 0.5) * (double)cells / (double)places - ((double)cell + 0.5);
            weights[place] = (float)exp(-2 * distance * distance);
            total += weights[place];
        }
        for (size_t place = 0; place < places; place++)
            weights[place] = (float)(weights[place] / total);
    }
}
