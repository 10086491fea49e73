#include "server/system/pool.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "server/system/machine.h"

/* A task gets a turn within one that costs this many times as much. Costs are guesses, so depth has a bound.
 */
enum { TURN_RATIO = 2, DEEPEST_TURN = 3 };

/* How long a call of pool_make_way lasts. */
#define MAKING_WAY_SECONDS 0.02

typedef struct loop {
    void (*body)(void *, size_t);
    void *argument;
    size_t count, started, finished;
    struct loop *next;
} loop;

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t has_work, loop_done;
    const char *name;
    int niceness;
    size_t queue_limit, waiting, running, helping, thread_count;
    _Atomic double making_way_until;
    bool stopping;
    pool_task *queue, **queue_end;
    loop *loops; /* those with steps left to start */
    pthread_t threads[];
};

/* The task that this thread is running. */
typedef struct {
    pool *workers;
    const pool_task *task;
    int depth;
    double no_turn_before;
} shift;

static _Thread_local shift current_shift;

/* This and run_task are called, and return, with the lock held. */
static void run_step(pool *workers, loop *current) {
    size_t index = current->started++;
    if (current->started == current->count) {
        loop **link = &workers->loops;
        while (*link != current)
            link = &(*link)->next;
        *link = current->next;
    }
    pthread_mutex_unlock(&workers->lock);
    current->body(current->argument, index);
    pthread_mutex_lock(&workers->lock);
    if (++current->finished == current->count)
        pthread_cond_broadcast(&workers->loop_done);
}

static void unlink_task(pool *workers, pool_task **link) {
    *link = (*link)->next;
    if (!*link)
        workers->queue_end = link;
    workers->waiting--;
}

static void run_task(pool *workers, pool_task **link) {
    pool_task *task = *link;
    const shift outer = current_shift;
    unlink_task(workers, link);
    workers->running++;
    pthread_mutex_unlock(&workers->lock);
    current_shift = (shift){.workers = workers, .task = task, .depth = outer.depth + 1};
    task->run(task->owner);
    current_shift = outer;
    pthread_mutex_lock(&workers->lock);
    workers->running--;
}

void pool_give_turn(void) {
    pool *workers = current_shift.workers;
    if (!workers || !current_shift.task->cost || current_shift.depth == DEEPEST_TURN)
        return;
    double started = monotonic_time();
    if (started < current_shift.no_turn_before)
        return;
    pthread_mutex_lock(&workers->lock);
    pool_task **link = &workers->queue;
    while (*link && TURN_RATIO * (*link)->cost > current_shift.task->cost)
        link = &(*link)->next;
    bool found = *link != NULL;
    if (found)
        run_task(workers, link);
    pthread_mutex_unlock(&workers->lock);
    if (found)
        current_shift.no_turn_before = 2 * monotonic_time() - started;
}

void pool_make_way(pool *workers) {
    atomic_store_explicit(&workers->making_way_until, monotonic_time() + MAKING_WAY_SECONDS,
                          memory_order_relaxed);
}

/* Like run_step, with the lock held. */
static void help_or_make_way(pool *workers) {
    double until = workers->making_way_until, seconds = floor(until);
    if (workers->running + workers->helping + 1 >= workers->thread_count && monotonic_time() < until) {
        const struct timespec deadline = {(time_t)seconds, (long)((until - seconds) * 1e9)};
        pthread_cond_timedwait(&workers->has_work, &workers->lock, &deadline);
        return;
    }
    workers->helping++;
    run_step(workers, workers->loops);
    workers->helping--;
}

static void *work(void *argument) {
    pool *workers = argument;
    prctl(PR_SET_NAME, workers->name);
    /* On Linux this affects the calling thread alone. */
    (void)!nice(workers->niceness);
    pthread_mutex_lock(&workers->lock);
    while (workers->queue || !workers->stopping) {
        if (workers->queue)
            run_task(workers, &workers->queue);
        else if (workers->loops)
            help_or_make_way(workers);
        else
            pthread_cond_wait(&workers->has_work, &workers->lock);
    }
    pthread_mutex_unlock(&workers->lock);
    return NULL;
}

pool *pool_start(const char *name, size_t threads, size_t queue_limit, int niceness) {
    pool *workers = malloc(sizeof *workers + threads * sizeof(pthread_t));
    if (!workers)
        return NULL;
    *workers = (pool){.lock = PTHREAD_MUTEX_INITIALIZER,
                      .loop_done = PTHREAD_COND_INITIALIZER,
                      .name = name,
                      .niceness = niceness,
                      .queue_limit = queue_limit,
                      .queue_end = &workers->queue};
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&workers->has_work, &monotonic);
    for (; workers->thread_count < threads; workers->thread_count++)
        if (pthread_create(&workers->threads[workers->thread_count], NULL, work, workers) != 0) {
            pool_stop(workers);
            pool_free(workers);
            return NULL;
        }
    return workers;
}

bool pool_submit(pool *workers, pool_task *task) {
    pthread_mutex_lock(&workers->lock);
    bool accepted = !workers->stopping &&
                    workers->waiting + workers->running < workers->queue_limit + workers->thread_count;
    if (accepted) {
        task->next = NULL;
        *workers->queue_end = task;
        workers->queue_end = &task->next;
        workers->waiting++;
        pthread_cond_signal(&workers->has_work);
    }
    pthread_mutex_unlock(&workers->lock);
    return accepted;
}

bool pool_withdraw(pool *workers, pool_task *task) {
    pthread_mutex_lock(&workers->lock);
    pool_task **link = &workers->queue;
    while (*link && *link != task)
        link = &(*link)->next;
    bool found = *link;
    if (found)
        unlink_task(workers, link);
    pthread_mutex_unlock(&workers->lock);
    return found;
}

void pool_parallel(void *state, size_t count, void (*body)(void *, size_t), void *argument) {
    pool *workers = state;
    if (!count)
        return;
    pthread_mutex_lock(&workers->lock);
    loop own = {.body = body, .argument = argument, .count = count, .next = workers->loops};
    workers->loops = &own;
    pthread_cond_broadcast(&workers->has_work);
    while (own.started < count)
        run_step(workers, &own);
    while (own.finished < count)
        pthread_cond_wait(&workers->loop_done, &workers->lock);
    pthread_mutex_unlock(&workers->lock);
}

void pool_load(pool *workers, size_t *waiting, size_t *running) {
    pthread_mutex_lock(&workers->lock);
    *waiting = workers->waiting;
    *running = workers->running;
    pthread_mutex_unlock(&workers->lock);
}

void pool_stop(pool *workers) {
    if (!workers)
        return;
    pthread_mutex_lock(&workers->lock);
    workers->stopping = true;
    pthread_cond_broadcast(&workers->has_work);
    pthread_mutex_unlock(&workers->lock);
    for (size_t i = 0; i < workers->thread_count; i++)
        pthread_join(workers->threads[i], NULL);
}

void pool_free(pool *workers) {
    free(workers);
}
