#include "api/codecs/tables/csv_steps.h"

#include "api/codecs/shaping/gaps.h"
#include "api/codecs/tables/csv_channels.h"
#include "api/codecs/text/csv_number.h"
#include "api/codecs/text/names.h"

/* The years 2001 to 2100, in seconds since 1970. */
#define FIRST_EPOCH_TIME 1e9
#define LAST_EPOCH_TIME 4.1e9

enum {
    DAY = 86400,
    /* The same years as a spreadsheet counts its days. */
    FIRST_SERIAL_DAY = 36892,
    LAST_SERIAL_DAY = 73051,
    /* Seconds. With longer steps, the numbers are likelier a finer unit since the logger started. */
    LONGEST_EPOCH_STEP = 100,
    LONGEST_SERIAL_STEP = 2
};

typedef struct {
    size_t row; /* 0 if there is none */
    api_span text;
} bad_cell;

typedef struct {
    csv_evidence seen;
    bad_cell first_gap, first_word;
    api_time_style style;
    char verdict;
} tally;

static tally *tallies_of(const csv_steps *s) {
    return (tally *)(void *)s->tallies->data;
}

static double *values_of(const csv_steps *s) {
    return (double *)(void *)s->values->data;
}

static bool may_be_clock(const csv_table *t, size_t column) {
    if (t->roles[column] != API_SKIPPED || t->reasons[column] == API_BY_OPTION)
        return t->roles[column] == API_TIME;
    return api_is_named(csv_name_of(t, column), API_LIKE_TIME | API_LIKE_CLOCK) ||
           (column < t->rows.width &&
            api_parse_timestamp(t->rows.cells[column].text, &(double){0}, &(api_time_style){0}));
}

bool csv_start_steps(csv_table *t, csv_steps *s) {
    t->rows.position = t->header.first_data;
    if (!csv_next(&t->rows))
        t->rows.width = 0;
    for (size_t i = 0; i < t->header.width; i++)
        if (csv_is_undecided(t, i) || may_be_clock(t, i))
            t->order[t->count++] = i;
    *s = (csv_steps){.table = t,
                     .values = api_buffer_new(t->reading->scope),
                     .tallies = api_buffer_sized(t->reading->scope, t->count * sizeof(tally))};
    if (!s->values || !s->tallies)
        return false;
    memset(s->tallies->data, 0, s->tallies->size);
    return true;
}

static double read_other(const csv_steps *s, api_span text, tally *own) {
    bool is_gap = csv_is_placeholder(text);
    bad_cell *first = is_gap ? &own->first_gap : &own->first_word;
    if (!first->row)
        *first = (bad_cell){s->table->rows.number, text};
    double seconds = 0;
    api_time_style style = API_PLAIN_NUMBER;
    if (is_gap || !api_parse_timestamp(text, &seconds, &style) || (own->style && style != own->style)) {
        ++*(is_gap ? &own->seen.gaps : &own->seen.words);
        return NAN;
    }
    own->style = style;
    own->seen.dates++;
    return seconds;
}

bool csv_add_step(csv_steps *s) {
    const csv_table *t = s->table;
    if (!api_reserve(s->values, t->count * sizeof(double)))
        return false;
    double *row = values_of(s) + s->row_count++ * t->count;
    for (size_t k = 0; k < t->count; k++) {
        api_span text = t->rows.cells[t->order[k]].text;
        if (csv_parse_number(text, s->mark, &row[k]))
            tallies_of(s)[k].seen.numbers++;
        else
            row[k] = read_other(s, text, &tallies_of(s)[k]);
    }
    s->values->size += t->count * sizeof(double);
    return true;
}

static double length_if_read(const csv_steps *s, size_t k, bool day_first) {
    double length = 0, before = NAN;
    for (size_t row = 0; row < s->row_count; row++) {
        double code = values_of(s)[row * s->table->count + k], time = api_settle_date(code, day_first);
        if (isnan(code))
            continue;
        if (isnan(time))
            return HUGE_VAL;
        length += isnan(before) ? 0 : fabs(time - before);
        before = time;
    }
    return length;
}

