#include "server/state/jobs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "api/wire/note.h"
#include "server/state/files.h"
#include "server/system/machine.h"

enum { MOST_FINISHED = 1000, LEASE_SECONDS = 10, SWEEP_SECONDS = 30, DRAFT_SECONDS = 3600 };

typedef enum { QUEUED, RUNNING, SUCCEEDED, FAILED, CANCELLED } job_state;

struct job {
    char id[JOB_ID_SIZE], created_at[API_TIME_SIZE];
    job_state state;
    const char *stage; /* the library's names are literals */
    double progress, finished_at;
    bool cancel, saved_finished;
    pool_task *task; /* while it may still be queued */
    api_scope scope; /* holds the description, or the fault */
    api_buffer *description;
    job *older;
};

static const char *file_path(const char *id, const char *ending, char path[PATH_SIZE]) {
    snprintf(path, PATH_SIZE, "jobs/%s.%s", id, ending);
    return path;
}

/* The table's lock must be held. */
static bool append_job(api_buffer *out, const job *own) {
    static const char *const states[] = {"queued", "running", "succeeded", "failed", "cancelled"};
    bool written = api_printf(out, "{\"id\":\"%s\",\"state\":\"%s\",\"stage\":\"%s\",\"progress\":%.4g",
                              own->id, states[own->state], own->stage, own->progress) &&
                   (!*own->created_at || api_printf(out, ",\"created_at\":\"%s\"", own->created_at));
    if (own->state == SUCCEEDED)
        written = written && api_append_text(out, ",\"model\":") &&
                  api_append(out, own->description->data, own->description->size - 1);
    if (own->state == FAILED) {
        char error[API_FAULT_JSON_SIZE];
        size_t size = api_fault_json(&own->scope.fault, error);
        written = written && api_printf(out, ",\"status\":%u,\"error\":", own->scope.fault.status) &&
                  api_append(out, error, size - 1);
    }
    return written && api_append_text(out, "}\n");
}

/* The file lock must be held. */
static bool save(job_table *jobs, job *own, api_fault *fault) {
    if (jobs->root < 0)
        return true;
    api_scope scope = {.limits = jobs->limits, .budget = jobs->budget, .urgent = true};
    api_buffer *text = api_buffer_new(&scope);
    pthread_mutex_lock(&jobs->lock);
    bool saved = text && append_job(text, own), finished = own->state >= SUCCEEDED;
    pthread_mutex_unlock(&jobs->lock);
    char draft[PATH_SIZE], path[PATH_SIZE];
    saved = saved && files_write_draft(jobs->root, api_span_of(text), false, draft) &&
            renameat(jobs->root, draft, jobs->root, file_path(own->id, "json", path)) == 0;
    own->saved_finished = saved && finished;
    if (!saved) {
        files_failed(&scope.fault, "write the job");
        *fault = scope.fault;
    }
    api_scope_clear(&scope);
    return saved;
}

static void free_job(job *own) {
    api_scope_clear(&own->scope);
    free(own);
}

job *job_open(job_table *jobs, pool_task *task, char id[JOB_ID_SIZE], api_fault *fault) {
    job *own = malloc(sizeof *own);
    if (!own) {
        (void)API_NO_MEMORY(fault);
        return NULL;
    }
    *own = (job){.stage = "queued", .task = task, .scope = {.limits = jobs->limits, .budget = jobs->budget}};
    random_hex(own->id, sizeof own->id);
    memcpy(id, own->id, sizeof own->id);
    api_time_now(own->created_at);
    pthread_mutex_lock(&jobs->file_lock);
    if (save(jobs, own, fault)) {
        pthread_mutex_lock(&jobs->lock);
        own->older = jobs->newest;
        jobs->newest = own;
        pthread_mutex_unlock(&jobs->lock);
    } else {
        free_job(own);
        own = NULL;
    }
    pthread_mutex_unlock(&jobs->file_lock);
    return own;
}

bool job_progress(job_table *jobs, job *own, const char *stage, double done) {
    pthread_mutex_lock(&jobs->lock);
    own->state = RUNNING;
    own->task = NULL;
    own->stage = stage;
    own->progress = done;
    bool wanted = !own->cancel;
    pthread_mutex_unlock(&jobs->lock);
    return wanted;
}

void job_finish(job_table *jobs, job *own, api_buffer *description, const api_fault *fault) {
    pthread_mutex_lock(&jobs->file_lock);
    pthread_mutex_lock(&jobs->lock);
    own->task = NULL;
    own->finished_at = monotonic_time();
    own->state = description ? SUCCEEDED : own->cancel ? CANCELLED : FAILED;
    own->scope.fault = *fault;
    if (description) {
        own->description = api_buffer_move(description, &own->scope);
        own->stage = "done";
        own->progress = 1;
    }
    pthread_mutex_unlock(&jobs->lock);
    /* If this fails, the next tick tries again. */
    save(jobs, own, &(api_fault){0});
    pthread_mutex_unlock(&jobs->file_lock);
}

static bool has_expired(const job_table *jobs, const job *own) {
    return own->state >= SUCCEEDED && monotonic_time() - own->finished_at > jobs->lifetime;
}

static job *find(const job_table *jobs, const char *id) {
    job *own = jobs->newest;
    while (own && (strcmp(own->id, id) != 0 || has_expired(jobs, own)))
        own = own->older;
    return own;
}

