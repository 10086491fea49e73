#include "api/codecs/shaping/trend.h"

#include <stdlib.h>

enum { MOST_SAMPLED = 501 };

#define STEADY_SHARE 0.9
#define LONG_SHARE 0.9
#define STAIR_TOLERANCE 0.25
#define SPREAD_TOLERANCE 1e-5

typedef struct {
    api_line line;
    size_t at;
    double value, move;
} walk;

static walk start(api_line line) {
    return (walk){.line = line, .value = NAN};
}

static bool next_move(walk *w) {
    while (w->at < w->line.axis.size) {
        double before = w->value, value = api_number_at(w->line, w->at++);
        if (!isfinite(value))
            continue;
        w->value = value;
        w->move = value - before;
        if (!isnan(before))
            return true;
    }
    return false;
}

static int ascending(const void *first, const void *second) {
    double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* Evenly spaced values have a mean and a variance that follow from their ends. */
static void count_moves(walk w, api_trend *trend) {
    double sum = 0, squares = 0, least = 0, most = 0, offset = 0;
    while (next_move(&w)) {
        trend->moves++;
        trend->rises += w.move > 0;
        trend->falls += w.move < 0;
        trend->is_whole &= w.value == floor(w.value) && w.move == floor(w.move);
        offset += w.move;
        sum += offset;
        squares += offset * offset;
        least = fmin(least, offset);
        most = fmax(most, offset);
    }
    double count = (double)trend->moves + 1, mean = sum / count, range = most - least;
    double even_variance = range * range / 12 * (count + 1) / (count - 1);
    trend->is_evenly_spread =
        count >= API_LEAST_TIMED_STEPS && range > 0 &&
        fabs(mean - (least + most) / 2) <= SPREAD_TOLERANCE * range &&
        fabs(squares / count - mean * mean - even_variance) <= SPREAD_TOLERANCE * even_variance;
}

/* The stretches are sampled at uneven places, since moves may come in a cycle. */
static void find_usual_move(walk w, api_trend *trend) {
    double sample[MOST_SAMPLED];
    size_t stretch = (trend->rises + trend->falls) / MOST_SAMPLED + 1, count = 0, falls = 0;
    for (size_t seen = 0; count < MOST_SAMPLED && next_move(&w); seen += w.move != 0)
        if (w.move != 0 && seen == count * stretch + (count * 2654435761U >> 16) % stretch) {
            sample[count++] = w.move;
            falls += w.move < 0;
        }
    if (!count)
        return;
    qsort(sample, count, sizeof *sample, ascending);
    trend->usual = sample[(count - 1) / 2];
    if (falls < count)
        trend->long_rise = sample[falls + (size_t)(LONG_SHARE * (double)(count - falls - 1))];
}

static void compare_moves(walk w, api_trend *trend) {
    double stair = 0, stair_before = 0;
    while (next_move(&w)) {
        trend->exact += w.move == trend->usual;
        trend->near += fabs(w.move - trend->usual) <= fabs(trend->usual) / 2;
        stair++;
        if (w.move == 0)
            continue;
        trend->even_stairs += fabs(stair - stair_before) <= STAIR_TOLERANCE * stair;
        stair_before = stair;
        stair = 0;
    }
}

api_trend api_trend_of(api_line line) {
    api_trend trend = {.is_whole = true};
    count_moves(start(line), &trend);
    find_usual_move(start(line), &trend);
    compare_moves(start(line), &trend);
    return trend;
}

bool api_is_steady(const api_trend *trend) {
    return trend->usual != 0 && (double)trend->near >= STEADY_SHARE * (double)trend->moves;
}
