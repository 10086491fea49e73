/* Matrices in single precision, laid out as the right factor of mn_simd()->panel_product. */
#pragma once

#include "lib/core/listing.h"
#include "lib/core/stream.h"
#include "lib/simd/simd.h"

/* Zeroed. Failure shows in the arena. */
mn_panels mn_panels_new(mn_arena *arena, size_t depth, size_t cols);
/* A row-major array whose rows are whole panels long, as it stands. */
mn_panels mn_panels_over(float *rows, size_t depth, size_t cols);

static inline float *mn_panel_entry(const mn_panels *matrix, size_t row, size_t col) {
    return matrix->values + col / MN_PANEL * matrix->panel_step + row * matrix->row_step + col % MN_PANEL;
}

/* Room for a product of `count` rows and `cols` columns. */
static inline float *mn_product_rows(mn_arena *arena, size_t count, size_t cols) {
    return mn_allocate(arena, count, mn_whole_panels(cols) * sizeof(float));
}

/* out = a b, in rows of whole panels. */
static inline void mn_multiply(const float *a, size_t count, size_t a_stride, const mn_panels *b,
                               unsigned how, float *out) {
    mn_simd()->panel_product(a, count, a_stride, b, how, out, mn_whole_panels(b->cols));
}

/* Some more rows, where they make a product much faster: each row reads the right factor at a lower price. */
static inline size_t mn_fill_tiles(size_t rows) {
    enum { MOST_GROWTH = 4 };
    return MOST_GROWTH * rows < MN_WHOLE_TILES ? rows : mn_pieces(rows, MN_WHOLE_TILES) * MN_WHOLE_TILES;
}

void mn_walk_panels(mn_stream *stream, mn_panels *matrix, size_t depth, size_t cols);
/* As a plain matrix; nothing, if it has no values. */
void mn_show_panels(mn_listing *listing, const char *name, const mn_panels *matrix);
/* The same for a row-major array. */
void mn_show_floats(mn_listing *listing, const char *name, const float *values, size_t rows, size_t cols);
