#include "api/codecs/shaping/gaps.h"

#include <math.h>

static void bridge(double *values, size_t count, size_t stride, size_t first, size_t end) {
    double from = values[(first ? first - 1 : end) * stride], to = end < count ? values[end * stride] : from;
    for (size_t k = first; k < end; k++)
        values[k * stride] = from + (to - from) * (double)(k - first + 1) / (double)(end - first + 1);
}

size_t api_fill_gaps(double *values, size_t count, size_t stride, size_t longest, size_t *left) {
    size_t filled = 0;
    for (size_t first = 0, end = 0; first < count; first = end + 1) {
        for (end = first; end < count && !isfinite(values[end * stride]);)
            end++;
        size_t length = end - first;
        if (length > longest || length == count) {
            *left += length;
        } else if (length) {
            bridge(values, count, stride, first, end);
            filled += length;
        }
    }
    return filled;
}
