/* Motifs of a few steps over all channels, at gaps that grow until one spans the series. Each gap has a
 * dictionary, whose responses are pooled as a mean, by quarters and as a maximum; and so is the share of
 * places past a threshold, as in Dempster et al.'s MiniRocket. */
#include <string.h>

#include "lib/core/random.h"
#include "lib/views/dictionary.h"
#include "lib/views/signal.h"

enum { MEAN, MEAN_BY_QUARTER, SHARE, SHARE_BY_QUARTER, PEAK, PARTS };

enum {
    STEPS = 9,
    MOST_CHANNELS = 24,
    MOST_CELLS = STEPS * MOST_CHANNELS,
    AXES = 32,
    ATOMS = 128,
    MOST_GAPS = 16,
    MOST_PLACES = 512,
    SEGMENTS = 8, /* places are summed over these, and those are pooled */
    QUARTERS = 4,
    POOLS = 1 + QUARTERS,
    SAMPLED_SERIES = 200,
    SAMPLED_CELLS = 1 << 22
};

#define SHARPNESS 12.0F
#define RIDGE 0.1

typedef struct {
    mn_signal signal;
    size_t gap_count, gaps[MOST_GAPS];
    mn_dictionary dictionaries[MOST_GAPS];
} motifs;

/* The series lies between zeros, dealt into `stride` phases, so that consecutive places are adjacent. */
typedef struct {
    size_t steps, stride, places, segments;
    size_t margin, phase_length; /* in places */
    mn_dictionary_design design;
} layout;

static layout layout_of(const mn_signal *signal) {
    layout l = {.steps = mn_min(STEPS, signal->length / 2), .stride = mn_pieces(signal->length, MOST_PLACES)};
    l.places = mn_pieces(signal->length, l.stride);
    l.segments = mn_min(SEGMENTS, l.places);
    l.margin = l.places / 2 + 1;
    l.phase_length = mn_whole_panels(l.places) + 2 * l.margin + 1;
    size_t cells = l.steps * signal->kept;
    l.design = (mn_dictionary_design){cells, mn_min(AXES, cells), ATOMS, RIDGE, SHARPNESS, true};
    return l;
}

static size_t widest_gap(const mn_signal *signal) {
    return (signal->length - 1) / (layout_of(signal).steps - 1);
}

static void plan(const mn_frame *frame, motifs *own) {
    own->signal = mn_plan_signal(frame, MN_FOR_SERIES, MOST_CHANNELS);
    double widest = (double)widest_gap(&own->signal), growth = fmax(M_SQRT2, pow(widest, 1.0 / MOST_GAPS));
    own->gap_count = 0;
    for (int turn = 0; pow(growth, turn) < widest + 1 && own->gap_count < MOST_GAPS; turn++) {
        size_t gap = (size_t)fmin(widest, pow(growth, turn) + 0.01);
        if (!own->gap_count || gap > own->gaps[own->gap_count - 1])
            own->gaps[own->gap_count++] = gap;
    }
}

static size_t band_count(const mn_lens *lens) {
    if (lens->state)
        return ((const motifs *)lens->state)->gap_count;
    motifs planned;
    plan(lens->frame, &planned);
    return planned.gap_count;
}

static void keep_bands(mn_lens *lens, size_t first, size_t count) {
    motifs *own = lens->state;
    memmove(own->gaps, own->gaps + first, count * sizeof *own->gaps);
    memmove(own->dictionaries, own->dictionaries + first, count * sizeof *own->dictionaries);
    own->gap_count = count;
}

static size_t band_size(size_t part) {
    return (size_t)ATOMS * (part == MEAN_BY_QUARTER || part == SHARE_BY_QUARTER ? QUARTERS : 1);
}

static size_t view_size(const mn_lens *lens, size_t part) {
    return band_count(lens) * band_size(part);
}

static size_t padded_size(const mn_signal *signal, const layout *l) {
    return signal->kept * l->stride * l->phase_length;
}

static size_t sampled_series(const mn_signal *signal, const layout *l, size_t count) {
    size_t cells = mn_max(padded_size(signal, l), signal->channels * signal->length);
    return mn_min(count, mn_min(SAMPLED_SERIES, 8 + SAMPLED_CELLS / cells));
}

static mn_view_cost cost(const mn_lens *lens, size_t count, size_t threads) {
    const mn_signal signal = mn_plan_signal(lens->frame, MN_FOR_SERIES, MOST_CHANNELS);
    const layout l = layout_of(&signal);
    double gaps = (double)band_count(lens), padded = sizeof(float) * (double)padded_size(&signal, &l);
    mn_view_cost total = mn_signal_cost(&signal);
    total.flops += gaps * (double)l.places * mn_dictionary_flops(l.design);
    total.batch_bytes += padded + mn_patch_run_bytes(l.design, l.places);
    total.fitting_bytes += padded * (double)sampled_series(&signal, &l, count) +
                           fmin(gaps, (double)threads) * mn_dictionary_fit_bytes(l.design);
    total.state_bytes += sizeof(motifs) + gaps * mn_dictionary_bytes(l.design);
    return total;
}

