/* Counters for Prometheus. Every label comes from a fixed table, never from a request. */
#pragma once

#include "api/core/scope.h"

enum { METRIC_ROUTES = 48, METRIC_STATUSES = 13, METRIC_BUCKETS = 17 };

typedef struct route route;
struct service;

typedef struct {
    atomic_ullong buckets[METRIC_BUCKETS], microseconds;
} histogram;

typedef enum { FIT_SUCCEEDED, FIT_FAILED, FIT_CANCELLED, FIT_OUTCOMES } fit_outcome;

typedef struct {
    atomic_ullong requests[METRIC_ROUTES][METRIC_STATUSES];
    histogram latency[METRIC_ROUTES], fit_time;
    atomic_ullong fits[FIT_OUTCOMES], projected;
} metrics;

/* `matched` is NULL for a path that has no route. */
void metrics_count_request(metrics *counters, const route *matched, unsigned status, double seconds);
void metrics_count_fit(metrics *counters, fit_outcome outcome, double seconds);
/* The text exposition format. Failure shows in the buffer's scope. */
void metrics_write(struct service *app, api_buffer *out);
