/* The usual levels and spreads of a model's inputs, as the caller gives them: of each channel, and of the
 * whole matrix. Both are called lines here, and the whole is the last. */
#pragma once

#include "lib/core/input.h"
#include "lib/core/stream.h"

/* Of one line of one matrix. */
typedef struct {
    double level, spread; /* the mean and the standard deviation */
} mn_line;

typedef enum { MN_LEVEL, MN_SPREAD, MN_MAGNITUDE, MN_MEASURES } mn_measure;

static inline double mn_measure_of(mn_line line, mn_measure measure) {
    if (measure == MN_MAGNITUDE)
        return hypot(line.level, line.spread);
    return measure == MN_LEVEL ? line.level : line.spread;
}

typedef struct {
    size_t count;       /* 0 if the matrix is only taken whole */
    size_t are_columns; /* or planes, which are blocks of columns */
} mn_channels;

/* Writes channels.count + 1 lines, which are not finite if a cell is not. `room` holds the matrix. */
void mn_measure_lines(const mnpca_matrices *matrices, size_t index, mn_channels channels, double *room,
                      mn_line *lines);

/* The lines of every training matrix. */
typedef struct {
    mn_channels channels;
    size_t count, width;
    mn_line *lines; /* count x width */
} mn_census;

/* Refuses NaN and infinity. */
mnpca_status mn_take_census(const mn_run *run, const mnpca_matrices *matrices, size_t planes, mn_arena *arena,
                            mn_census *census);
double mn_census_bytes(const mnpca_matrices *matrices, size_t planes, size_t threads);

/* Quantiles over the training set come from at most so many matrices. */
enum { MN_QUANTILE_MATRICES = 1024 };
/* The second is the lowest that is not flat, so that one blank does not make every small value usual. */
enum { MN_LOWEST, MN_LOWEST_LIVE, MN_TYPICAL, MN_HIGHEST, MN_MARKS };

/* A spread or magnitude below this share of the highest is flat. */
#define MN_FLAT 1e-6

/* The median of levels, and else the geometric mean, which is steadier where classes differ. Sorts the
 * values. */
double mn_typical(double *values, size_t count, mn_measure measure);

typedef struct mn_levels {
    mn_channels channels;
    double *marks; /* lines x MN_MEASURES x MN_MARKS, over the training matrices that were not outlying */
} mn_levels;

static inline double *mn_marks_of(const mn_levels *levels, size_t line, mn_measure measure) {
    return levels->marks + (line * MN_MEASURES + measure) * MN_MARKS;
}

/* `outlying` may be NULL. */
mnpca_status mn_keep_levels(const mn_run *run, const mn_census *census, const bool *outlying, mn_arena *arena,
                            mn_levels **levels);
void mn_walk_levels(mn_stream *stream, const size_t shape[2], mn_levels **levels);
