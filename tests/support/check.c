#include "tests/support/check.h"

#include <stdlib.h>

#include "lib/core/arena.h"

static mn_arena arena;

double relative_error(const double *actual, const double *expected, size_t count) {
    double worst = 0, largest = 0;
    for (size_t i = 0; i < count; i++) {
        if (isnan(actual[i] - expected[i]))
            return INFINITY;
        worst = fmax(worst, fabs(actual[i] - expected[i]));
        largest = fmax(largest, fabs(expected[i]));
    }
    return worst == 0 ? 0 : worst / largest;
}

void *scratch(size_t count, size_t size) {
    void *memory = mn_allocate(&arena, count, size);
    if (!memory)
        abort();
    return memory;
}

int release_scratch(void **state) {
    (void)state;
    mn_arena_free(&arena);
    return 0;
}
