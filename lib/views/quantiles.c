/* Quantiles of each channel's values and of their differences: over the whole, then over its halves and the
 * half between them, its quarters and so on, as in Dempster et al.'s QUANT. */
#include "lib/views/summary.h"

enum { MOST_DEPTH = 5, MOST_QUANTILES = 16, MOST_SIZE = 8192, VALUES_PER_QUANTILE = 4 };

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

static size_t size_of_levels(size_t length, size_t depth) {
    size_t size = 0;
    for (size_t level = 0; level < depth; level++)
        for (size_t index = 0; index < interval_count(level); index++)
            size += quantile_count(interval_length(index, level, length), level);
    return size;
}

static size_t size_to_depth(const mn_signal *signal, size_t depth) {
    return signal->kept * (size_of_levels(signal->length, depth) + size_of_levels(signal->length - 1, depth));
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
    enum { PER_EXCHANGE = 16 };
    double passes = log2((double)signal->length) + MOST_DEPTH;
    return PER_EXCHANGE * (double)((2 * signal->kept + MN_SORTED_LANES) * signal->length) * passes * passes;
}

static size_t room_bytes(const mn_signal *signal) {
    return signal->length * MN_SORTED_LANES * sizeof(float);
}

typedef struct {
    const float *values;
    bool of_differences;
    size_t count, wanted;
    double *out;
} interval;

/* Intervals of about the same length wait here, to be sorted side by side. */
typedef struct {
    float *rows;
    size_t count;
    interval waiting[MN_SORTED_LANES];
} sorter;

static void fill_column(const interval *from, size_t height, float *column) {
    for (size_t k = 0; k < from->count; k++)
        column[k * MN_SORTED_LANES] =
            from->of_differences ? from->values[k + 1] - from->values[k] : from->values[k];
    for (size_t k = from->count; k < height; k++)
        column[k * MN_SORTED_LANES] = INFINITY;
}

static void write_quantiles(const interval *of, const float *column) {
    size_t gaps = of->wanted - 1;
    for (size_t k = 0; k < of->wanted; k++) {
        size_t rank = (uint32_t)(k * (of->count - 1) + gaps / 2) / (uint32_t)gaps;
        of->out[k] = column[rank * MN_SORTED_LANES];
    }
}

static void flush(sorter *s) {
    size_t height = 0;
    for (size_t lane = 0; lane < s->count; lane++)
        height = mn_max(height, s->waiting[lane].count);
    for (size_t lane = 0; lane < s->count; lane++)
        fill_column(&s->waiting[lane], height, s->rows + lane);
    mn_simd()->sort_columns(s->rows, height);
    for (size_t lane = 0; lane < s->count; lane++)
        write_quantiles(&s->waiting[lane], s->rows + lane);
    s->count = 0;
}

/* Queues one level of every channel, whose outputs are `size` apart. Returns the place after the first one's.
 */
static double *queue_level(sorter *s, const mn_signal *signal, interval whole, size_t level, size_t size) {
    for (size_t index = 0; index < interval_count(level); index++) {
        interval part = whole;
        part.values += piece_edge(index, level, whole.count);
        part.count = interval_length(index, level, whole.count);
        part.wanted = quantile_count(part.count, level);
        whole.out += part.wanted;
        for (size_t c = 0; c < signal->kept; c++) {
            interval *queued = &s->waiting[s->count++];
            *queued = part;
            queued->values += c * signal->stride;
            queued->out += c * size;
            if (s->count == MN_SORTED_LANES)
                flush(s);
        }
    }
    return whole.out;
}

/* Each channel has the levels of its values, and then those of their differences. */
static bool summarise(const mn_signal *signal, const float *values, void *room, double *out) {
    size_t length = signal->length, depth = depth_of(signal),
           size = size_to_depth(signal, depth) / signal->kept;
    interval wholes[2] = {{.values = values, .count = length},
                          {.values = values, .of_differences = true, .count = length - 1}};
    wholes[0].out = out;
    wholes[1].out = out + size_of_levels(length, depth);
    sorter s = {.rows = room};
    for (size_t level = 0; level < depth; level++) {
        for (int kind = 0; kind < 2; kind++)
            wholes[kind].out = queue_level(&s, signal, wholes[kind], level, size);
        flush(&s);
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