/* Of the two ways to read 01/02/2026, the one that makes the recording shorter. */
static void settle_dates(const csv_steps *s, size_t k) {
    bool day_first = length_if_read(s, k, true) < length_if_read(s, k, false);
    for (size_t row = 0; row < s->row_count; row++) {
        double *cell = values_of(s) + row * s->table->count + k;
        *cell = api_settle_date(*cell, day_first);
    }
    tallies_of(s)[k].style = API_LOCAL_DATE;
}

static bool judge_columns(const csv_steps *s) {
    const csv_table *t = s->table;
    for (size_t k = 0; k < t->count; k++) {
        tally *own = &tallies_of(s)[k];
        own->verdict = API_UNDECIDED;
        if (t->roles[t->order[k]] == API_DATA && !csv_is_undecided(t, t->order[k]))
            continue;
        if (own->style == API_OPEN_DATE)
            settle_dates(s, k);
        own->seen.name = csv_name_of(t, t->order[k]);
        own->seen.run_changes = s->run_changes;
        own->seen.trend =
            api_trend_of((api_line){(char *)(values_of(s) + k), MNPCA_FLOAT64, {s->row_count, t->count}});
        own->verdict = csv_judge_column(&own->seen);
        if (!api_checkpoint(t->reading->scope, s->row_count * sizeof(double)))
            return false;
    }
    return true;
}

static void warn_of_column(const csv_table *t, size_t column, const tally *own) {
    api_findings *found = t->reading->found;
    char name[API_NAME_SIZE];
    api_column_text(json_array_get(t->header.names, column), column, name);
    bool has_telling_name = api_is_named(own->seen.name, API_LIKE_TIME | API_LIKE_CLOCK | API_LIKE_COUNTER);
    if (own->verdict == API_HAS_TEXT && column > 0)
        api_warn(found,
                 "column %zu holds text, and was passed over; name it in label_column, group_column or "
                 "skip_columns",
                 column + 1);
    if (t->reading->model_shape)
        return;
    if (own->verdict == API_NAMED_AS_KEY)
        api_warn(found,
                 "%s is no channel, and was passed over; name it in label_column, target_column, "
                 "group_column or skip_columns",
                 name);
    else if (own->verdict == API_IS_EMPTY)
        api_warn(found, "%s is mostly empty, and was passed over; name it in skip_columns", name);
    else if (own->verdict == API_NAMED_AS_TIME && own->seen.words > own->seen.numbers)
        api_warn(found,
                 "%s could not be read as times, so pauses go unseen; write them as ISO 8601 or as numbers",
                 name);
    else if ((own->verdict == API_RISES_STEADILY || own->verdict == API_COUNTS_ROWS) && !has_telling_name)
        api_warn(found,
                 "%s only rises or falls, as the time or a counter does, and was passed over; if it is a "
                 "channel, name all the channels in columns",
                 name);
}

/* Whether a reason leaves no doubt that the column is no channel. */
static bool is_sure(const tally *own) {
    return own->verdict == API_HAS_DATES || own->verdict == API_HAS_TEXT ||
           api_is_named(own->seen.name, API_LIKE_TIME);
}

static bool is_named_otherwise(const tally *own) {
    return own->verdict != API_UNDECIDED && (own->verdict == API_IS_EMPTY || api_meanings_of(own->seen.name));
}

static bool is_suspect(const tally *own) {
    return own->verdict != API_UNDECIDED;
}

