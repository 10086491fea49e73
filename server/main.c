/* mnpcad: start, wait for a signal, drain, stop. */
#include <cblas.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

#include "server/handlers/handlers.h"
#include "server/http/listener.h"
#include "server/system/log.h"
#include "server/system/machine.h"
#include "server/system/process.h"

enum { EXIT_USAGE = 2 };

/* After the shutdown timeout, the daemon is gone within three seconds: first for the work, then the log. */
#define GRACE_SECONDS 2.5
#define LOG_SECONDS 0.3

/* OpenBLAS starts threads before main, so a signal may arrive on any thread and cannot be waited for. */
static sem_t signalled;

static void on_signal(int number) {
    /* One LAPACK call can outlast the deadline. Nothing acknowledged is lost by leaving now. */
    if (number == SIGALRM)
        _exit(EXIT_SUCCESS);
    sem_post(&signalled);
}

static void prepare_to_serve(void) {
    sem_init(&signalled, 0, 0);
    const struct sigaction handle = {.sa_handler = on_signal, .sa_flags = SA_RESTART},
                           ignore = {.sa_handler = SIG_IGN};
    sigaction(SIGTERM, &handle, NULL);
    sigaction(SIGINT, &handle, NULL);
    sigaction(SIGALRM, &handle, NULL);
    sigaction(SIGPIPE, &ignore, NULL);

    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

/* Waits for the time, or for the work if `until_idle`. False if another signal cut it short. */
static bool wait_up_to(const service *app, double seconds, bool until_idle) {
    for (double deadline = monotonic_time() + seconds;
         monotonic_time() < deadline && (!until_idle || app->in_flight);) {
        if (sem_trywait(&signalled) == 0)
            return false;
        sleep_for(0.005);
    }
    return true;
}

static void set_alarm(double seconds) {
    const struct itimerval timer = {.it_value = {(time_t)seconds, (suseconds_t)(1e6 * fmod(seconds, 1))}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static void serve_until_signalled(service *app, listener *front) {
    while (sem_wait(&signalled) != 0)
        ;
    app->phase = UNREADY;
    LOG(LOG_INFO, "draining", NUMBER_FIELD("in_flight", app->in_flight));
    bool patient = wait_up_to(app, app->settings.drain_delay, false);
    app->phase = DRAINING;
    if (patient)
        wait_up_to(app, app->settings.shutdown_timeout, true);
    size_t abandoned = app->in_flight;
    set_alarm(GRACE_SECONDS);
    service_stop_work(app);
    wait_up_to(app, 0.5, true);
    listener_stop(front);
    set_alarm(0);
    LOG(LOG_INFO, "stopped", NUMBER_FIELD("cancelled", abandoned));
}

int main(int argc, char **argv) {
    static service app;
    config *settings = &app.settings;
    if (!config_read(settings, argc, argv))
        return EXIT_USAGE;
    if (settings->help)
        config_print_help();
    else if (settings->version)
        printf("mnpcad %s\n", mnpca_version());
    if (settings->help || settings->version)
        return EXIT_SUCCESS;
    if (settings->healthcheck)
        return socket_check_health(settings) ? EXIT_SUCCESS : EXIT_FAILURE;

    process_prepare(argv);
    prepare_to_serve();
    listening_socket address;
    if (!config_load_tokens(settings) || !socket_listen(settings, &address))
        return EXIT_FAILURE;
    if (!log_start((log_format)settings->log_format, (log_level)settings->log_level)) {
        config_complain("cannot start a thread");
        return EXIT_FAILURE;
    }
    listener *front = service_start(&app) ? listener_start(&app, route_table, &address) : NULL;
    if (front) {
        LOG(LOG_INFO, "listening", TEXT_FIELD("url", address.url), TEXT_FIELD("version", mnpca_version()),
            NUMBER_FIELD("threads", app.threads), TEXT_FIELD("simd", mnpca_simd()),
            TEXT_FIELD("blas", openblas_get_corename()), NUMBER_FIELD("memory_budget", app.budget.limit),
            NUMBER_FIELD("models", registry_count(&app.shelf.models, MODEL_LOADED)));
        serve_until_signalled(&app, front);
    } else {
        service_stop_work(&app);
    }
    log_stop(LOG_SECONDS);
    service_free(&app);
    return front ? EXIT_SUCCESS : EXIT_FAILURE;
}