static void pad(const mn_signal *signal, const layout *l, const float *values, float *padded) {
    for (size_t c = 0; c < signal->kept; c++, values += signal->stride)
        for (size_t phase = 0; phase < l->stride; phase++, padded += l->phase_length)
            for (size_t step = phase, place = l->margin; step < signal->length; step += l->stride)
                padded[place++] = values[step];
}

/* A motif is centred on its place. Its cells go channel by channel. */
static void find_offsets(const mn_signal *signal, const layout *l, size_t gap, size_t offsets[MOST_CELLS]) {
    size_t start = l->margin * l->stride - (l->steps - 1) * gap / 2;
    for (size_t c = 0; c < signal->kept; c++)
        for (size_t k = 0; k < l->steps; k++) {
            size_t step = start + k * gap;
            offsets[c * l->steps + k] =
                (c * l->stride + step % l->stride) * l->phase_length + step / l->stride;
        }
}

typedef struct {
    motifs *own;
    layout l;
    uint64_t seed;
    size_t count;
    float *padded; /* count series */
} fit_job;

/* Every other gap ignores the channels' levels. */
static mnpca_status gap_task(const mn_run *run, void *state, size_t index) {
    const fit_job *job = state;
    const mn_signal *signal = &job->own->signal;
    size_t cells = job->l.design.cells, offsets[MOST_CELLS] = {0};
    uint64_t seed = mn_random(&(uint64_t){job->seed + index});
    mn_arena arena = mn_arena_new(run);
    double *patches = mn_doubles(&arena, MN_SAMPLED_PATCHES, cells);
    if (!patches)
        return mn_no_memory(run->error);
    find_offsets(signal, &job->l, job->own->gaps[index], offsets);
    for (size_t i = 0; i < MN_SAMPLED_PATCHES; i++) {
        const float *place =
            job->padded + i % job->count * padded_size(signal, &job->l) + mn_random(&seed) % job->l.places;
        for (size_t k = 0; k < cells; k++)
            patches[i * cells + k] = place[offsets[k]];
    }
    mnpca_status status =
        mn_fit_dictionary(run, patches, index % 2 ? 0 : job->l.steps, seed, &job->own->dictionaries[index]);
    mn_arena_free(&arena);
    return status;
}

static mnpca_status fit_gaps(const mn_run *run, const mn_sample *sample, fit_job *job, mn_arena *scratch) {
    const mn_signal *signal = &job->own->signal;
    size_t size = padded_size(signal, &job->l);
    job->count = sampled_series(signal, &job->l, sample->count);
    job->padded = mn_allocate(scratch, job->count * size, sizeof(float));
    const mn_signal_room room = mn_signal_room_new(scratch, signal);
    if (scratch->failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < job->count; i++) {
        MN_TRY(mn_report(run, 0));
        MN_TRY(mn_read_signal(run, signal, sample, mn_spread_place(i, job->count, sample->count), &room));
        pad(signal, &job->l, room.values, job->padded + i * size);
    }
    return mn_parallel(run, job->own->gap_count, gap_task, job);
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                        mn_lens *lens) {
    motifs *own = lens->state = mn_allocate(arena, 1, sizeof *own);
    if (!own)
        return mn_no_memory(run->error);
    plan(lens->frame, own);
    fit_job job = {.own = own, .l = layout_of(&own->signal), .seed = seed};
    for (size_t index = 0; index < own->gap_count; index++)
        own->dictionaries[index] = mn_dictionary_new(arena, job.l.design);
    MN_TRY(mn_fit_signal(run, sample, arena, &own->signal));
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = fit_gaps(run, sample, &job, &scratch);
    mn_arena_free(&scratch);
    return status;
}

typedef struct {
    layout l;
    mn_patch_run patches;
    float pooling[POOLS * SEGMENTS]; /* from the segments' sums to the mean and the quarters */
} pooler;

static size_t segment_edge(const layout *l, size_t segment) {
    return segment * l->places / l->segments;
}

static void fill_pooling(pooler *p) {
    const layout *l = &p->l;
    mn_fill_bells(QUARTERS, l->segments, p->pooling + l->segments);
    for (size_t segment = 0; segment < l->segments; segment++) {
        p->pooling[segment] = 1 / (float)l->places;
        for (size_t pool = 1; pool < POOLS; pool++)
            p->pooling[pool * l->segments + segment] /=
                (float)(segment_edge(l, segment + 1) - segment_edge(l, segment));
    }
}

