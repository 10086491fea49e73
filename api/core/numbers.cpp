#include "api/core/numbers.h"

#include <charconv>

#include <fast_float/fast_float.h>

const char *api_parse_double(const char *begin, const char *end, double *value) {
    return fast_float::from_chars(begin, end, *value).ptr;
}

char *api_print_double(char *out, double value) {
    // Plain notation would print large values as integers, which some JSON readers refuse past 2^63.
    bool large = value >= 1e15 || value <= -1e15;
    return (large ? std::to_chars(out, out + API_NUMBER_SIZE, value, std::chars_format::scientific)
                  : std::to_chars(out, out + API_NUMBER_SIZE, value))
        .ptr;
}

char *api_print_count(char *out, unsigned long long value, int base) {
    char *end = std::to_chars(out, out + API_NUMBER_SIZE - 1, value, base).ptr;
    *end = '\0';
    return end;
}
