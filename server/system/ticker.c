#include "server/system/ticker.h"

#include <math.h>

#include "server/system/machine.h"

static void *keep_ticking(void *argument) {
    ticker *timer = argument;
    for (;;) {
        double due = monotonic_time() + timer->pause;
        if (sem_clockwait(&timer->stop, CLOCK_MONOTONIC,
                          &(struct timespec){(time_t)due, (long)(1e9 * fmod(due, 1))}) == 0)
            return NULL;
        timer->tick(timer->state);
    }
}

bool ticker_start(ticker *timer, double pause, void (*tick)(void *), void *state) {
    *timer = (ticker){.tick = tick, .state = state, .pause = pause};
    timer->started =
        sem_init(&timer->stop, 0, 0) == 0 && pthread_create(&timer->thread, NULL, keep_ticking, timer) == 0;
    return timer->started;
}

void ticker_stop(ticker *timer) {
    if (!timer->started)
        return;
    sem_post(&timer->stop);
    pthread_join(timer->thread, NULL);
    timer->started = false;
}
