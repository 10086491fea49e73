/* Fits that run in the background.
 *
 * With a data folder, the replica that runs a job rewrites its file twice a second. Other replicas answer
 * from that file, ask for cancellation through a second one, and call the job failed once it goes stale. */
#pragma once

#include <pthread.h>

#include "api/core/scope.h"
#include "server/system/pool.h"

enum { JOB_ID_SIZE = 33 };
#define JOB_HEARTBEAT 0.5

typedef struct job job;

typedef struct {
    pthread_mutex_t lock;
    pthread_mutex_t file_lock; /* taken first; keeps an older state from being written over a newer one */
    job *newest;
    int root; /* -1 for memory only */
    bool read_only;
    double lifetime, last_sweep;
    pool *workers;
    const api_limits *limits;
    api_budget *budget;
} job_table;

/* Lists a queued job, whose `task` the caller then submits. NULL on failure. */
job *job_open(job_table *jobs, pool_task *task, char id[JOB_ID_SIZE], api_fault *fault);
/* Records progress; false once the job is cancelled. */
bool job_progress(job_table *jobs, job *own, const char *stage, double done);
/* Ends the job with the model's description, which it takes over, or else with the fault. */
void job_finish(job_table *jobs, job *own, api_buffer *description, const api_fault *fault);

/* These take any text as the id, and may read the data folder. */
bool jobs_describe(job_table *jobs, const char *id, api_buffer *out);
bool jobs_cancel(job_table *jobs, const char *id, api_scope *scope);

/* Heartbeats, cancellations from other replicas, and expiry. Takes a job_table. */
void jobs_tick(void *state);
void jobs_clear(job_table *jobs);
