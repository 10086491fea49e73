/* Everything that the daemon's parts share. */
#pragma once

#include "server/config.h"
#include "server/http/metrics.h"
#include "server/state/catalog.h"
#include "server/state/jobs.h"
#include "server/system/ticker.h"

/* Each kind of work has its own workers and queue, so that none can starve another. */
typedef enum {
    LANE_PROJECT,
    LANE_FIT,
    LANE_BULK,  /* decoding a fit's body; import, export, bases */
    LANE_CHORE, /* short work that may wait for the disk */
    LANE_COUNT,
    LANE_INLINE /* on the network thread */
} lane;

typedef enum {
    SERVING,
    UNREADY,  /* /readyz fails, but requests are still taken */
    DRAINING, /* only work in flight goes on */
    STOPPING  /* that too is cancelled */
} phase;

typedef struct service {
    config settings;
    size_t threads; /* in each of the two computing lanes */
    _Atomic phase phase;
    atomic_size_t in_flight; /* requests and background fits */
    api_budget budget;
    catalog shelf;
    job_table jobs;
    pool *pools[LANE_COUNT];
    mnpca_context *projecting; /* spreads a batch over the projection workers */
    metrics counters;
    ticker syncing, beating;
    bool sync_failing;
} service;

const char *lane_name(lane kind);
/* Takes the settings as read. Says what is wrong on standard error. */
bool service_start(service *app);
/* Cancels and finishes all work, so that no connection is left suspended. */
void service_stop_work(service *app);
void service_free(service *app);
