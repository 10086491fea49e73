/* cmocka, and the assertions that the C tests share. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/mnpca.h"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define TEST(name) static void name(__attribute__((unused)) void **state)

/* cmocka's failures leave by longjmp, which the analyser cannot see. */
#define REQUIRE(condition, ...)                                                                              \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            fail_msg(__VA_ARGS__);                                                                           \
            __builtin_unreachable();                                                                         \
        }                                                                                                    \
    } while (0)

/* The largest difference, as a share of the largest expected magnitude. Infinite if anything is NaN. */
double relative_error(const double *actual, const double *expected, size_t count);

#define assert_close(actual, expected, count, tolerance)                                                     \
    do {                                                                                                     \
        double error_ = relative_error(actual, expected, count);                                             \
        REQUIRE(error_ <= (tolerance), "%s is off by %g of its largest value", #actual, error_);             \
    } while (0)

#define assert_contains(text, part) REQUIRE(strstr(text, part), "\"%s\" is not in \"%s\"", part, text)

/* Zeroed memory that lasts until release_scratch, the teardown of each group. */
void *scratch(size_t count, size_t size) __attribute__((returns_nonnull));
int release_scratch(void **state);

static inline double *doubles(size_t count) {
    return scratch(count, sizeof(double));
}
