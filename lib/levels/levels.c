#include "lib/levels/levels.h"

#include <float.h>

#include "lib/core/order.h"
#include "lib/core/random.h"
#include "lib/simd/simd.h"

enum {
    FEW_CHANNELS = 16,   /* any shorter side up to this is channels... */
    MOST_CHANNELS = 512, /* ...and up to this, if the other is twice as long */
    LEAST_STEPS = 8,
    CELLS_PER_TASK = 1 << 19
};

/* Below this, squares have lost digits to underflow. */
#define LEAST_SQUARES 1e-280
/* Keeps the ranges that follow from a line finite. */
#define MOST_MEASURE (DBL_MAX / 4)
/* A value counts toward a typical one as at most so many times the median, or so many times less. */
#define MOST_RATIO 100.0

/* Without planes, a matrix has channels if one side is clearly the shorter. */
static mn_channels channels_of(const mnpca_matrices *matrices, size_t planes) {
    size_t rows = matrices->rows, cols = matrices->cols;
    if (planes > 1)
        return (mn_channels){.count = planes, .are_columns = true};
    size_t shorter = mn_min(rows, cols), longer = mn_max(rows, cols);
    bool is_clear = shorter <= FEW_CHANNELS ? longer > shorter : longer >= 2 * shorter;
    if (!is_clear || shorter == 1 || shorter > MOST_CHANNELS || longer < LEAST_STEPS)
        return (mn_channels){0};
    return (mn_channels){.count = shorter, .are_columns = cols < rows};
}

/* May rescale the values. Differences from the first keep the digits that an offset would take. */
static mn_line measure_line(double *values, size_t count) {
    double sums[2], unit = 1;
    mn_simd()->sums(values, count, values[0], sums);
    if (!(sums[1] > LEAST_SQUARES && sums[1] < INFINITY)) {
        double peak = mn_simd()->peak(values, count);
        if (!isfinite(peak))
            return (mn_line){NAN, NAN};
        unit = mn_unit_scale(peak);
        mn_simd()->scale(values, count, unit);
        mn_simd()->sums(values, count, values[0], sums);
    }
    double shift = sums[0] / (double)count, variance = sums[1] / (double)count - shift * shift;
    double level = (values[0] + shift) / unit, spread = variance > 0 ? sqrt(variance) / unit : 0;
    return (mn_line){fmax(-MOST_MEASURE, fmin(MOST_MEASURE, level)), fmin(MOST_MEASURE, spread)};
}

static mn_line pool_lines(const mn_line *lines, size_t count) {
    double level = 0, peak = 0, variance = 0;
    for (size_t c = 0; c < count; c++) {
        level += lines[c].level / (double)count;
        peak = fmax(peak, fabs(lines[c].level) + lines[c].spread);
    }
    double unit = mn_unit_scale(peak);
    for (size_t c = 0; c < count; c++) {
        double offset = (lines[c].level - level) * unit, spread = lines[c].spread * unit;
        variance += (offset * offset + spread * spread) / (double)count;
    }
    return (mn_line){level, sqrt(variance) / unit};
}

void mn_measure_lines(const mnpca_matrices *matrices, size_t index, mn_channels channels, double *room,
                      mn_line *lines) {
    size_t cells = matrices->rows * matrices->cols;
    if (!channels.count) {
        mnpca_read_matrix(matrices, index, room);
        lines[0] = measure_line(room, cells);
        return;
    }
    size_t length = cells / channels.count;
    mn_read_matrix(&(mn_sample){.matrices = matrices}, index, channels.are_columns, room,
                   channels.are_columns ? matrices->rows : matrices->cols);
    for (size_t c = 0; c < channels.count; c++)
        lines[c] = measure_line(room + c * length, length);
    lines[channels.count] = pool_lines(lines, channels.count);
}

typedef struct {
    const mnpca_matrices *matrices;
    const mn_census *census;
    size_t per_task;
} census_job;

static mnpca_status census_task(const mn_run *run, void *state, size_t index) {
    const census_job *job = state;
    const mn_census *census = job->census;
    mn_arena arena = mn_arena_new(run);
    double *room = mn_doubles(&arena, job->matrices->rows, job->matrices->cols);
    mnpca_status status = room ? MNPCA_OK : mn_no_memory(run->error);
    size_t end = mn_min(census->count, (index + 1) * job->per_task);
    for (size_t i = index * job->per_task; i < end && status == MNPCA_OK; i++) {
        mn_line *lines = census->lines + i * census->width;
        mn_measure_lines(job->matrices, i, census->channels, room, lines);
        if (isnan(lines[census->width - 1].level))
            status = mn_non_finite(&(mn_sample){.matrices = job->matrices}, i, run->error);
    }
    mn_arena_free(&arena);
    return status;
}

