#include "server/http/metrics.h"

#include <stdio.h>

#include "server/http/routes.h"
#include "server/system/machine.h"

static const unsigned statuses[METRIC_STATUSES] = {200, 201, 202, 204, 400, 401, 403,
                                                   404, 405, 413, 503, 507, 500};
static const double bounds[METRIC_BUCKETS] = {0.0001, 0.00025, 0.0005, 0.001, 0.0025,  0.005,
                                              0.01,   0.025,   0.05,   0.1,   0.25,    1,
                                              2.5,    10,      60,     600,   INFINITY};

/* The last row is for requests that matched no route. */
enum { UNMATCHED = METRIC_ROUTES - 1 };

static void observe(histogram *spread, double seconds) {
    size_t bucket = 0;
    while (seconds > bounds[bucket])
        bucket++;
    spread->buckets[bucket]++;
    spread->microseconds += (unsigned long long)(seconds * 1e6);
}

void metrics_count_request(metrics *counters, const route *matched, unsigned status, double seconds) {
    size_t row = matched ? (size_t)(matched - route_table) : UNMATCHED, column = 0;
    while (column + 1 < METRIC_STATUSES && statuses[column] != status)
        column++;
    counters->requests[row][column]++;
    observe(&counters->latency[row], seconds);
}

void metrics_count_fit(metrics *counters, fit_outcome outcome, double seconds) {
    counters->fits[outcome]++;
    if (outcome == FIT_SUCCEEDED)
        observe(&counters->fit_time, seconds);
}

static void declare(api_buffer *out, const char *name, const char *type, const char *help) {
    api_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void write_value(api_buffer *out, const char *name, const char *type, const char *help, double value) {
    declare(out, name, type, help);
    api_printf(out, "%s %.17g\n", name, value);
}

static void write_histogram(api_buffer *out, const char *name, const char *labels, histogram *spread) {
    unsigned long long total = 0;
    for (size_t bucket = 0; bucket < METRIC_BUCKETS; bucket++) {
        char bound[16] = "+Inf";
        if (isfinite(bounds[bucket]))
            snprintf(bound, sizeof bound, "%g", bounds[bucket]);
        total += spread->buckets[bucket];
        api_printf(out, "%s_bucket{%s%sle=\"%s\"} %llu\n", name, labels, *labels ? "," : "", bound, total);
    }
    const char *open = *labels ? "{" : "", *close = *labels ? "}" : "";
    api_printf(out, "%s_sum%s%s%s %.6f\n", name, open, labels, close, 1e-6 * (double)spread->microseconds);
    api_printf(out, "%s_count%s%s%s %llu\n", name, open, labels, close, total);
}

static const char *route_labels(size_t row, char labels[128]) {
    snprintf(labels, 128, "method=\"%s\",route=\"%s\"", row == UNMATCHED ? "other" : route_table[row].method,
             row == UNMATCHED ? "other" : route_table[row].pattern);
    return labels;
}

static void write_requests(metrics *counters, api_buffer *out) {
    char labels[128];
    bool used[METRIC_ROUTES] = {0};
    declare(out, "mnpca_requests_total", "counter", "Requests answered.");
    for (size_t row = 0; row < METRIC_ROUTES; row++)
        for (size_t column = 0; column < METRIC_STATUSES; column++) {
            unsigned long long count = counters->requests[row][column];
            used[row] |= count > 0;
            if (count)
                api_printf(out, "mnpca_requests_total{%s,status=\"%u\"} %llu\n", route_labels(row, labels),
                           statuses[column], count);
        }
    declare(out, "mnpca_request_duration_seconds", "histogram",
            "Time from a request's headers to its reply.");
    for (size_t row = 0; row < METRIC_ROUTES; row++)
        if (used[row])
            write_histogram(out, "mnpca_request_duration_seconds", route_labels(row, labels),
                            &counters->latency[row]);
}

static void write_lanes(service *app, api_buffer *out) {
    static const char *const names[] = {"mnpca_queue_length", "mnpca_workers_busy"};
    static const char *const helps[] = {"Requests and fits waiting for a worker.",
                                        "Requests and fits being worked on."};
    size_t load[LANE_COUNT][2];
    for (int kind = 0; kind < LANE_COUNT; kind++)
        pool_load(app->pools[kind], &load[kind][0], &load[kind][1]);
    for (int i = 0; i < 2; i++) {
        declare(out, names[i], "gauge", helps[i]);
        for (int kind = 0; kind < LANE_COUNT; kind++)
            api_printf(out, "%s{lane=\"%s\"} %zu\n", names[i], lane_name(kind), load[kind][i]);
    }
}

void metrics_write(service *app, api_buffer *out) {
    static const char *const outcomes[FIT_OUTCOMES] = {"succeeded", "failed", "cancelled"};
    metrics *counters = &app->counters;
    write_requests(counters, out);
    write_value(out, "mnpca_matrices_projected_total", "counter", "Matrices projected.",
                (double)counters->projected);
    declare(out, "mnpca_fits_total", "counter", "Fits that reached the queue, by how they ended.");
    for (int outcome = 0; outcome < FIT_OUTCOMES; outcome++)
        api_printf(out, "mnpca_fits_total{outcome=\"%s\"} %llu\n", outcomes[outcome],
                   (unsigned long long)counters->fits[outcome]);
    declare(out, "mnpca_fit_duration_seconds", "histogram", "Time that successful fits ran.");
    write_histogram(out, "mnpca_fit_duration_seconds", "", &counters->fit_time);
    write_lanes(app, out);
    write_value(out, "mnpca_models", "gauge", "Model versions in memory.",
                (double)registry_count(&app->shelf.models));
    write_value(out, "mnpca_models_skipped", "gauge", "Stored files that are damaged or could not be loaded.",
                (double)app->shelf.skipped_count);
    write_value(out, "mnpca_memory_budget_bytes", "gauge", "The memory budget.", (double)app->budget.limit);
    write_value(out, "mnpca_memory_used_bytes", "gauge", "The part of the budget in use.",
                (double)app->budget.used);
    write_value(out, "mnpca_memory_models_bytes", "gauge", "The part of the budget that models hold.",
                (double)app->budget.stored);
    write_value(out, "process_resident_memory_bytes", "gauge", "Resident memory.", resident_bytes());
    declare(out, "mnpca_build_info", "gauge", "The version, and the instruction set in use.");
    api_printf(out, "mnpca_build_info{version=\"%s\",simd=\"%s\"} 1\n", mnpca_version(), mnpca_simd());
}
