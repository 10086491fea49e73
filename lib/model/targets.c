#include "lib/model/targets.h"

#include <stdlib.h>
#include <string.h>

static int ascending(const void *first, const void *second) {
    int32_t a = *(const int32_t *)first, b = *(const int32_t *)second;
    return (a > b) - (a < b);
}

/* Sorts the values and moves the distinct ones to the front. Returns their number. */
static size_t keep_distinct(int32_t *values, size_t count) {
    qsort(values, count, sizeof *values, ascending);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++)
        if (!distinct || values[i] != values[distinct - 1])
            values[distinct++] = values[i];
    return distinct;
}

size_t mn_number_values(const int32_t *values, size_t count, int32_t *sorted, uint32_t *numbers) {
    memcpy(sorted, values, count * sizeof *values);
    size_t distinct = keep_distinct(sorted, count);
    for (size_t i = 0; i < count; i++) {
        const int32_t *found = bsearch(&values[i], sorted, distinct, sizeof *sorted, ascending);
        numbers[i] = (uint32_t)(found - sorted);
    }
    return distinct;
}

mnpca_status mn_number_classes(const int32_t *labels, size_t count, mn_arena *arena, mn_targets *targets,
                               mnpca_error *error) {
    *targets = (mn_targets){.count = count,
                            .class_of = mn_allocate(arena, count, sizeof(uint32_t)),
                            .labels = mn_allocate(arena, count, sizeof(int32_t))};
    if (arena->failed)
        return mn_no_memory(error);
    targets->width = mn_number_values(labels, count, targets->labels, targets->class_of);
    targets->sizes = mn_allocate(arena, targets->width, sizeof(size_t));
    if (arena->failed)
        return mn_no_memory(error);
    for (size_t i = 0; i < count; i++)
        targets->sizes[targets->class_of[i]]++;
    if (targets->width < 2)
        return MN_FAIL(
            error, MNPCA_BAD_DATA, "single_class", "labels",
            "labels holds a single class, expected at least 2; leave labels out to fit without tuning");
    return MNPCA_OK;
}

double mn_numbering_bytes(size_t count) {
    return 5.0 * sizeof(uint32_t) * (double)count;
}
