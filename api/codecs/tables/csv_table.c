#include "api/codecs/tables/csv_table.h"

#include <stdio.h>

#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/names.h"

api_span csv_name_of(const csv_table *t, size_t column) {
    const char *name = json_string_value(json_array_get(t->header.names, column));
    return api_span_of_text(name ? name : "");
}

size_t csv_count_role(const csv_table *t, char role) {
    size_t count = 0;
    for (size_t i = 0; i < t->header.width; i++)
        count += t->roles[i] == role;
    return count;
}

bool csv_suits_shape(const csv_table *t, size_t numbers) {
    const size_t *shape = api_expected_shape(t->reading);
    size_t cube[3];
    if (api_expected_cube(t->reading, cube) && numbers == cube[0] * cube[1] * cube[2])
        return true;
    return shape && (numbers == shape[0] * shape[1] || numbers == shape[1]);
}

bool csv_may_be_labels(const csv_table *t, size_t column) {
    return !t->reading->model_shape && !t->reading->state.is_labelled &&
           t->column_of[CSV_LABELS] == SIZE_MAX && api_is_named(csv_name_of(t, column), API_LIKE_LABELS);
}

bool csv_refuse_cell(const csv_table *t, size_t row, size_t column, const char *code, api_span text,
                     const char *problem) {
    char field[64];
    snprintf(field, sizeof field, "row %zu, column %zu", row, column + 1);
    if (!text.size)
        return API_BAD(t->reading->scope, code, field, "%s is empty%s", field, problem);
    return API_BAD(t->reading->scope, code, field, "%s is \"%.*s\"%s", field, api_shown(text), text.data,
                   problem);
}

bool csv_refuse_number(const csv_table *t, size_t row, size_t column, api_span text, char mark) {
    if (csv_is_missing(text))
        return csv_refuse_cell(t, row, column, "missing_value", text, ", expected a finite number");
    const char *problem = ", expected a number";
    if (csv_is_number(text))
        problem = mark == '.' ? ", but the decimal mark is a point" : ", but the decimal mark is a comma";
    else if (row == t->first_row)
        problem = t->header.names ? ", expected a number; if the column holds labels, give label_column"
                                  : ", expected a number; give header=true if the row is a header, or "
                                    "label_column if the column holds labels";
    return csv_refuse_cell(t, row, column, "not_a_number", text, problem);
}
