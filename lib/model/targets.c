#include "lib/model/targets.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Beyond this, differences and sums of quantities may overflow. */
#define LARGEST_QUANTITY 1e150
/* A range below this share of the values is rounding. */
#define LEAST_RELATIVE_RANGE 1e-14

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
    targets->width = targets->class_count =
        mn_number_values(labels, count, targets->labels, targets->class_of);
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

static mnpca_status refuse_quantity(const mn_targets *targets, size_t matrix, size_t column,
                                    mnpca_error *error) {
    char field[64];
    snprintf(field, sizeof field, targets->width > 1 ? "targets[%zu][%zu]" : "targets[%zu]", matrix, column);
    return MN_FAIL(error, MNPCA_BAD_DATA, "invalid_target", field,
                   "%s is %g, expected a finite number of at most %g; correct it, or leave its matrix out",
                   field, targets->quantities[matrix * targets->width + column], LARGEST_QUANTITY);
}

static mnpca_status standardise(const mn_targets *targets, size_t column, mnpca_error *error) {
    const double *values = targets->quantities + column;
    size_t count = targets->count, width = targets->width;
    double mean = 0, range = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(values[i * width]) <= LARGEST_QUANTITY))
            return refuse_quantity(targets, i, column, error);
        mean += (values[i * width] - values[0]) / (double)count;
        range = fmax(range, fabs(values[i * width] - values[0]));
    }
    if (range <= fmax(1 / LARGEST_QUANTITY, LEAST_RELATIVE_RANGE * fabs(values[0])))
        return MN_FAIL(
            error, MNPCA_BAD_DATA, "constant_target", "targets",
            "column %zu of targets is %g for every matrix, so there is nothing to learn; leave it out",
            column, values[0]);
    mean += values[0];
    for (size_t i = 0; i < count; i++)
        squares += pow((values[i * width] - mean) / range, 2);
    targets->centres[column] = mean;
    targets->scales[column] = range * sqrt(squares / (double)count * (double)width);
    return MNPCA_OK;
}

mnpca_status mn_take_quantities(const mnpca_answers *answers, size_t count, mn_arena *arena,
                                mn_targets *targets, mnpca_error *error) {
    size_t width = answers->targets ? mn_max(1, answers->target_count) : 0;
    if (width > MN_MOST_QUANTITIES)
        return MN_FAIL(
            error, MNPCA_BAD_DATA, "too_many_targets", "targets",
            "targets has %zu numbers a matrix, expected at most %d; fit a model for each part of them", width,
            MN_MOST_QUANTITIES);
    *targets = (mn_targets){.count = count,
                            .width = width,
                            .class_count = 1,
                            .class_of = mn_allocate(arena, count, sizeof(uint32_t)),
                            .sizes = mn_allocate(arena, 1, sizeof(size_t)),
                            .quantities = answers->targets,
                            .centres = mn_doubles(arena, 1, width),
                            .scales = mn_doubles(arena, 1, width)};
    if (arena->failed)
        return mn_no_memory(error);
    targets->sizes[0] = count;
    for (size_t column = 0; column < width; column++)
        MN_TRY(standardise(targets, column, error));
    return MNPCA_OK;
}

double mn_numbering_bytes(size_t count) {
    return 5.0 * sizeof(uint32_t) * (double)count;
}
