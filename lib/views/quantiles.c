/* Quantiles of each channel's values and of their differences: over the whole, then over its halves and the
 * half between them, its quarters and so on, as in Dempster et al.'s QUANT. */
#include <string.h>

#include "lib/views/summary.h"

enum {
    MOST_DEPTH = 5,
    MOST_INTERVALS = 1 << MOST_DEPTH,
    MOST_QUANTILES = 16,
    MOST_SIZE = 8192,
    VALUES_PER_QUANTILE = 4
};

/* A level cuts the values into 2 << level pieces. Each interval is two neighbouring ones. */
static size_t piece_edge(size_t piece, size_t level, size_t length) {
    return piece * length >> (level + 1);
}

static size_t interval_count(size_t level) {
    return ((size_t)2 << level) - 1;
}

static size_t interval_length(size_t interval, size_t level, size_t length) {
    return piece_edge(interval + 2, level, length) - piece_edge(interval, level, length);
}

static size_t quantile_count(size_t values, size_t level) {
    return mn_min(mn_max(2, values / VALUES_PER_QUANTILE), (size_t)MOST_QUANTILES >> level / 2);
}

static size_t size_to_depth(const mn_signal *signal, size_t depth) {
    size_t size = 0;
    for (size_t length = signal->length - 1; length <= signal->length; length++)
        for (size_t level = 0; level < depth; level++)
            for (size_t interval = 0; interval < interval_count(level); interval++)
                size += quantile_count(interval_length(interval, level, length), level);
    return signal->kept * size;
}

/* Until pieces have fewer than two values, or the view gets too large. */
static size_t depth_of(const mn_signal *signal) {
    size_t depth = 1;
    while (depth < MOST_DEPTH && (size_t)4 << depth < signal->length &&
           size_to_depth(signal, depth + 1) <= MOST_SIZE)
        depth++;
    return depth;
}

static size_t view_size(const mn_signal *signal) {
    return size_to_depth(signal, depth_of(signal));
}

static double flops(const mn_signal *signal) {
    enum { PER_STEP_OF_A_SORT = 60 };
    return 2.0 * PER_STEP_OF_A_SORT * (double)(signal->kept * signal->length) *
           (log2((double)signal->length) + MOST_DEPTH);
}

/* The values are sorted once, with their places, and then dealt to each level's intervals in that order. */
typedef struct {
    uint64_t *keys, *spare; /* length each: a value's order, then its place */
    float *values;          /* length */
    float *dealt;           /* 2 x length */
    uint8_t *piece_of;      /* length: at the deepest level */
} sorter;

static size_t room_bytes(const mn_signal *signal) {
    return signal->length * (2 * sizeof(uint64_t) + 3 * sizeof(float) + 1);
}

static uint64_t key_of(float value, size_t place) {
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return (uint64_t)(bits >> 31 ? ~bits : bits | 1U << 31) << 32 | place;
}

/* Without a branch that depends on the data, which qsort would mispredict at every step. */
static void merge(const uint64_t *from, size_t middle, size_t end, uint64_t *to) {
    size_t left = 0, right = middle;
    while (left < middle && right < end) {
        bool takes_right = from[right] < from[left];
        *to++ = takes_right ? from[right] : from[left];
        right += takes_right;
        left += !takes_right;
    }
    while (left < middle)
        *to++ = from[left++];
    while (right < end)
        *to++ = from[right++];
}

static const uint64_t *sort(const sorter *s, size_t length) {
    uint64_t *from = s->keys, *to = s->spare;
    for (size_t place = 0; place < length; place++)
        from[place] = key_of(s->values[place], place);
    for (size_t run = 1; run < length; run *= 2) {
        for (size_t first = 0; first < length; first += 2 * run)
            merge(from + first, mn_min(run, length - first), mn_min(2 * run, length - first), to + first);
        uint64_t *merged = to;
        to = from;
        from = merged;
    }
    return from;
}

/* Even intervals tile the first half of `dealt`, and odd ones the second, with a piece to spare at each end.
 */
static double *write_level(const sorter *s, const uint64_t *order, size_t length, size_t level, size_t depth,
                           double *out) {
    size_t intervals = interval_count(level);
    float *starts[MOST_INTERVALS + 1], *ends[MOST_INTERVALS + 1];
    for (size_t slot = 0; slot <= intervals + 1; slot++)
        starts[slot] = ends[slot] =
            s->dealt + (slot % 2 ? 0 : length) + piece_edge(mn_max(1, slot) - 1, level, length);
    for (size_t rank = 0; rank < length; rank++) {
        size_t place = (uint32_t)order[rank], piece = (size_t)s->piece_of[place] >> (depth - 1 - level);
        *ends[piece]++ = s->values[place];
        *ends[piece + 1]++ = s->values[place];
    }
    for (size_t interval = 0; interval < intervals; interval++) {
        size_t count = interval_length(interval, level, length), wanted = quantile_count(count, level);
        for (size_t k = 0; k < wanted; k++)
            *out++ =
                starts[interval + 1][(uint32_t)(k * (count - 1) + (wanted - 1) / 2) / (uint32_t)(wanted - 1)];
    }
    return out;
}

static double *write_levels(const sorter *s, size_t length, size_t depth, double *out) {
    for (size_t piece = 0; piece <= interval_count(depth - 1); piece++) {
        size_t first = piece_edge(piece, depth - 1, length);
        memset(s->piece_of + first, (int)piece, piece_edge(piece + 1, depth - 1, length) - first);
    }
    const uint64_t *order = sort(s, length);
    for (size_t level = 0; level < depth; level++)
        out = write_level(s, order, length, level, depth, out);
    return out;
}

static bool summarise(const mn_signal *signal, const float *values, void *room, double *out) {
    size_t length = signal->length, depth = depth_of(signal);
    sorter s = {.keys = room, .spare = (uint64_t *)room + length};
    s.values = (float *)(s.spare + length);
    s.dealt = s.values + length;
    s.piece_of = (uint8_t *)(s.dealt + 2 * length);
    for (size_t c = 0; c < signal->kept; c++, values += signal->stride) {
        memcpy(s.values, values, length * sizeof *values);
        out = write_levels(&s, length, depth, out);
        for (size_t step = 1; step < length; step++)
            s.values[step - 1] = values[step] - values[step - 1];
        out = write_levels(&s, length - 1, depth, out);
    }
    return true;
}

static const mn_summary summary = {.name = "quantiles",
                                   .most_channels = SIZE_MAX,
                                   .size = view_size,
                                   .flops = flops,
                                   .room_bytes = room_bytes,
                                   .summarise = summarise};

const mn_view_family mn_quantile_views = {MN_SUMMARY_CALLBACKS, .design = &summary, .needs = MN_SERIES_NEEDS,
                                          .suits = mn_suits_series, .softness = MN_USUAL_SOFTNESS};
