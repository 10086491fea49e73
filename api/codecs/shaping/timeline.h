/* A recording's steps in the order of their times, and what its clock says of the time between them. */
#pragma once

#include "api/codecs/reading/tensor.h"

typedef struct {
    /* The caller sets these. */
    api_reading *reading;
    size_t count;
    api_clock clock;               /* its times are put in order, or dropped if they never change */
    const json_t *labels, *groups; /* of the rows, or NULL */

    const size_t *rows;   /* of the steps; NULL if they were in order */
    double period, pause; /* in the clock's units: the usual time between steps, and the longest */
    bool is_whole;        /* its times are */
    bool is_fine;         /* nearly every step has a time of its own */
    bool is_regular;      /* enough so to tell that rows are missing */
} api_timeline;

/* Sorts rows that are out of order, or refuses them. It takes buffers of the scope. */
bool api_order_steps(api_timeline *line);

static inline size_t api_row_of(const api_timeline *line, size_t step) {
    return line->rows ? line->rows[step] : step;
}

typedef enum { API_GOES_ON, API_PAUSES, API_STARTS_ANEW } api_joint;

/* How a step follows the one before. A change of label or group starts anew, as a clock that goes back does.
 */
api_joint api_joint_before(const api_timeline *line, size_t step);
/* How many rows are missing between a step and the one before, which it goes on from. */
size_t api_lost_before(const api_timeline *line, size_t step);
/* Steps a second; 0 if the clock does not tell. An unstated unit is taken to be the one that brings the rate
 * nearest to `expected`, which may be 0. */
double api_rate_of(const api_timeline *line, double expected);
