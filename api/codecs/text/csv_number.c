#include "api/codecs/text/csv_number.h"

#include <math.h>

#include "api/core/numbers.h"

static size_t separator_size(api_span text, char mark) {
    if (text.data[0] == (mark == '.' ? ',' : '.') || text.data[0] == ' ' || text.data[0] == '\'')
        return 1;
    if (api_starts_with(text, "\xc2\xa0", 2))
        return 2;
    return api_starts_with(text, "\xe2\x80\xaf", 3) || api_starts_with(text, "\xe2\x80\x99", 3) ? 3 : 0;
}

/* Copies the digits before the mark. Groups must be of three, after a first that does not start with 0. */
static bool copy_whole_part(api_span *text, char mark, char **out) {
    const char *first = *out;
    size_t run = 0, groups = 0;
    while (text->size) {
        size_t separator = separator_size(*text, mark);
        if (separator) {
            if (groups++ ? run != 3 : (run < 1 || run > 3 || *first == '0'))
                return false;
            run = 0;
        } else if (api_is_digit(text->data[0])) {
            *(*out)++ = text->data[0];
            run++;
        } else {
            break;
        }
        *text = api_after(*text, separator ? separator : 1);
    }
    return !groups || run == 3;
}

static bool parse_all(const char *begin, const char *end, double *value) {
    return end > begin && api_parse_double(begin, end, value) == end && isfinite(*value);
}

bool csv_parse_number(api_span text, char mark, double *value) {
    if (mark == '.' && parse_all(text.data, text.data + text.size, value))
        return true;
    char plain[400], *out = plain;
    if (!text.size || text.size >= sizeof plain)
        return false;
    size_t minus = api_starts_with(text, "\xe2\x88\x92", 3) ? 3 : text.data[0] == '-';
    if (minus)
        *out++ = '-';
    text = api_after(text, minus ? minus : text.data[0] == '+');
    if (!copy_whole_part(&text, mark, &out) || api_starts_with(text, "-", 1))
        return false;
    memcpy(out, text.data, text.size);
    if (text.size && *out == mark)
        *out = '.';
    return parse_all(plain, out + text.size, value);
}

bool csv_is_number(api_span text) {
    double value = 0;
    return csv_parse_number(text, '.', &value) || csv_parse_number(text, ',', &value);
}

bool csv_is_missing(api_span text) {
    static const char *const marks[] = {"",     "NA",  "N/A",  "#N/A",     "<NA>",      "NaN", "null",
                                        "None", "Inf", "-Inf", "Infinity", "-Infinity", NULL};
    return api_is_one_of(text, marks, NULL);
}

bool csv_is_placeholder(api_span text) {
    static const char *const marks[] = {"?",     "??",      "-",   "--",        ".",    "*", "ERR",
                                        "error", "missing", "nil", "undefined", "n.a.", NULL};
    bool is_spreadsheet_error =
        text.size > 2 && text.data[0] == '#' && strchr("!?", text.data[text.size - 1]);
    return csv_is_missing(text) || is_spreadsheet_error || api_is_one_of(text, marks, NULL);
}

static bool parts_numbers(char c) {
    return api_is_space(c) || c == ',' || c == ';' || c == '[' || c == ']';
}

api_span csv_next_packed(api_span *cell) {
    while (cell->size && parts_numbers(cell->data[0]))
        *cell = api_after(*cell, 1);
    api_span number = {cell->data, 0};
    while (number.size < cell->size && !parts_numbers(cell->data[number.size]))
        number.size++;
    *cell = api_after(*cell, number.size);
    return number;
}

size_t csv_count_packed(api_span cell) {
    size_t count = 0;
    for (api_span number; (number = csv_next_packed(&cell)).size; count++)
        if (!parse_all(number.data, number.data + number.size, &(double){0}))
            return 0;
    return count;
}
