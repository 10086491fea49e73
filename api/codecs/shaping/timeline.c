#include "api/codecs/shaping/timeline.h"

#include <stdlib.h>

#include "api/codecs/shaping/trend.h"

enum {
    SHUFFLED_ONE_IN = 3, /* a clock that goes back this often is not merely restarting */
    REVERSED_ALL_BUT_ONE_IN = 8,
    PAUSE_RISES = 4 /* a pause is longer than so many long rises */
};

#define CROWDED_SHARE 0.75 /* of the usual move; sorting crowds two recordings that overlap in time */
#define STEP_TOLERANCE 0.25
#define REGULAR_SHARE 0.9

typedef struct {
    double time;
    size_t row;
} stamp;

static bool differ(const json_t *list, size_t row, size_t other) {
    return list && !json_equal(json_array_get(list, row), json_array_get(list, other));
}

static bool are_of_one_run(const api_timeline *line, size_t row, size_t other) {
    return !differ(line->labels, row, other) && !differ(line->groups, row, other);
}

static api_trend trend_of(const double *first, size_t count, size_t stride) {
    return api_trend_of((api_line){(const char *)first, MNPCA_FLOAT64, {count, stride}});
}

static int by_time(const void *first, const void *second) {
    const stamp *a = first, *b = second;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time)
                              : (a->row > b->row) - (a->row < b->row);
}

static size_t count_moves_within(const stamp *stamps, size_t count, double least, double most) {
    size_t found = 0;
    for (size_t k = 1; k < count; k++) {
        double move = stamps[k].time - stamps[k - 1].time;
        found += move >= least && move <= most;
    }
    return found;
}

/* Leaves alone a clock that restarts, and so passes the same times again. Returns whether it sorted. */
static bool sort_unless_overlapping(stamp *stamps, size_t count, stamp *spare) {
    const api_trend trend = trend_of(&stamps->time, count, sizeof *stamps / sizeof(double));
    if (!trend.falls)
        return false;
    memcpy(spare, stamps, count * sizeof *stamps);
    qsort(spare, count, sizeof *spare, by_time);
    double crowded = CROWDED_SHARE * fabs(trend.usual);
    if (count_moves_within(spare, count, 0, crowded) >=
        count_moves_within(stamps, count, 0, crowded) + trend.falls)
        return false;
    memcpy(stamps, spare, count * sizeof *stamps);
    return true;
}

/* Each recording of the table has its own clock. */
static bool sort_each_recording(const api_timeline *line, stamp *stamps, stamp *spare) {
    bool sorted = false;
    for (size_t first = 0, end = 1; first < line->count; first = end++) {
        while (end < line->count && (stamps[end].time >= stamps[end - 1].time ||
                                     are_of_one_run(line, stamps[end].row, stamps[end - 1].row)))
            end++;
        sorted |= sort_unless_overlapping(stamps + first, end - first, spare);
    }
    return sorted;
}

static bool sort_shuffled(const api_timeline *line, stamp *stamps) {
    qsort(stamps, line->count, sizeof *stamps, by_time);
    return !count_moves_within(stamps, line->count, 0, 0) ||
           API_BAD(
               line->reading->scope, "unordered_rows", "matrices",
               "the rows are not in the order of their times, and cannot be sorted, since some share a time; "
               "sort them, or name the column in skip_columns if it is no clock");
}

static bool reorder(api_timeline *line, size_t rises, size_t falls) {
    api_scope *scope = line->reading->scope;
    size_t count = line->count;
    api_buffer *room = api_buffer_sized(scope, 2 * count * sizeof(stamp));
    if (!room)
        return false;
    stamp *stamps = (stamp *)(void *)room->data, *spare = stamps + count;
    bool is_reversed = REVERSED_ALL_BUT_ONE_IN * rises <= falls;
    bool is_shuffled = !is_reversed && SHUFFLED_ONE_IN * falls > rises + falls;
    for (size_t k = 0; k < count; k++) {
        size_t row = is_reversed ? count - 1 - k : k;
        stamps[k] = (stamp){line->clock.times[row], row};
    }
    if (is_shuffled && !sort_shuffled(line, stamps))
        return false;
    if (!sort_each_recording(line, stamps, spare) && !is_shuffled && !is_reversed) {
        api_buffer_free(room);
        return true;
    }
    double *times = (double *)(void *)spare;
    size_t *rows = (size_t *)(void *)(times + count);
    for (size_t k = 0; k < count; k++) {
        times[k] = stamps[k].time;
        rows[k] = stamps[k].row;
    }
    line->clock.times = times;
    line->rows = rows;
    api_warn(line->reading->found, "rows were not in the order of their times, and were sorted; if that "
                                   "column is no clock, name it in skip_columns");
    return api_checkpoint(scope, room->size);
}

