#include "api/codecs/tables/csv_remarks.h"

#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/names.h"

enum {
    MOST_REMARKS = 8,
    CONVINCING_CELLS = 32, /* the survey ends once every column has shown so many */
    LEAST_PACKED = 16      /* numbers in a cell, where no shape says how many to expect */
};

typedef struct {
    size_t numbers, words, gaps;
} tally;

/* What may be passed over, the surest first. */
typedef enum { WORDS, KEYS, SPARSE, CELLS } column_kind;

static bool start_over(csv_table *t) {
    t->rows.position = t->header.first_data;
    return csv_next(&t->rows);
}

static void find_packed(csv_table *t) {
    const size_t *shape = api_expected_shape(t->reading);
    if (!start_over(t) || csv_suits_shape(t, csv_count_role(t, API_DATA) - 1))
        return;
    for (size_t i = 0; i < t->header.width && i < t->rows.width && !t->packed_size; i++) {
        api_span cell = t->rows.cells[i].text;
        bool may_be_packed = t->roles[i] == API_DATA && !csv_is_number(cell) && !csv_may_be_labels(t, i);
        size_t size = may_be_packed ? csv_count_packed(cell) : 0;
        if (size > 1 && (size >= LEAST_PACKED || (shape && size == shape[0] * shape[1]))) {
            csv_decide(t, i, API_PACKED_DATA, API_HAS_MATRICES);
            t->packed_size = size;
        }
    }
}

static void survey(csv_table *t, tally *tallies) {
    bool in_doubt = true;
    for (bool more = start_over(t); more && in_doubt; more = csv_next(&t->rows)) {
        in_doubt = false;
        for (size_t i = 0; i < t->header.width; i++) {
            tally *own = &tallies[i];
            if (!csv_is_undecided(t, i) || own->numbers + own->words >= CONVINCING_CELLS)
                continue;
            api_span cell = i < t->rows.width ? t->rows.cells[i].text : api_span_of_text("");
            ++*(csv_is_number(cell) ? &own->numbers : csv_is_placeholder(cell) ? &own->gaps : &own->words);
            in_doubt = true;
        }
    }
}

static api_span without_number(api_span name) {
    while (name.size && api_is_digit(name.data[name.size - 1]))
        name.size--;
    return name;
}

static bool are_numbered_alike(api_span name, api_span other) {
    api_span stem = without_number(name), other_stem = without_number(other);
    return stem.size < name.size && other_stem.size < other.size && stem.size == other_stem.size &&
           api_starts_with(name, other.data, stem.size);
}

/* Such as p8 among p0 to p63: whatever it holds, it is a cell. */
static bool is_of_a_family(const csv_table *t, const tally *tallies, size_t column) {
    for (size_t other = column ? column - 1 : 1; other <= column + 1 && other < t->header.width; other += 2)
        if (tallies[other].numbers && are_numbered_alike(csv_name_of(t, column), csv_name_of(t, other)))
            return true;
    return false;
}

static column_kind kind_of(const csv_table *t, const tally *tallies, size_t column) {
    const tally *own = &tallies[column];
    if (!csv_is_undecided(t, column) || csv_may_be_labels(t, column) || is_of_a_family(t, tallies, column))
        return CELLS;
    if (own->words && own->words >= own->numbers)
        return WORDS;
    if (api_is_named(csv_name_of(t, column), API_LIKE_ID | API_LIKE_GROUPS))
        return KEYS;
    return own->words || own->gaps > own->numbers ? SPARSE : CELLS;
}

static void pass_over(const csv_table *t, const tally *tallies, column_kind last) {
    static const char reasons[] = {
        [WORDS] = API_HAS_TEXT, [KEYS] = API_NAMED_AS_KEY, [SPARSE] = API_IS_EMPTY};
    bool could_group = !t->reading->model_shape &&
                       (t->column_of[CSV_LABELS] != SIZE_MAX || t->target_count) &&
                       t->column_of[CSV_GROUPS] == SIZE_MAX;
    for (size_t i = 0; i < t->header.width; i++) {
        column_kind kind = kind_of(t, tallies, i);
        if (kind > last)
            continue;
        csv_decide(t, i, API_SKIPPED, reasons[kind]);
        if (could_group && api_is_named(csv_name_of(t, i), API_LIKE_GROUPS))
            api_warn(
                t->reading->found,
                "the column %s was passed over; to hold its matrices out together, name it in group_column",
                csv_name_of(t, i).data);
    }
}

/* Passes over named columns if exactly the shape's numbers then remain. */
static bool find_remarks(csv_table *t) {
    const size_t *shape = api_expected_shape(t->reading);
    size_t left = csv_count_role(t, API_DATA) + t->packed_size, counts[CELLS + 1] = {0};
    if (!t->header.names || !shape || left == shape[0] * shape[1])
        return true;
    api_buffer *room = api_buffer_sized(t->reading->scope, t->header.width * sizeof(tally));
    if (!room)
        return false;
    tally *tallies = memset(room->data, 0, room->size);
    survey(t, tallies);
    for (size_t i = 0; i < t->header.width; i++)
        counts[kind_of(t, tallies, i)]++;
    for (column_kind kind = WORDS; kind < CELLS && counts[WORDS] <= MOST_REMARKS; kind++) {
        left -= counts[kind];
        if (csv_suits_shape(t, left) && (kind < SPARSE || counts[SPARSE] <= MOST_REMARKS)) {
            pass_over(t, tallies, kind);
            break;
        }
    }
    api_buffer_free(room);
    return !t->reading->scope->fault.status;
}

/* Columns are taken by position, so names like pixel1, pixel10, pixel2 would scramble every matrix. */
static bool check_order(const csv_table *t) {
    api_span stem = {0};
    double previous = -1;
    size_t stray = 0;
    for (size_t k = 0; k < t->count && t->reading->options->header == API_UNSET; k++) {
        api_span name = csv_name_of(t, t->order[k]), prefix = without_number(name);
        double number = 0;
        if (!csv_parse_number(api_after(name, prefix.size), '.', &number))
            continue;
        if (t->header.is_axis ||
            (stem.data && (stem.size != prefix.size || !api_starts_with(name, stem.data, stem.size))))
            return true;
        stray = !stray && number < previous ? t->order[k] : stray;
        stem = prefix;
        previous = number;
    }
    return !stray || API_BAD(t->reading->scope, "ambiguous_header", "header",
                             "the header's numbers are out of order at \"%.40s\"; sort the columns, or give "
                             "header=true to take them as they stand",
                             csv_name_of(t, stray).data);
}

bool csv_find_cells(csv_table *t) {
    if (!t->is_settled || t->count == 1)
        find_packed(t);
    if (t->is_settled)
        return true;
    if (!find_remarks(t))
        return false;
    for (size_t i = 0; i < t->header.width; i++)
        if (t->roles[i] == API_DATA || t->roles[i] == API_PACKED_DATA)
            t->order[t->count++] = i;
    return check_order(t);
}
