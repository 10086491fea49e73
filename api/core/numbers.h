/* Correctly rounded parsing and shortest round-trip printing of doubles, in no locale. */
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

enum { API_NUMBER_SIZE = 26 };

/* Returns the end of the number, or `begin` if there is none. Too large a number gives infinity. */
const char *api_parse_double(const char *begin, const char *end, double *value);
/* Writes at most API_NUMBER_SIZE bytes, unterminated, and returns their end. */
char *api_print_double(char *out, double value);
/* The same for a whole number, which it terminates. It is for what every small request writes: the Fortran
 * runtime that OpenBLAS loads registers formats of its own, which makes all of printf slow. */
char *api_print_count(char *out, unsigned long long value, int base);

#ifdef __cplusplus
}
#endif