/* Passes over all that the test picks, unless fewer than `least` channels would remain. */
static void pass_over(const csv_steps *s, bool (*picks)(const tally *), size_t least) {
    const csv_table *t = s->table;
    size_t left = csv_count_role(t, API_DATA);
    for (size_t k = 0; k < t->count; k++)
        left -= csv_is_undecided(t, t->order[k]) && picks(&tallies_of(s)[k]);
    for (size_t k = 0; k < t->count && left >= least; k++) {
        const tally *own = &tallies_of(s)[k];
        size_t column = t->order[k];
        if (!csv_is_undecided(t, column) || !picks(own) ||
            (own->verdict == API_HAS_TEXT && csv_may_be_labels(t, column)))
            continue;
        csv_decide(t, column, API_SKIPPED, own->verdict);
        warn_of_column(t, column, own);
    }
}

/* A model of recordings also takes its matrices ready made, and time may run along the rows. */
static bool are_rows_steps(const csv_steps *s) {
    api_reading *reading = s->table->reading;
    const size_t *model = reading->model_shape;
    size_t width = csv_count_role(s->table, API_DATA), axis = reading->options->sample_axis;
    if (s->row_count == 1 || (axis ? axis == API_SAMPLES_LAST : api_remembers(reading, "time_axis", "last")))
        return false;
    if (!model || reading->options->window[0])
        return true;
    bool is_one_window =
        api_may_be_recording(reading) && s->row_count == model[0] && width == model[1] && width != model[0];
    return !is_one_window && (width != model[0] * model[1] || model[1] == 1);
}

static size_t least_channels(api_reading *reading) {
    if (reading->model_shape && api_may_be_recording(reading))
        return reading->model_shape[0];
    size_t fitted = api_remembered(reading, "roles") ? api_data_width(reading->state.remembered) : 0;
    return fitted ? fitted : 1;
}

/* A date's size tells its unit; 0 if it is none. */
static double unit_of_date(double time, double step) {
    if (time >= FIRST_SERIAL_DAY && time <= LAST_SERIAL_DAY && fabs(step) * DAY <= LONGEST_SERIAL_STEP)
        return DAY;
    for (int digits = 0; digits <= 9; digits += 3) {
        double unit = pow(10, -digits);
        if (time * unit >= FIRST_EPOCH_TIME && time * unit <= LAST_EPOCH_TIME &&
            fabs(step) * unit <= LONGEST_EPOCH_STEP)
            return unit;
    }
    return 0;
}

static double unit_of(const csv_table *t, size_t column, const tally *own, double first_time) {
    const char *below = json_string_value(json_array_get(t->header.units, column));
    double unit = own->seen.dates ? 1 : api_unit_in(own->seen.name);
    if (unit == 0 && below)
        unit = api_unit_in(api_span_of_text(below));
    return unit > 0 ? unit : unit_of_date(first_time, own->seen.trend.usual);
}

/* The fit's own clock comes first. SIZE_MAX if there is none. */
static size_t choose_clock(const csv_steps *s) {
    const csv_table *t = s->table;
    size_t best = SIZE_MAX;
    unsigned best_merit = 0;
    for (size_t k = 0; k < t->count; k++) {
        const tally *own = &tallies_of(s)[k];
        char role = t->roles[t->order[k]];
        if (role == API_TIME && own->seen.trend.moves)
            return k;
        unsigned merit = role == API_DATA ? 0 : csv_clock_merit(&own->seen, own->verdict);
        best = merit > best_merit ? k : best;
        best_merit = merit > best_merit ? merit : best_merit;
    }
    return best;
}

static bool take_clock(const csv_steps *s, size_t chosen, api_clock *clock) {
    const csv_table *t = s->table;
    api_buffer *room = api_buffer_sized(t->reading->scope, s->row_count * sizeof(double));
    if (!room)
        return false;
    double *times = (double *)(void *)room->data;
    for (size_t row = 0; row < s->row_count; row++)
        times[row] = values_of(s)[row * t->count + chosen];
    api_fill_gaps(times, s->row_count, 1, s->row_count, &(size_t){0});
    const tally *own = &tallies_of(s)[chosen];
    *clock = (api_clock){times, unit_of(t, t->order[chosen], own, times[0]),
                         own->verdict == API_HAS_DATES ? own->style : API_PLAIN_NUMBER};
    for (size_t k = 0; k < t->count; k++)
        if (t->roles[t->order[k]] != API_DATA &&
            csv_clock_merit(&tallies_of(s)[k].seen, tallies_of(s)[k].verdict))
            csv_decide(t, t->order[k], API_SKIPPED, API_IS_OTHER_CLOCK);
    csv_decide(t, t->order[chosen], API_TIME, own->verdict);
    return true;
}

