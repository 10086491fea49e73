/* Worker threads with a bounded queue. Workers with nothing queued help with each other's loops.
 *
 * The pool's lock is never held while a task or a loop's step runs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct pool pool;

/* Lives inside whatever it stands for, so queueing allocates nothing. */
typedef struct pool_task {
    void (*run)(void *owner);
    void *owner;
    double cost; /* in any unit; 0 throughout a pool that gives no turns. A task may revise its own. */
    struct pool_task *next;
} pool_task;

/* `niceness` lowers the workers' priority against the daemon's other threads. NULL on failure. */
pool *pool_start(const char *name, size_t threads, size_t queue_limit, int niceness);
/* False if the queue is full or the pool is stopping. */
bool pool_submit(pool *workers, pool_task *task);
/* True if the task was still waiting, and now never runs. */
bool pool_withdraw(pool *workers, pool_task *task);
/* An mnpca_parallel_fn, whose state is the pool. The caller takes part. */
void pool_parallel(void *state, size_t count, void (*body)(void *, size_t), void *argument);
/* A task calls this between its blocks of work. If a much cheaper task is waiting, that runs first, on this
 * thread. Turns take at most about half of a task's time. Elsewhere than in a task, it does nothing. */
void pool_give_turn(void);
/* For a moment, the last idle worker helps with no loop, which leaves a core to other threads. A lower
 * priority alone does not, since a thread that has the core keeps it for some milliseconds. Queued tasks
 * still start. */
void pool_make_way(pool *workers);
void pool_load(pool *workers, size_t *waiting, size_t *running);
/* Runs what is queued and joins the workers. These two accept NULL. */
void pool_stop(pool *workers);
void pool_free(pool *workers);
