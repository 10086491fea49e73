#include "lib/prepare/unevenness.h"

#include <float.h>

enum {
    MOST_MATRICES = 256,
    MOST_CELLS = 1 << 21,
    LEAST_VALUES = 8 /* in a line; fewer can differ a hundredfold by chance */
};

/* A spread below this share of the mean is rounding. */
#define LEAST_RELATIVE_SPREAD (1024 * DBL_EPSILON)

/* Of the differences from the line's first value, which keeps the digits that an offset would take. */
typedef struct {
    double first, sum, squares;
    uint32_t count, zeros;
} line;

static void add_value(line *own, double value) {
    if (!own->count)
        own->first = value;
    own->count++;
    own->zeros += value == 0;
    own->sum += value - own->first;
    own->squares += (value - own->first) * (value - own->first);
}

static mn_unevenness compare_lines(const line *lines, size_t count) {
    mn_unevenness found = {.scales = 1};
    double widest = 0, narrowest = INFINITY, lowest = INFINITY, highest = -INFINITY, total = 0, live = 0;
    for (size_t i = 0; i < count; i++) {
        const line *own = &lines[i];
        double shift = own->sum / own->count, mean = own->first + shift;
        double spread = sqrt(fmax(0, own->squares / own->count - shift * shift));
        bool varies = isfinite(spread) && spread > LEAST_RELATIVE_SPREAD * fabs(mean);
        if (!varies || own->count < LEAST_VALUES || 2 * own->zeros > own->count)
            continue;
        if (spread > widest) {
            widest = spread;
            found.widest = i;
        }
        if (spread < narrowest) {
            narrowest = spread;
            found.narrowest = i;
        }
        lowest = fmin(lowest, mean);
        highest = fmax(highest, mean);
        total += spread;
        live++;
    }
    if (live > 0) {
        found.scales = widest / narrowest;
        found.offsets = (highest - lowest) / (total / live);
    }
    return found;
}

double mn_unevenness_bytes(size_t rows, size_t cols) {
    return (double)((rows + cols) * sizeof(line) + cols * sizeof(double));
}

static mnpca_status measure(const mn_run *run, const mn_sample *sample, mn_arena *arena,
                            mn_unevenness found[2]) {
    size_t rows = mn_rows(sample), cols = mn_cols(sample);
    size_t count = mn_min(sample->count, mn_min(MOST_MATRICES, LEAST_VALUES + MOST_CELLS / (rows * cols)));
    line *by_row = mn_allocate(arena, rows, sizeof(line)),
         *by_column = mn_allocate(arena, cols, sizeof(line));
    double *values = mn_doubles(arena, 1, cols);
    if (arena->failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < count; i++) {
        if (i % mn_matrices_per_report(sample) == 0)
            MN_TRY(mn_report(run, (double)i / (double)count));
        for (size_t row = 0; row < rows; row++) {
            mn_read_row(sample, i * sample->count / count, row, values);
            for (size_t col = 0; col < cols; col++) {
                add_value(&by_row[row], values[col]);
                add_value(&by_column[col], values[col]);
            }
        }
    }
    found[0] = compare_lines(by_row, rows);
    found[1] = compare_lines(by_column, cols);
    return MNPCA_OK;
}

mnpca_status mn_measure_unevenness(const mn_run *run, const mn_sample *sample, mn_unevenness found[2]) {
    mn_arena arena = mn_arena_new(run);
    mn_sample usual;
    mnpca_status status = mn_usual_part(run, sample, &arena, &usual);
    if (status == MNPCA_OK)
        status = measure(run, &usual, &arena, found);
    mn_arena_free(&arena);
    return status;
}
