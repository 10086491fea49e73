#include "api/codecs/tables/csv_channels.h"

#include "api/codecs/reading/roles.h"
#include "api/codecs/shaping/gaps.h"
#include "api/codecs/text/names.h"

enum {
    SHORTEST_TAKE = 200,  /* rows; what starts again more often is a signal */
    LEAST_CONVINCING = 64 /* rows; over fewer, a signal may only rise, or seem to wrap */
};

#define MOST_SHARE 0.9
#define NEARLY_ALL_SHARE 0.98
#define COUNTED_SHARE 0.75 /* a counter that wraps at 4 still adds one this often */

static bool is_share(size_t part, size_t whole, double share) {
    return part && (double)part >= share * (double)whole;
}

static size_t forwards(const api_trend *trend) {
    return trend->rises > trend->falls ? trend->rises : trend->falls;
}

static bool goes_one_way(const api_trend *trend) {
    return is_share(forwards(trend), trend->rises + trend->falls, MOST_SHARE);
}

static bool never_rests(const api_trend *trend) {
    return is_share(forwards(trend), trend->moves, NEARLY_ALL_SHARE);
}

static bool seldom_turns(const csv_evidence *column) {
    const api_trend *trend = &column->trend;
    return trend->rises + trend->falls - forwards(trend) <=
           column->run_changes + trend->moves / SHORTEST_TAKE;
}

static bool counts_rows(const api_trend *trend) {
    return trend->is_whole && trend->usual != 0 && is_share(trend->exact, trend->moves, COUNTED_SHARE);
}

/* As a clock in whole seconds does among many rows a second. */
static bool climbs_even_stairs(const api_trend *trend) {
    return trend->rises >= API_LEAST_TIMED_STEPS &&
           is_share(trend->even_stairs, trend->rises + trend->falls, COUNTED_SHARE) &&
           is_share(trend->exact, trend->rises + trend->falls, MOST_SHARE);
}

static bool bears_out_name(const api_trend *trend, unsigned meanings) {
    if (api_is_steady(trend) || trend->is_evenly_spread || counts_rows(trend))
        return true;
    return meanings & API_LIKE_SENSOR ? never_rests(trend) : goes_one_way(trend);
}

static char judge_values(const csv_evidence *column) {
    const api_trend *trend = &column->trend;
    if (trend->moves + 1 < API_LEAST_TIMED_STEPS)
        return API_UNDECIDED;
    bool wraps = !seldom_turns(column);
    if (counts_rows(trend) && (wraps ? trend->moves >= LEAST_CONVINCING : fabs(trend->usual) == 1))
        return API_COUNTS_ROWS;
    bool only_rises = trend->moves >= LEAST_CONVINCING && trend->rises > trend->falls && never_rests(trend);
    bool is_clock = api_is_steady(trend) || only_rises || climbs_even_stairs(trend);
    return is_clock && seldom_turns(column) ? API_RISES_STEADILY : API_UNDECIDED;
}

char csv_judge_column(const csv_evidence *column) {
    const api_trend *trend = &column->trend;
    unsigned meanings = api_meanings_of(column->name);
    if (column->dates > column->numbers + column->words)
        return API_HAS_DATES;
    if (meanings & API_LIKE_TIME)
        return API_NAMED_AS_TIME;
    if (column->words + column->dates > column->numbers)
        return API_HAS_TEXT;
    if (column->numbers * API_LONGEST_FILLED_GAP < column->gaps)
        return API_IS_EMPTY;
    if (meanings & (API_LIKE_CLOCK | API_LIKE_COUNTER) && bears_out_name(trend, meanings))
        return meanings & API_LIKE_CLOCK ? API_NAMED_AS_TIME : API_COUNTS_ROWS;
    /* A single letter, such as y, is an axis. */
    bool is_key = meanings & (API_LIKE_GROUPS | API_LIKE_ID | API_LIKE_CLASSES) && column->name.size > 1;
    if (is_key && is_share(trend->moves - trend->rises - trend->falls, trend->moves, MOST_SHARE))
        return API_NAMED_AS_KEY;
    return judge_values(column);
}

unsigned csv_clock_merit(const csv_evidence *column, char reason) {
    enum { IS_CLOCK = 1, IS_NAMED = 2, IS_FINE = 4, IS_ORDERED = 8 };
    static const char *const countdowns[] = {"remaining", "left", "to", "until", NULL};
    const api_trend *trend = &column->trend;
    bool is_named = reason == API_HAS_DATES || reason == API_NAMED_AS_TIME, is_ordered = goes_one_way(trend);
    if (!forwards(trend) || column->gaps + column->words > trend->moves)
        return 0;
    if (!is_named)
        return reason == API_RISES_STEADILY && trend->usual > 0 && api_is_steady(trend)
                   ? IS_CLOCK + IS_FINE + IS_ORDERED
                   : 0;
    /* Only what is surely the time of its row may put the rows in another order. */
    bool is_sure = reason == API_HAS_DATES || api_names_only_time(column->name);
    if ((!is_ordered && !is_sure) || api_has_word(column->name, countdowns))
        return 0;
    bool is_fine = is_share(trend->rises + trend->falls, trend->moves, MOST_SHARE);
    return IS_CLOCK + IS_NAMED + (is_fine ? IS_FINE : 0) + (is_ordered ? IS_ORDERED : 0);
}
