#include "lib/novelty/scale.h"

#include <string.h>

#include "lib/core/order.h"

/* Of a logarithm. Where the landmarks explain every matrix, less than this is no sign of anything. */
#define LEAST_SPREAD 0.05
/* A normal distribution's standard deviation, in median absolute deviations. */
#define DEVIATIONS_PER_MAD 1.4826
/* A matrix is odd if it lies past this quantile by so many times the quantile's own distance from the median,
 * which allows for a long tail. At most this share are. */
#define HIGH_QUANTILE 0.9
#define ODD_REACH 4.0
#define MOST_ODD_SHARE 0.05

mn_novelty_table mn_novelty_table_new(mn_arena *arena, size_t count, size_t terms) {
    return (mn_novelty_table){.count = count,
                              .terms = terms,
                              .by_term = mn_doubles(arena, count, terms),
                              .novelty = mn_doubles(arena, 1, count),
                              .odd = mn_allocate(arena, count, sizeof(bool)),
                              .room = mn_doubles(arena, 1, count)};
}

/* Overwrites the values. */
static void find_robust_moments(double *values, size_t count, double *centre, double *spread) {
    *centre = mn_quantile(values, count, 0.5);
    for (size_t i = 0; i < count; i++)
        values[i] = fabs(values[i] - *centre);
    *spread = fmax(LEAST_SPREAD, DEVIATIONS_PER_MAD * mn_quantile(values, count, 0.5));
}

static void combine(const mn_novelty_table *table, const double *centres, const double *spreads) {
    for (size_t i = 0; i < table->count; i++)
        table->novelty[i] =
            mn_combine_terms(table->by_term + i * table->terms, centres, spreads, table->terms);
}

static size_t flag_odd(const mn_novelty_table *table) {
    size_t count = table->count, flagged = 0;
    memcpy(table->room, table->novelty, count * sizeof(double));
    double median = mn_quantile(table->room, count, 0.5),
           high = mn_quantile(table->room, count, HIGH_QUANTILE);
    double last_spared = table->room[count - 1 - (size_t)(MOST_ODD_SHARE * (double)count)];
    double limit = fmax(last_spared, high + ODD_REACH * fmax(1, high - median));
    for (size_t i = 0; i < count; i++) {
        table->odd[i] = table->novelty[i] > limit;
        flagged += table->odd[i];
    }
    return flagged;
}

static void find_moments(const mn_novelty_table *table, size_t term, double usual, double *centre,
                         double *spread) {
    const double *values = table->by_term + term;
    double mean = 0, variance = 0;
    for (size_t i = 0; i < table->count; i++)
        mean += table->odd[i] ? 0 : values[i * table->terms] / usual;
    for (size_t i = 0; i < table->count; i++)
        variance += table->odd[i] ? 0 : pow(values[i * table->terms] - mean, 2) / usual;
    *centre = mean;
    *spread = fmax(LEAST_SPREAD, sqrt(variance));
}

size_t mn_scale_novelty(const mn_novelty_table *table, double *centres, double *spreads) {
    for (size_t term = 0; term < table->terms; term++) {
        for (size_t i = 0; i < table->count; i++)
            table->room[i] = table->by_term[i * table->terms + term];
        find_robust_moments(table->room, table->count, &centres[term], &spreads[term]);
    }
    combine(table, centres, spreads);
    size_t odd = flag_odd(table);
    for (size_t term = 0; term < table->terms; term++)
        find_moments(table, term, (double)(table->count - odd), &centres[term], &spreads[term]);
    combine(table, centres, spreads);
    return odd;
}