static size_t matrices_per_task(const mnpca_matrices *matrices) {
    return mn_pieces(CELLS_PER_TASK, matrices->rows * matrices->cols);
}

mnpca_status mn_take_census(const mn_run *run, const mnpca_matrices *matrices, size_t planes, mn_arena *arena,
                            mn_census *census) {
    *census = (mn_census){.channels = channels_of(matrices, planes), .count = matrices->count};
    census->width = census->channels.count + 1;
    census->lines = mn_allocate(arena, census->count * census->width, sizeof(mn_line));
    if (!census->lines)
        return mn_no_memory(run->error);
    census_job job = {.matrices = matrices, .census = census, .per_task = matrices_per_task(matrices)};
    return mn_parallel(run, mn_pieces(census->count, job.per_task), census_task, &job);
}

/* Finding the outliers takes one more number a matrix. */
double mn_census_bytes(const mnpca_matrices *matrices, size_t planes, size_t threads) {
    size_t width = channels_of(matrices, planes).count + 1;
    size_t tasks = mn_min(threads, mn_pieces(matrices->count, matrices_per_task(matrices)));
    return (double)matrices->count * (double)(width * sizeof(mn_line) + sizeof(double)) +
           sizeof(double) * (double)tasks * (double)(matrices->rows * matrices->cols);
}

double mn_typical(double *values, size_t count, mn_measure measure) {
    double median = mn_quantile(values, count, 0.5), logarithms = 0;
    if (measure == MN_LEVEL || median == 0)
        return median;
    for (size_t i = 0; i < count; i++)
        logarithms += log(fmax(1 / MOST_RATIO, fmin(MOST_RATIO, values[i] / median)));
    return fmin(MOST_MEASURE, median * exp(logarithms / (double)count));
}

static void find_marks(const mn_census *census, const bool *outlying, size_t line, mn_measure measure,
                       double marks[MN_MARKS]) {
    marks[MN_LOWEST] = INFINITY;
    marks[MN_HIGHEST] = -INFINITY;
    for (size_t i = 0; i < census->count; i++) {
        if (outlying && outlying[i])
            continue;
        double value = mn_measure_of(census->lines[i * census->width + line], measure);
        marks[MN_LOWEST] = fmin(marks[MN_LOWEST], value);
        marks[MN_HIGHEST] = fmax(marks[MN_HIGHEST], value);
    }
    marks[MN_LOWEST_LIVE] = marks[MN_HIGHEST];
    for (size_t i = 0; i < census->count; i++) {
        double value = mn_measure_of(census->lines[i * census->width + line], measure);
        if (value > MN_FLAT * marks[MN_HIGHEST] && value < marks[MN_LOWEST_LIVE])
            marks[MN_LOWEST_LIVE] = value;
    }
    double some[MN_QUANTILE_MATRICES];
    size_t wanted = mn_min(MN_QUANTILE_MATRICES, census->count);
    for (size_t i = 0; i < wanted; i++) {
        size_t matrix = mn_spread_place(i, wanted, census->count);
        some[i] = mn_measure_of(census->lines[matrix * census->width + line], measure);
    }
    marks[MN_TYPICAL] = mn_typical(some, wanted, measure);
}

mnpca_status mn_keep_levels(const mn_run *run, const mn_census *census, const bool *outlying, mn_arena *arena,
                            mn_levels **levels) {
    *levels = mn_allocate(arena, 1, sizeof **levels);
    double *marks = mn_doubles(arena, census->width, (size_t)MN_MEASURES * MN_MARKS);
    if (arena->failed)
        return mn_no_memory(run->error);
    **levels = (mn_levels){.channels = census->channels, .marks = marks};
    for (size_t line = 0; line < census->width; line++) {
        MN_TRY(mn_report(run, (double)line / (double)census->width));
        for (int measure = 0; measure < MN_MEASURES; measure++)
            find_marks(census, outlying, line, measure, mn_marks_of(*levels, line, measure));
    }
    return MNPCA_OK;
}

void mn_walk_levels(mn_stream *stream, const size_t shape[2], mn_levels **levels) {
    if (mn_is_reading(stream))
        *levels = mn_make_structure(stream, sizeof **levels);
    if (!*levels)
        return;
    mn_channels *channels = &(*levels)->channels;
    mn_walk_count(stream, &channels->count);
    mn_walk_count(stream, &channels->are_columns);
    mn_require(stream, channels->are_columns <= 1, "the channels' side does not exist");
    mn_require(stream, !channels->count || shape[channels->are_columns != 0] % channels->count == 0,
               "the channels are for another shape");
    mn_walk_array(stream, &(*levels)->marks, channels->count + 1, (size_t)MN_MEASURES * MN_MARKS);
}
