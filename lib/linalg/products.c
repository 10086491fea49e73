#include "lib/linalg/products.h"

#include <cblas.h>

#include "lib/core/arena.h"
#include "lib/simd/simd.h"

typedef struct {
    const mn_product *products;
    size_t count, size, depth, tile, tiles;
} tiling;

/* Tiles on the diagonal are half the work, so they come last, where they even out the threads. */
static mnpca_status tile_task(const mn_run *run, void *state, size_t index) {
    (void)run;
    const tiling *job = state;
    const mn_product *product = &job->products[index % job->count];
    size_t tile = index / job->count, row = tile % job->tiles * job->tile;
    size_t col = (tile % job->tiles + tile / job->tiles + 1) % job->tiles * job->tile;
    bool symmetric = product->a == product->b;
    if (symmetric && col > row)
        return MNPCA_OK;

    int height = (int)mn_min(job->tile, job->size - row), width = (int)mn_min(job->tile, job->size - col);
    int stride = (int)(product->transposed ? job->depth : job->size);
    size_t step = product->transposed ? job->depth : 1;
    CBLAS_TRANSPOSE first = product->transposed ? CblasNoTrans : CblasTrans;
    CBLAS_TRANSPOSE second = product->transposed ? CblasTrans : CblasNoTrans;
    double *out = product->out + row * job->size + col;
    if (symmetric && col == row)
        cblas_dsyrk(CblasRowMajor, CblasLower, first, height, (int)job->depth, product->weight,
                    product->a + row * step, stride, 1, out, (int)job->size);
    else
        cblas_dgemm(CblasRowMajor, first, second, height, width, (int)job->depth, product->weight,
                    product->a + row * step, stride, product->b + col * step, stride, 1, out, (int)job->size);
    return MNPCA_OK;
}

mnpca_status mn_accumulate_products(const mn_run *run, const mn_product *products, size_t count, size_t size,
                                    size_t depth) {
    /* BLAS packs its operands anew for every tile, so tiles are as large as sharing them out allows. */
    size_t tile = run->inside_task || size > 1536 ? 512 : 256;
    tiling job = {products, count, size, depth, tile, mn_pieces(size, tile)};
    return mn_parallel(run, count * job.tiles * job.tiles, tile_task, &job);
}

/* Band by band, so that A is read from memory once. */
void mn_add_gram_products(const double *rows, size_t count, size_t size, double weight, const double *vectors,
                          size_t width, double *images) {
    enum { BAND = 8, MOST_VECTORS = 8 };
    const mn_simd_table *simd = mn_simd();
    double products[BAND * MOST_VECTORS];
    for (size_t first = 0; first < count; first += BAND) {
        size_t height = mn_min(BAND, count - first);
        simd->dots(rows + first * size, height, size, vectors, width, size, size, products);
        simd->scale(products, height * width, weight);
        simd->combine(rows + first * size, height, products, width, size, images);
    }
}

void mn_transpose(const double *matrix, size_t rows, size_t cols, double *out) {
    enum { BAND = 16 };
    for (size_t band = 0; band < rows; band += BAND)
        for (size_t col = 0; col < cols; col++)
            for (size_t row = band; row < rows && row < band + BAND; row++)
                out[col * rows + row] = matrix[row * cols + col];
}