/* Leaves the parts one after the other. */
static void pool_gap(const pooler *p, float pooled[(2 * POOLS + 1) * ATOMS]) {
    const layout *l = &p->l;
    const size_t half = (size_t)POOLS * ATOMS;
    float sums[SEGMENTS * ATOMS], above[SEGMENTS * ATOMS], *peaks = pooled + 2 * half;
    memset(peaks, 0, ATOMS * sizeof *peaks);
    mn_simd()->whiten_patches(&p->patches, l->places);
    for (size_t segment = 0; segment < l->segments; segment++) {
        size_t first = segment_edge(l, segment);
        const mn_pooled out = {
            .sums = sums + segment * ATOMS, .above = above + segment * ATOMS, .peaks = peaks};
        mn_simd()->respond(&p->patches, first, segment_edge(l, segment + 1) - first, &out);
    }
    const mn_panels of_sums = mn_panels_over(sums, l->segments, ATOMS),
                    of_above = mn_panels_over(above, l->segments, ATOMS);
    mn_multiply(p->pooling, POOLS, l->segments, &of_sums, 0, pooled);
    mn_multiply(p->pooling, POOLS, l->segments, &of_above, 0, pooled + half);
    mn_simd()->take_roots(pooled, half);
    mn_simd()->take_roots(peaks, ATOMS);
}

static void view_series(const motifs *own, pooler p, const mn_view_batch *batch, size_t i) {
    for (size_t index = 0; index < own->gap_count; index++) {
        size_t offsets[MOST_CELLS];
        float pooled[(2 * POOLS + 1) * ATOMS], *next = pooled;
        find_offsets(&own->signal, &p.l, own->gaps[index], offsets);
        p.patches.offsets = offsets;
        mn_use_dictionary(&p.patches, &own->dictionaries[index]);
        pool_gap(&p, pooled);
        for (size_t part = 0; part < PARTS; next += band_size(part++))
            if (batch->out[part])
                mn_widen_floats(next, band_size(part),
                                batch->out[part] + (i * own->gap_count + index) * band_size(part));
    }
}

static mnpca_status apply(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch) {
    const motifs *own = lens->state;
    mn_arena arena = mn_arena_new(run);
    pooler p = {.l = layout_of(&own->signal)};
    const mn_signal_room room = mn_signal_room_new(&arena, &own->signal);
    float *padded = mn_allocate(&arena, padded_size(&own->signal, &p.l), sizeof(float));
    p.patches = mn_patch_run_new(&arena, p.l.design, p.l.places);
    p.patches.signal = padded;
    fill_pooling(&p);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    for (size_t i = 0; i < batch->count && status == MNPCA_OK; i++) {
        status = mn_read_signal(run, &own->signal, batch->sample, batch->first + i, &room);
        pad(&own->signal, &p.l, room.values, padded);
        view_series(own, p, batch, i);
    }
    mn_arena_free(&arena);
    return status;
}

static void walk(mn_stream *stream, mn_lens *lens) {
    if (mn_is_reading(stream))
        lens->state = mn_make_structure(stream, sizeof(motifs));
    motifs *own = lens->state;
    if (!own)
        return;
    if (mn_is_reading(stream))
        plan(lens->frame, own);
    mn_walk_signal(stream, &own->signal);
    mn_walk_count(stream, &own->gap_count);
    mn_require(stream, own->gap_count > 0 && own->gap_count <= MOST_GAPS, "the number of gaps is impossible");
    for (size_t index = 0; index < own->gap_count && mn_is_sound(stream); index++) {
        mn_walk_count(stream, &own->gaps[index]);
        mn_require(stream, own->gaps[index] <= widest_gap(&own->signal), "a motif is longer than its series");
        mn_walk_dictionary(stream, layout_of(&own->signal).design, &own->dictionaries[index]);
    }
}

static void show(mn_listing *listing, const mn_lens *lens) {
    const motifs *own = lens->state;
    const layout l = layout_of(&own->signal);
    mn_show_mark(listing, "motif", MNPCA_OBJECT);
    mn_show_signal(listing, &own->signal);
    mn_show_count(listing, "steps", l.steps);
    mn_show_count(listing, "stride", l.stride);
    mn_show_count(listing, "segments", l.segments);
    mn_show_mark(listing, "dictionaries", MNPCA_LIST);
    for (size_t index = 0; index < own->gap_count; index++) {
        mn_show_mark(listing, NULL, MNPCA_OBJECT);
        mn_show_count(listing, "gap", own->gaps[index]);
        mn_show_dictionary(listing, &own->dictionaries[index]);
        mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    }
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}

const mn_view_family mn_motif_views = {.kind = MN_FOR_SERIES,
                                       .needs = MN_SERIES_NEEDS,
                                       .suits = mn_suits_series,
                                       .rounding = MN_FLOAT_ROUNDING,
                                       .softness = MN_USUAL_SOFTNESS,
                                       .size = view_size,
                                       .cost = cost,
                                       .fit = fit,
                                       .apply = apply,
                                       .band_count = band_count,
                                       .keep_bands = keep_bands,
                                       .walk = walk,
                                       .show = show};