static bool describe_lost(const char *id, api_buffer *out) {
    job lost = {.state = FAILED, .stage = "lost"};
    snprintf(lost.id, sizeof lost.id, "%s", id);
    api_describe(&lost.scope.fault, 503, "replica_lost", "",
                 "the replica that ran this job stopped before it finished; send the fit again");
    return append_job(out, &lost);
}

static bool describe_stored(job_table *jobs, const char *id, api_buffer *out) {
    char path[PATH_SIZE];
    struct stat facts;
    bool plausible = jobs->root >= 0 && strlen(id) == JOB_ID_SIZE - 1 && !id[strspn(id, "0123456789abcdef")];
    const api_buffer *text =
        plausible ? files_read(jobs->root, file_path(id, "json", path), out->scope, &facts) : NULL;
    size_t prefix = strlen("{\"id\":\"\",\"state\":\"") + JOB_ID_SIZE - 1;
    bool whole = text && text->size > prefix && memcmp(text->data + text->size - 2, "}\n", 2) == 0;
    bool active = !whole || text->data[prefix] == 'q' || text->data[prefix] == 'r';
    if (!text || files_age(&facts) > jobs->lifetime + (active ? LEASE_SECONDS : 0))
        return API_FAIL(&out->scope->fault, 404, "job_not_found", "",
                        "there is no job \"%.40s\"; finished jobs expire", id);
    if (whole && (!active || files_age(&facts) <= LEASE_SECONDS))
        return api_append(out, text->data, text->size);
    /* Should its replica only have been frozen, it must not go on with a job that was called failed. */
    if (!jobs->read_only)
        files_create(jobs->root, file_path(id, "cancel", path));
    return describe_lost(id, out);
}

bool jobs_describe(job_table *jobs, const char *id, api_buffer *out) {
    pthread_mutex_lock(&jobs->lock);
    const job *own = find(jobs, id);
    bool written = own && append_job(out, own);
    pthread_mutex_unlock(&jobs->lock);
    return own ? written : describe_stored(jobs, id, out);
}

/* False if the job is not this replica's. */
static bool cancel_own(job_table *jobs, const char *id) {
    pthread_mutex_lock(&jobs->lock);
    job *own = find(jobs, id);
    if (own)
        own->cancel = true;
    pool_task *waiting = own && own->task && pool_withdraw(jobs->workers, own->task) ? own->task : NULL;
    pthread_mutex_unlock(&jobs->lock);
    /* It sees the cancellation at once, and cleans up after itself. */
    if (waiting)
        waiting->run(waiting->owner);
    return own != NULL;
}

bool jobs_cancel(job_table *jobs, const char *id, api_scope *scope) {
    if (cancel_own(jobs, id))
        return true;
    char path[PATH_SIZE];
    api_buffer *state = api_buffer_new(scope);
    return state && describe_stored(jobs, id, state) &&
           (files_create(jobs->root, file_path(id, "cancel", path)) || errno == EEXIST ||
            files_failed(&scope->fault, "cancel the job"));
}

/* The list changes only under the file lock, so holding that is enough to walk it. */
static void expire(job_table *jobs) {
    size_t finished = 0;
    pthread_mutex_lock(&jobs->lock);
    for (job **link = &jobs->newest; *link;) {
        job *own = *link;
        if (own->state >= SUCCEEDED && (++finished > MOST_FINISHED || has_expired(jobs, own))) {
            *link = own->older;
            free_job(own);
        } else {
            link = &own->older;
        }
    }
    pthread_mutex_unlock(&jobs->lock);
}

static bool is_cancel_news(job_table *jobs, const job *own) {
    char path[PATH_SIZE];
    pthread_mutex_lock(&jobs->lock);
    bool unaware = !own->cancel && own->state < SUCCEEDED;
    pthread_mutex_unlock(&jobs->lock);
    return unaware && faccessat(jobs->root, file_path(own->id, "cancel", path), F_OK, 0) == 0;
}

void jobs_tick(void *state) {
    enum { MOST_AT_ONCE = 64 };
    job_table *jobs = state;
    char cancelled[MOST_AT_ONCE][JOB_ID_SIZE];
    size_t count = 0;
    pthread_mutex_lock(&jobs->file_lock);
    expire(jobs);
    for (job *own = jobs->newest; own && jobs->root >= 0; own = own->older) {
        if (count < MOST_AT_ONCE && is_cancel_news(jobs, own))
            memcpy(cancelled[count++], own->id, JOB_ID_SIZE);
        else if (!own->saved_finished)
            save(jobs, own, &(api_fault){0});
    }
    pthread_mutex_unlock(&jobs->file_lock);
    while (count)
        cancel_own(jobs, cancelled[--count]);

    if (jobs->root >= 0 && !jobs->read_only && monotonic_time() - jobs->last_sweep > SWEEP_SECONDS) {
        jobs->last_sweep = monotonic_time();
        files_remove_older(jobs->root, "jobs", jobs->lifetime + LEASE_SECONDS);
        files_remove_older(jobs->root, "tmp", DRAFT_SECONDS);
    }
}

void jobs_clear(job_table *jobs) {
    for (job *own = jobs->newest, *older; own; own = older) {
        older = own->older;
        free_job(own);
    }
}
