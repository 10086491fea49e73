/* A class's density at a point is taken as one over the volume of the ball that reaches its nearest member.
 * That gives probabilities with nothing to tune, and the likeliest class is the nearest neighbour's. */
#include "lib/tuning/neighbour.h"

#include <string.h>

#include "lib/simd/simd.h"

enum { BAND = 16 /* test rows at a time */ };

/* Squared distances between features of at most 1 are rounding noise below this. */
#define LEAST_SQUARE 1e-15
/* Keeps a logarithm finite. */
#define MOST_SQUARE 1e300

typedef struct {
    size_t size, class_count;
    double scale;
    double *members, *squares; /* the scaled training rows, and their squared lengths */
    double *band, *products;   /* scaled test rows, and their products with the members */
    double *scores;            /* class_count */
} classifier;

double mn_neighbour_bytes(size_t count, size_t size, size_t class_count) {
    return sizeof(double) * ((double)(count + BAND) * (double)(size + BAND + 1) + (double)class_count);
}

static void copy_scaled(const classifier *near, const double *rows, size_t count, double *out) {
    memcpy(out, rows, count * near->size * sizeof(double));
    mn_simd()->scale(out, count * near->size, near->scale);
}

static void score_row(const classifier *near, const mn_labelled *train, size_t row) {
    const double *point = near->band + row * near->size, *products = near->products + row * train->count;
    double square = mn_dot(point, point, near->size), *nearest = near->scores;
    for (size_t c = 0; c < near->class_count; c++)
        nearest[c] = MOST_SQUARE;
    for (size_t i = 0; i < train->count; i++) {
        double distance = square + near->squares[i] - 2 * products[i];
        if (distance < nearest[train->classes[i]])
            nearest[train->classes[i]] = distance;
    }
    for (size_t c = 0; c < near->class_count; c++)
        near->scores[c] =
            mn_log_weight(train, c) - 0.5 * (double)near->size * log(fmax(nearest[c], LEAST_SQUARE));
}

static mnpca_status evaluate(const mn_run *run, const classifier *near, const mn_labelled *train,
                             const mn_labelled *test, mn_outcome *outcomes) {
    size_t size = near->size;
    copy_scaled(near, train->features, train->count, near->members);
    for (size_t i = 0; i < train->count; i++)
        near->squares[i] = mn_dot(near->members + i * size, near->members + i * size, size);
    for (size_t first = 0; first < test->count; first += BAND) {
        size_t count = mn_min(BAND, test->count - first);
        MN_TRY(mn_report(run, (double)first / (double)test->count));
        copy_scaled(near, test->features + first * size, count, near->band);
        mn_simd()->dots(near->band, count, size, near->members, train->count, size, size, near->products);
        for (size_t row = 0; row < count; row++) {
            score_row(near, train, row);
            outcomes[first + row] = mn_judge(near->scores, near->class_count, test->classes[first + row]);
        }
    }
    return MNPCA_OK;
}

mnpca_status mn_neighbour_evaluate(const mn_run *run, const mn_labelled *train, const mn_labelled *test,
                                   size_t size, size_t class_count, mn_outcome *outcomes) {
    mn_arena arena = mn_arena_new(run);
    const classifier near = {.size = size,
                             .class_count = class_count,
                             .scale = mn_common_scale(train, size),
                             .members = mn_doubles(&arena, train->count, size),
                             .squares = mn_doubles(&arena, 1, train->count),
                             .band = mn_doubles(&arena, BAND, size),
                             .products = mn_doubles(&arena, BAND, train->count),
                             .scores = mn_doubles(&arena, 1, class_count)};
    mnpca_status status =
        arena.failed ? mn_no_memory(run->error) : evaluate(run, &near, train, test, outcomes);
    mn_arena_free(&arena);
    return status;
}
