#include "lib/core/order.h"

#include <stdlib.h>

static int by_double(const void *first, const void *second) {
    double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

static int by_size(const void *first, const void *second) {
    size_t a = *(const size_t *)first, b = *(const size_t *)second;
    return (a > b) - (a < b);
}

void mn_sort_doubles(double *values, size_t count) {
    qsort(values, count, sizeof *values, by_double);
}

void mn_sort_sizes(size_t *values, size_t count) {
    qsort(values, count, sizeof *values, by_size);
}

double mn_quantile(double *values, size_t count, double share) {
    mn_sort_doubles(values, count);
    return values[(size_t)(share * (double)(count - 1))];
}