/* Refuses the first cell of a channel that is no number, other than gaps among steps. */
static bool check_channels(const csv_steps *s, bool has_steps) {
    const csv_table *t = s->table;
    bad_cell first = {.row = SIZE_MAX};
    size_t column = 0;
    for (size_t k = 0; k < t->count; k++) {
        const tally *own = &tallies_of(s)[k];
        const bad_cell *const cells[] = {&own->first_word, &own->first_gap};
        for (size_t i = 0; i < (has_steps ? 1 : 2) && t->roles[t->order[k]] == API_DATA; i++)
            if (cells[i]->row && cells[i]->row < first.row) {
                first = *cells[i];
                column = t->order[k];
            }
    }
    return first.row == SIZE_MAX || csv_refuse_number(t, first.row, column, first.text, s->mark);
}

static void warn_of_named_channels(const csv_table *t) {
    for (size_t k = 0; k < t->count && !t->is_settled; k++) {
        api_span name = csv_name_of(t, t->order[k]);
        if (name.size > 1 && api_is_named(name, API_LIKE_CLASSES | API_LIKE_GROUPS | API_LIKE_ID))
            api_warn(t->reading->found,
                     "the column %s was read as a channel; if it is none, name it in label_column, "
                     "target_column, group_column or skip_columns",
                     name.data);
    }
}

static void keep_only_channels(const csv_steps *s) {
    csv_table *t = s->table;
    double *out = values_of(s);
    for (size_t row = 0; row < s->row_count; row++)
        for (size_t k = 0; k < t->count; k++)
            if (t->roles[t->order[k]] == API_DATA)
                *out++ = values_of(s)[row * t->count + k];
    size_t kept = 0;
    for (size_t k = 0; k < t->count; k++)
        if (t->roles[t->order[k]] == API_DATA)
            t->order[kept++] = t->order[k];
    t->count = kept;
    s->values->size = s->row_count * kept * sizeof(double);
    api_buffer_trim(s->values);
}

static bool rules_out_leading_clock(const csv_table *t) {
    /* A model without reasons counted such a clock among its data. */
    if (t->is_settled)
        return t->reading->options->columns || api_remembered(t->reading, "reasons");
    for (size_t i = 0; i < t->header.width; i++)
        if (t->roles[i] == API_TIME || api_is_named(csv_name_of(t, i), API_LIKE_TIME | API_LIKE_SENSOR))
            return true;
    return false;
}

bool csv_finish_steps(csv_steps *s, api_tensor *tensor) {
    csv_table *t = s->table;
    if (!judge_columns(s))
        return false;
    pass_over(s, is_sure, 0);
    *tensor = (api_tensor){.rank = 2, .origin = API_FROM_TABLE, .has_steps = are_rows_steps(s)};
    size_t clock = SIZE_MAX;
    if (tensor->has_steps) {
        pass_over(s, is_named_otherwise, least_channels(t->reading));
        pass_over(s, is_suspect, least_channels(t->reading));
        clock = choose_clock(s);
    }
    if (!check_channels(s, tensor->has_steps) || (clock != SIZE_MAX && !take_clock(s, clock, &tensor->clock)))
        return false;
    tensor->has_only_channels = rules_out_leading_clock(t);
    keep_only_channels(s);
    warn_of_named_channels(t);
    tensor->data = s->values->data;
    tensor->shape[0] = s->row_count;
    tensor->shape[1] = t->count;
    return true;
}
