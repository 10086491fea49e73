#include "lib/linalg/panels.h"

static mn_panels shaped(size_t depth, size_t cols) {
    return (mn_panels){.depth = depth, .cols = cols, .row_step = MN_PANEL, .panel_step = depth * MN_PANEL};
}

mn_panels mn_panels_new(mn_arena *arena, size_t depth, size_t cols) {
    mn_panels matrix = shaped(depth, cols);
    matrix.values = mn_product_rows(arena, depth, cols);
    return matrix;
}

mn_panels mn_panels_over(float *rows, size_t depth, size_t cols) {
    mn_panels matrix = {
        .depth = depth, .cols = cols, .row_step = mn_whole_panels(cols), .panel_step = MN_PANEL};
    matrix.values = rows;
    return matrix;
}

void mn_walk_panels(mn_stream *stream, mn_panels *matrix, size_t depth, size_t cols) {
    mn_require(stream, depth > 0 && cols > 0 && depth <= INT32_MAX && cols <= INT32_MAX,
               "a matrix's size is impossible");
    if (!mn_is_sound(stream))
        return;
    if (mn_is_reading(stream))
        *matrix = shaped(depth, cols);
    mn_walk_floats(stream, &matrix->values, depth * mn_whole_panels(cols));
}

void mn_show_panels(mn_listing *listing, const char *name, const mn_panels *matrix) {
    mn_arena arena = mn_arena_new(listing->run);
    double *plain = matrix->values ? mn_doubles(&arena, matrix->depth, matrix->cols) : NULL;
    if (arena.failed && listing->status == MNPCA_OK)
        listing->status = mn_no_memory(listing->run->error);
    for (size_t row = 0; plain && row < matrix->depth; row++)
        for (size_t col = 0; col < matrix->cols; col++)
            plain[row * matrix->cols + col] = *mn_panel_entry(matrix, row, col);
    mn_show_matrix(listing, name, plain, matrix->depth, matrix->cols);
    mn_arena_free(&arena);
}

void mn_show_floats(mn_listing *listing, const char *name, const float *values, size_t rows, size_t cols) {
    const mn_panels matrix = {
        .values = (float *)values, .depth = rows, .cols = cols, .row_step = cols, .panel_step = MN_PANEL};
    mn_show_panels(listing, name, &matrix);
}
