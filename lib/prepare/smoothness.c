#include "lib/prepare/smoothness.h"

#include "lib/core/random.h"
#include "lib/simd/simd.h"

enum { MOST_PAIRS = 100, MOST_CELLS = 1 << 23 };

/* Neighbours' squared difference must be below this share of distant cells'. */
#define SMOOTH_SHARE 0.75

/* Of the cells that lie so far apart, around the edges. */
static double squared_difference(const double *matrix, size_t rows, size_t cols, size_t down, size_t across) {
    double sum = 0;
    for (size_t row = 0; row < rows; row++)
        for (size_t col = 0; col < cols; col++) {
            double difference =
                matrix[row * cols + col] - matrix[(row + down) % rows * cols + (col + across) % cols];
            sum += difference * difference;
        }
    return sum;
}

/* The difference of two matrices has none of the levels that all share. Each pair has one vote. */
static mnpca_status compare_pairs(const mn_run *run, const mn_sample *sample, double *room, bool *smooth) {
    size_t rows = mn_rows(sample), cols = mn_cols(sample), cells = rows * cols;
    size_t pairs = mn_min(sample->count, mn_min(MOST_PAIRS, 2 + MOST_CELLS / cells));
    double near[2] = {0}, far[2] = {0};
    for (size_t pair = 0; pair < pairs; pair++) {
        size_t first = mn_spread_place(pair, pairs, sample->count);
        MN_TRY(mn_report(run, (double)pair / (double)pairs));
        MN_TRY(mn_read_finite(sample, first, room, run->error));
        MN_TRY(mn_read_finite(sample, (first + sample->count / 2) % sample->count, room + cells, run->error));
        mn_simd()->scale(room, 2 * cells, mn_unit_scale(mn_simd()->peak(room, 2 * cells)));
        mn_add_scaled(room, -1, room + cells, cells);
        double size = fmax(DBL_MIN, mn_dot(room, room, cells));
        near[0] += squared_difference(room, rows, cols, 1, 0) / size;
        near[1] += squared_difference(room, rows, cols, 0, 1) / size;
        far[0] += squared_difference(room, rows, cols, rows / 2, 0) / size;
        far[1] += squared_difference(room, rows, cols, 0, cols / 2) / size;
    }
    *smooth = near[0] < SMOOTH_SHARE * far[0] && near[1] < SMOOTH_SHARE * far[1];
    return MNPCA_OK;
}

mnpca_status mn_are_smooth(const mn_run *run, const mn_sample *sample, bool *smooth) {
    mn_arena arena = mn_arena_new(run);
    double *room = mn_doubles(&arena, 2, mn_rows(sample) * mn_cols(sample));
    mnpca_status status = room ? compare_pairs(run, sample, room, smooth) : mn_no_memory(run->error);
    mn_arena_free(&arena);
    return status;
}