static bool is_about(double move, double expected, double period) {
    return fabs(move - expected) <= STEP_TOLERANCE * period;
}

/* Loggers that deliver rows in bursts, or stamp them coarsely, have a mean period but no usual one. */
static void measure(api_timeline *line) {
    const double *times = line->clock.times;
    const api_trend trend = trend_of(times, line->count, 1);
    line->pause = PAUSE_RISES * trend.long_rise;
    line->is_whole = trend.is_whole;
    line->is_fine = (double)trend.rises >= REGULAR_SHARE * (double)trend.moves;
    double sum = 0, count = 0, usual_sum = 0, usual_count = 0;
    for (size_t k = 1; k < line->count; k++) {
        double move = times[k] - times[k - 1];
        if (move < 0 || move > line->pause)
            continue;
        bool is_usual = is_about(move, trend.usual, trend.usual);
        sum += move;
        count++;
        usual_sum += is_usual ? move : 0;
        usual_count += is_usual;
    }
    line->is_regular = usual_count >= REGULAR_SHARE * count;
    line->period = line->is_regular ? usual_sum / usual_count : sum / count;
    if (!(line->period > 0 && isfinite(line->period)))
        line->clock.times = NULL;
}

bool api_order_steps(api_timeline *line) {
    const double *times = line->clock.times;
    size_t rises = 0, falls = 0;
    for (size_t row = 1; times && row < line->count; row++)
        if (are_of_one_run(line, row, row - 1)) {
            rises += times[row] > times[row - 1];
            falls += times[row] < times[row - 1];
        }
    if (!rises && !falls) {
        line->clock.times = NULL;
        return true;
    }
    if (falls && !reorder(line, rises, falls))
        return false;
    measure(line);
    return true;
}

static double move_before(const api_timeline *line, size_t step) {
    return line->clock.times ? line->clock.times[step] - line->clock.times[step - 1] : 0;
}

api_joint api_joint_before(const api_timeline *line, size_t step) {
    double move = move_before(line, step);
    if (move < 0 || !are_of_one_run(line, api_row_of(line, step), api_row_of(line, step - 1)))
        return API_STARTS_ANEW;
    return move > line->pause ? API_PAUSES : API_GOES_ON;
}

/* A row that was only stamped late has the next one close behind it. */
size_t api_lost_before(const api_timeline *line, size_t step) {
    if (!line->clock.times || !line->is_regular)
        return 0;
    double period = line->period, move = move_before(line, step), periods = round(move / period);
    if (periods < 2 || periods > 2 * PAUSE_RISES || !is_about(move, periods * period, period))
        return 0;
    double least = (1 - STEP_TOLERANCE) * period;
    bool is_late = step + 1 < line->count && fabs(move_before(line, step + 1)) < least;
    bool follows_early = step > 1 && fabs(move_before(line, step - 1)) < least;
    return is_late || follows_early ? 0 : (size_t)periods - 1;
}

double api_rate_of(const api_timeline *line, double expected) {
    static const double units[] = {1, 1e-3, 1e-6, 1e-9};
    static const double usual_rate = 30; /* sensors give from 1 to 1,000 steps a second */
    if (!line->clock.times)
        return 0;
    if (line->clock.unit > 0)
        return 1 / (line->period * line->clock.unit);
    if (line->is_whole && line->period == 1)
        return 0;
    double nearest = 0, least_distance = HUGE_VAL;
    for (size_t i = 0; i < sizeof units / sizeof *units; i++) {
        double rate = 1 / (line->period * units[i]),
               distance = fabs(log(rate / (expected > 0 ? expected : usual_rate)));
        nearest = distance < least_distance ? rate : nearest;
        least_distance = fmin(distance, least_distance);
    }
    return nearest;
}
