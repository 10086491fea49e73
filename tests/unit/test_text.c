/* Numbers and text on their way in and out. */
#include <stdio.h>
#include <stdlib.h>

#include "api/codecs/body.h"
#include "api/codecs/text/csv_number.h"
#include "api/core/numbers.h"
#include "lib/core/random.h"
#include "tests/support/check.h"

static api_span span_of(const char *text) {
    return (api_span){memcpy(scratch(strlen(text) + 1, 1), text, strlen(text) + 1), strlen(text)};
}

TEST(printed_numbers_read_back_exactly) {
    uint64_t seed = 1;
    for (int round = 0; round < 20000; round++) {
        double value = 0;
        memcpy(&value, &(uint64_t){mn_random(&seed)}, sizeof value);
        char printed[API_NUMBER_SIZE + 1] = "";
        if (!isfinite(value))
            continue;
        api_print_double(printed, value);
        assert_true(strtod(printed, NULL) == value);
        assert_true(fabs(value) < 1e15 || strchr(printed, 'e'));
    }
}

/* Rows of pixels, then other numbers, so that both of the scanner's paths and the step between them run. */
TEST(the_json_scanner_agrees_with_strtod) {
    static const char *const gaps[] = {",", ", ", " ,\n\t"}, *const formats[] = {"%.0f", "%.0f", "%.17g",
                                                                                 "%.3E", "\"%.25f\""};
    enum { CELLS = 400 };
    api_budget budget = {.limit = 1 << 28};
    const api_limits limits = {1 << 20, 16, 1 << 20};
    for (uint64_t round = 0; round < 200; round++) {
        uint64_t seed = round;
        char *json = scratch(CELLS, 64), *at = stpcpy(json, "[");
        double expected[CELLS];
        for (size_t i = 0; i < CELLS; i++) {
            bool pixel = i < 2 * round + 3;
            double value = pixel ? floor(256 * pow(mn_uniform(&seed), 3))
                                 : ldexp(mn_uniform(&seed) - 0.2, (int)(mn_random(&seed) % 70) - 4);
            char *cell = stpcpy(at, i ? gaps[mn_random(&seed) % 3] : "");
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
            at = cell + snprintf(cell, 56, formats[pixel ? 0 : mn_random(&seed) % COUNT_OF(formats)], value);
            expected[i] = strtod(cell + (*cell == '"'), NULL);
        }
        stpcpy(at, "]");
        api_scope scope = {.limits = &limits, .budget = &budget};
        mnpca_matrices matrices;
        api_reading reading = {.scope = &scope,
                               .options = &(api_options){0},
                               .found = &(api_findings){0},
                               .model_shape = (const size_t[]){1, CELLS}};
        REQUIRE(api_read_matrices(&reading, span_of(json), &matrices), "%s", scope.fault.message);
        for (size_t i = 0; i < CELLS; i++)
            assert_true(expected[i] == (matrices.type == MNPCA_UINT8 ? ((const uint8_t *)matrices.data)[i]
                                                                     : ((const double *)matrices.data)[i]));
        api_scope_clear(&scope);
        assert_int_equal(budget.committed, 0);
    }
}

TEST(spreadsheet_numbers) {
    static const struct {
        const char *text;
        char mark;
        double value; /* NaN if it must be refused */
    } cases[] = {{"1,5", ',', 1.5},
                 {"-1,5E+02", ',', -150},
                 {"+2.5", '.', 2.5},
                 {"\xe2\x88\x92"
                  "3",
                  '.', -3},
                 {"1,234.5", '.', 1234.5},
                 {"1.234,5", ',', 1234.5},
                 {"1 234 567", ',', 1234567},
                 {".5", '.', 0.5},
                 {"1,5", '.', NAN},
                 {"0.123", ',', NAN},
                 {"12,34,567", '.', NAN},
                 {"--1", '.', NAN},
                 {"1e999", '.', NAN},
                 {"nan", '.', NAN},
                 {"5%", '.', NAN},
                 {"0x10", '.', NAN}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double value = 0;
        bool parsed = csv_parse_number(span_of(cases[i].text), cases[i].mark, &value);
        REQUIRE(isnan(cases[i].value) ? !parsed : parsed && value == cases[i].value, "%s gave %g",
                cases[i].text, value);
    }
}

TEST(escaped_text_is_one_line_of_valid_utf8) {
    char out[64];
    api_escape("a\"\\\n\x1b\xff\xc3\xa9\xc2\x85\xed\xa0", out, sizeof out);
    assert_string_equal(out, "a\\\"\\\\\\u000a\\u001b\\ufffd\xc3\xa9\\u0085\\ufffd\\ufffd");
    api_escape("\xe2\x82\xac\xe2\x82\xac\xe2\x82\xac", out, 11);
    assert_string_equal(out, "\xe2\x82\xac\xe2\x82\xac");
}

int main(void) {
    api_json_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(printed_numbers_read_back_exactly),
        cmocka_unit_test(the_json_scanner_agrees_with_strtod),
        cmocka_unit_test(spreadsheet_numbers),
        cmocka_unit_test(escaped_text_is_one_line_of_valid_utf8),
    };
    return cmocka_run_group_tests(tests, NULL, release_scratch);
}
