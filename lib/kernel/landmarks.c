#include "lib/kernel/landmarks.h"

#include "lib/holdout/subsample.h"

enum { POOL_PER_LANDMARK = 6 /* candidates whose difficulty is measured */ };

/* A candidate's chance to be a landmark is its squared residual plus this, so that easy regions get some too.
 */
#define EASY_WEIGHT 0.02

typedef struct {
    mn_regression_job pilot;
    mn_sample pool;
    double *difficulties;
} picking;

static mnpca_status difficulty_task(const mn_run *run, void *state, size_t index) {
    const picking *p = state;
    const mn_holdout_plan *plan = &p->pilot.evidence.plan;
    size_t first = index * MN_KERNEL_TASK, count = mn_min(MN_KERNEL_TASK, p->pool.count - first);
    mn_arena arena = mn_arena_new(run);
    double *values = mn_doubles(&arena, count, plan->count), *scores = mn_doubles(&arena, count, plan->width);
    mnpca_status status = arena.failed
                              ? mn_no_memory(run->error)
                              : mn_kernel_values(run, p->pilot.kernel, &p->pool, first, count, values, NULL);
    if (status == MNPCA_OK)
        mn_score(&p->pilot.scorer, values, count, plan->count, scores);
    for (size_t i = 0; i < count && status == MNPCA_OK; i++) {
        double *residuals = scores + i * plan->width;
        for (size_t c = 0; c < plan->width; c++)
            residuals[c] +=
                plan->means[c] - mn_target(p->pool.targets, mn_sample_index(&p->pool, first + i), c);
        p->difficulties[first + i] = EASY_WEIGHT + fmin(1, mn_dot(residuals, residuals, plan->width));
    }
    mn_arena_free(&arena);
    return status;
}

static mnpca_status pick(const mn_run *run, const mn_regression_job *job, size_t piloted, size_t wanted,
                         mn_arena *arena, mn_sample *landmarks) {
    const mn_run piloting = mn_part(run, NULL, 0, 0.3), measuring = mn_part(run, NULL, 0.3, 1);
    mn_kernel kernel = *job->kernel;
    mn_sample some;
    MN_TRY(mn_subsample(run, job->sample, piloted, job->seed, arena, &some));
    picking p = {
        .pilot = {.sample = &some, .kernel = &kernel, .ridge = job->ridge, .kept = arena, .scratch = arena}};
    MN_TRY(mn_regress_exactly(&piloting, &p.pilot));
    MN_TRY(mn_subsample(run, job->sample, POOL_PER_LANDMARK * wanted, job->seed + 1, arena, &p.pool));
    p.difficulties = mn_doubles(arena, 1, p.pool.count);
    if (!p.difficulties)
        return mn_no_memory(run->error);
    MN_TRY(mn_parallel(&measuring, mn_pieces(p.pool.count, MN_KERNEL_TASK), difficulty_task, &p));
    return mn_weighted_subsample(run, &p.pool, p.difficulties, wanted, job->seed + 2, job->scratch,
                                 landmarks);
}

mnpca_status mn_pick_landmarks(const mn_run *run, const mn_regression_job *job, size_t piloted, size_t wanted,
                               mn_sample *landmarks) {
    mn_arena arena = mn_arena_new(run);
    mnpca_status status = pick(run, job, piloted, wanted, &arena, landmarks);
    mn_arena_free(&arena);
    return status;
}
