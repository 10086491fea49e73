/* Bringing the terms' values to one scale, without the few matrices that are far odder than
 * the rest. */
#pragma once

#include "lib/novelty/novelty.h"

typedef struct {
    size_t count, terms;
    double *by_term; /* count x terms */
    double *novelty; /* count */
    bool *odd;       /* count */
    double *room;    /* count */
} mn_novelty_table;

/* Failure shows in the arena. */
mn_novelty_table mn_novelty_table_new(mn_arena *arena, size_t count, size_t terms);
/* From the values by term, fills the rest of the table and each term's centre and spread. Returns how
 * many are odd. */
size_t mn_scale_novelty(const mn_novelty_table *table, double *centres, double *spreads);
