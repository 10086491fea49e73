#include "server/service.h"

#include <errno.h>

#include "server/system/log.h"
#include "server/system/machine.h"

enum {
    MOST_THREADS = 16, /* a lane; OpenBLAS needs its concurrent callers well under 64 */
    BULK_THREADS = 2,
    CHORE_THREADS = 2,
    BACKGROUND_NICENESS = 10
};

const char *lane_name(lane kind) {
    static const char *const names[LANE_COUNT] = {"project", "fit", "bulk", "chore"};
    return names[kind];
}

static void sync_with_store(void *state) {
    service *app = state;
    api_fault fault = {0};
    bool failing = !catalog_sync(&app->shelf, NULL, &fault);
    if (failing && !app->sync_failing)
        LOG(LOG_ERROR, "sync_failed", TEXT_FIELD("reason", fault.message));
    app->sync_failing = failing;
}

static bool start_workers(service *app) {
    const size_t threads[LANE_COUNT] = {app->threads, app->threads, BULK_THREADS, CHORE_THREADS};
    for (int kind = 0; kind < LANE_COUNT; kind++) {
        bool background = kind == LANE_FIT || kind == LANE_BULK;
        app->pools[kind] = pool_start(lane_name(kind), threads[kind], app->settings.max_queue,
                                      background ? BACKGROUND_NICENESS : 0);
        if (!app->pools[kind])
            return false;
    }
    app->projecting = mnpca_context_new();
    if (app->projecting)
        mnpca_context_set_parallel(app->projecting, pool_parallel, app->pools[LANE_PROJECT], app->threads);
    return app->projecting != NULL;
}

bool service_start(service *app) {
    const config *settings = &app->settings;
    app->threads = settings->threads ? settings->threads : usable_cpus();
    app->threads = app->threads < MOST_THREADS ? app->threads : MOST_THREADS;
    /* Under ulimit -v, each fit, projection and network thread costs address space. */
    while (!settings->threads && app->threads > 1 && usable_memory(3 * app->threads) < 0x1p28 &&
           usable_memory(3) > usable_memory(6))
        app->threads--;
    double memory = usable_memory(3 * app->threads);
    if (memory < 0x1p24)
        return config_complain("the address space limit leaves no room for OpenBLAS's buffers; raise ulimit "
                               "-v or lower --threads");
    app->budget.limit = settings->max_memory ? settings->max_memory : (size_t)(0.75 * memory);

    int root = settings->data_dir ? files_open_root(settings->data_dir, settings->read_only) : -1;
    if (settings->data_dir && root < 0)
        return config_complain("cannot use the data folder %s: %s", settings->data_dir, strerror(errno));
    if (!catalog_open(&app->shelf, root, &app->budget, &settings->limits) || !start_workers(app))
        return config_complain("cannot start the workers: out of memory or threads");
    app->jobs = (job_table){.lock = PTHREAD_MUTEX_INITIALIZER,
                            .file_lock = PTHREAD_MUTEX_INITIALIZER,
                            .root = root,
                            .read_only = settings->read_only,
                            .lifetime = settings->job_ttl,
                            .workers = app->pools[LANE_FIT],
                            .limits = &settings->limits,
                            .budget = &app->budget};
    api_fault fault = {0};
    if (!catalog_sync(&app->shelf, NULL, &fault))
        return config_complain("%s", fault.message);
    return (ticker_start(&app->beating, JOB_HEARTBEAT, jobs_tick, &app->jobs) &&
            (root < 0 || ticker_start(&app->syncing, settings->sync_interval, sync_with_store, app))) ||
           config_complain("cannot start a thread");
}

void service_stop_work(service *app) {
    app->phase = STOPPING;
    ticker_stop(&app->syncing);
    ticker_stop(&app->beating);
    for (int kind = LANE_COUNT; kind-- > 0;)
        pool_stop(app->pools[kind]);
}

void service_free(service *app) {
    for (int kind = 0; kind < LANE_COUNT; kind++)
        pool_free(app->pools[kind]);
    mnpca_context_free(app->projecting);
    jobs_clear(&app->jobs);
    catalog_close(&app->shelf);
}
