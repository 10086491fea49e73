#include "lib/kernel/nystrom.h"

#include <string.h>

#include "lib/holdout/subsample.h"
#include "lib/linalg/cholesky.h"
#include "lib/linalg/dense.h"
#include "lib/linalg/products.h"
#include "lib/linalg/spectrum.h"

enum {
    BLOCK_ROWS = 16 * MN_KERNEL_TASK,
    LEAST_FOLDS = 3,
    MOST_FOLDS = 10,
    HELD_ONE_IN = 20,  /* more folds than hold out so little are not worth their time */
    EVIDENCE_SEED = 3, /* added to the fit's, so that these are not the matrices that chose the kernel */
    NO_FOLD = UINT8_MAX
};

/* Added to M's diagonal, to cover single precision's rounding in it; and as a share of K'K's trace, double's.
 */
#define KERNEL_JITTER 1e-4
#define SUM_JITTER 1e-14

/* Weighted sums over some matrices, of their values less the origin, and of their targets. */
typedef struct {
    double weight;
    double *values;   /* size */
    double *targets;  /* width */
    double *products; /* width x size */
} moments;

typedef struct {
    mn_regression_job *job;
    const mn_sample *landmarks;
    size_t size, width;
    mn_arena arena;
    /* The lower triangle is worked in. The upper, with `diagonal`, keeps the system of all matrices. */
    double *system, *diagonal;
    double
        *origin; /* the landmarks' mean values: subtracting them first leaves little for centring to cancel */
    moments all, some;
    mn_scorer without; /* a fold */
    double *scores;    /* width */

    /* The evidence's values are kept, since they are needed again. */
    uint32_t *slot_of; /* 1 + each matrix's place in the evidence, or 0 */
    float *kept;
    bool has_kept;
    uint8_t *fold_of_unit;
    size_t *members; /* of a fold */

    double *block;
    mn_sample rows; /* the block's matrices */
} nystrom;

static moments moments_new(nystrom *n) {
    return (moments){.values = mn_doubles(&n->arena, 1, n->size),
                     .targets = mn_doubles(&n->arena, 1, n->width),
                     .products = mn_doubles(&n->arena, n->width, n->size)};
}

static void copy_moments(const nystrom *n, const moments *from, moments *to) {
    to->weight = from->weight;
    memcpy(to->values, from->values, n->size * sizeof(double));
    memcpy(to->targets, from->targets, n->width * sizeof(double));
    memcpy(to->products, from->products, n->width * n->size * sizeof(double));
}

static mnpca_status start_system(const mn_run *run, nystrom *n) {
    size_t size = n->size;
    MN_TRY(mn_kernel_of_landmarks(run, n->job->kernel, n->system));
    for (size_t i = 0; i < size; i++) {
        mn_add_scaled(n->origin, 1 / (double)size, n->system + i * size, size);
        n->system[i * size + i] += KERNEL_JITTER * fmax(1, n->system[i * size + i]);
    }
    mn_simd()->scale(n->system, size * size, n->job->ridge);
    return MNPCA_OK;
}

static void recall(const nystrom *n, size_t slot, double *values) {
    mn_widen_floats(n->kept + slot * n->size, n->size, values);
}

static bool is_kept(const nystrom *n, size_t row) {
    return n->has_kept && n->slot_of[n->rows.picks[row]];
}

/* Writes the rows' values less the origin, times the roots of their weights. */
static mnpca_status block_task(const mn_run *run, void *state, size_t index) {
    const nystrom *n = state;
    size_t first = index * MN_KERNEL_TASK, end = mn_min(n->rows.count, first + MN_KERNEL_TASK), fresh = first;
    /* A fold lists its kept members last. */
    while (fresh < end && !is_kept(n, fresh))
        fresh++;
    if (fresh > first)
        MN_TRY(mn_kernel_values(run, n->job->kernel, &n->rows, first, fresh - first,
                                n->block + first * n->size, NULL));
    for (size_t row = first; row < end; row++) {
        size_t matrix = n->rows.picks[row], slot = n->slot_of[matrix];
        double *values = n->block + row * n->size;
        if (row >= fresh)
            recall(n, slot - 1, values);
        else if (slot)
            mn_simd()->narrow(values, n->size, n->kept + (slot - 1) * n->size);
        if (!mn_all_finite(values, n->size))
            return mn_features_overflow(&n->rows, row, run->error);
        mn_add_scaled(values, -1, n->origin, n->size);
        mn_simd()->scale(values, n->size, sqrt(mn_target_weight(n->rows.targets, matrix)));
    }
    return MNPCA_OK;
}

static void add_moments(const nystrom *n, double sign, moments *sums) {
    const mn_targets *targets = n->rows.targets;
    for (size_t row = 0; row < n->rows.count; row++) {
        double weight = mn_target_weight(targets, n->rows.picks[row]), root = sign * sqrt(weight);
        const double *values = n->block + row * n->size;
        sums->weight += sign * weight;
        mn_add_scaled(sums->values, root, values, n->size);
        for (size_t c = 0; c < n->width; c++) {
            double target = mn_target(targets, n->rows.picks[row], c);
            if (target == 0)
                continue;
            sums->targets[c] += sign * weight * target;
            mn_add_scaled(sums->products + c * n->size, root * target, values, n->size);
        }
    }
}

/* Adds the first `count` members to the system and to the sums; or, with a sign of -1, takes them out. */
static mnpca_status accumulate(const mn_run *run, nystrom *n, size_t count, double sign, moments *sums) {
    const mn_product squares = {n->block, n->block, n->system, sign, false};
    for (size_t first = 0; first < count; first += BLOCK_ROWS) {
        n->rows.picks = n->members + first;
        n->rows.count = mn_min(BLOCK_ROWS, count - first);
        const mn_run part = mn_share(run, first, n->rows.count, count);
        const mn_run evaluating = mn_part(&part, NULL, 0, 0.4), summing = mn_part(&part, NULL, 0.4, 1);
        MN_TRY(mn_parallel(&evaluating, mn_pieces(n->rows.count, MN_KERNEL_TASK), block_task, n));
        MN_TRY(mn_accumulate_products(&summing, &squares, 1, n->size, n->rows.count));
        add_moments(n, sign, sums);
    }
    return MNPCA_OK;
}

static void keep_system(const nystrom *n) {
    mn_mirror(n->system, n->size);
    for (size_t i = 0; i < n->size; i++)
        n->diagonal[i] = n->system[i * n->size + i];
}

static void restore_system(const nystrom *n) {
    enum { BAND = 16 };
    size_t size = n->size;
    for (size_t band = 0; band < size; band += BAND)
        for (size_t col = 0; col < mn_min(size, band + BAND); col++)
            for (size_t row = mn_max(band, col); row < mn_min(size, band + BAND); row++)
                n->system[row * size + col] = row == col ? n->diagonal[row] : n->system[col * size + row];
}

/* Leaves the landmark a coefficient of zero. */
static void drop_landmark(const nystrom *n, size_t landmark, const mn_scorer *scorer) {
    size_t size = n->size;
    memset(n->system + landmark * size, 0, landmark * sizeof(double));
    for (size_t row = landmark; row < size; row++)
        n->system[row * size + landmark] = row == landmark;
    for (size_t c = 0; c < n->width; c++)
        scorer->weights[c * size + landmark] = 0;
}

/* From the lower triangle and `some`, which it overwrites. `fold` may be one that holds no unit. */
static mnpca_status solve_system(const mn_run *run, nystrom *n, size_t fold, const mn_scorer *scorer) {
    size_t size = n->size;
    double *mean = n->some.values, jitter = SUM_JITTER * mn_trace(n->system, size);
    mn_simd()->scale(mean, size, 1 / n->some.weight);
    memcpy(scorer->weights, n->some.products, n->width * size * sizeof(double));
    for (size_t c = 0; c < n->width; c++)
        mn_add_scaled(scorer->weights + c * size, -n->some.targets[c], mean, size);
    for (size_t i = 0; i < size; i++) {
        mn_add_scaled(n->system + i * size, -n->some.weight * mean[i], mean, i + 1);
        n->system[i * size + i] += jitter;
    }
    for (size_t i = 0; i < size; i++)
        if (n->fold_of_unit[mn_unit_of(n->landmarks, i)] == fold)
            drop_landmark(n, i, scorer);
    MN_TRY(mn_cholesky(run, n->system, size));
    MN_TRY(mn_cholesky_solve(run, n->system, size, scorer->weights, n->width));
    mn_add_scaled(mean, 1, n->origin, size);
    mn_centre_scores(scorer, mean, size);
    return MNPCA_OK;
}

static size_t list_members(const nystrom *n, size_t fold) {
    const mn_sample *sample = n->job->sample;
    size_t count = 0;
    for (int kept = 0; kept < 2; kept++)
        for (size_t i = 0; i < sample->count; i++)
            if (n->fold_of_unit[mn_unit_of(sample, i)] == fold && (n->slot_of[i] > 0) == kept)
                n->members[count++] = i;
    return count;
}

/* Writes one matrix's column of an array of the evidence, from the values in the block. */
static void score_slot(const nystrom *n, const mn_scorer *scorer, size_t slot, double *scores) {
    mn_score(scorer, n->block, 1, n->size, n->scores);
    for (size_t c = 0; c < n->width; c++)
        scores[c * n->job->evidence.plan.count + slot] = n->scores[c];
}

static void record_shift(const nystrom *n, size_t slot) {
    const mn_evidence *evidence = &n->job->evidence;
    for (size_t c = 0; c < n->width; c++)
        evidence->shifts[c * evidence->plan.count + slot] =
            n->some.targets[c] / n->some.weight - n->all.targets[c] / n->all.weight;
}

static mnpca_status hold_out_fold(const mn_run *run, nystrom *n, size_t fold) {
    const mn_run summing = mn_part(run, NULL, 0, 0.5), solving = mn_part(run, NULL, 0.5, 1);
    const mn_evidence *evidence = &n->job->evidence;
    size_t count = list_members(n, fold);
    bool is_testable = evidence->plan.testable_count > 0;
    if (is_testable) {
        restore_system(n);
        copy_moments(n, &n->all, &n->some);
        MN_TRY(accumulate(&summing, n, count, -1, &n->some));
        MN_TRY(solve_system(&solving, n, fold, &n->without));
    }
    for (size_t i = 0; i < count; i++) {
        size_t slot = n->slot_of[n->members[i]];
        if (!slot)
            continue;
        MN_TRY(mn_report(run, 1));
        recall(n, slot - 1, n->block);
        score_slot(n, &n->job->scorer, slot - 1, evidence->fitted);
        if (!is_testable)
            continue;
        score_slot(n, &n->without, slot - 1, evidence->held_out);
        record_shift(n, slot - 1);
    }
    return MNPCA_OK;
}

/* Returns through `held` how many matrices the folds hold in all. */
static mnpca_status deal_folds(const mn_run *run, nystrom *n, size_t *folds, size_t *held) {
    const mn_sample *sample = n->job->sample;
    const mn_holdout_plan *plan = &n->job->evidence.plan;
    memset(n->fold_of_unit, NO_FOLD, sample->count);
    for (size_t slot = 0; slot < plan->count; slot++) {
        n->slot_of[mn_sample_index(&plan->sample, slot)] = (uint32_t)slot + 1;
        n->fold_of_unit[mn_unit_of(&plan->sample, slot)] = 0;
    }
    *held = list_members(n, 0);
    *folds = mn_max(LEAST_FOLDS, mn_pieces(HELD_ONE_IN * *held, sample->count));
    *folds = mn_min(*folds, mn_min(MOST_FOLDS, plan->unit_count));
    MN_TRY(mn_deal_units(run, plan, *folds, &(uint64_t){n->job->seed}, n->members));
    for (size_t slot = 0; slot < plan->count; slot++)
        n->fold_of_unit[mn_unit_of(&plan->sample, slot)] = (uint8_t)n->members[slot];
    return MNPCA_OK;
}

static mnpca_status make_room(const mn_run *run, nystrom *n) {
    mn_regression_job *job = n->job;
    mn_evidence *evidence = &job->evidence;
    size_t size = n->size, count = job->sample->count;
    mn_sample some;
    MN_TRY(mn_subsample(run, job->sample, MN_MOST_EVIDENCE, job->seed + EVIDENCE_SEED, job->scratch, &some));
    MN_TRY(mn_plan_holdout(run, &some, job->scratch, &evidence->plan));
    evidence->fitted = mn_doubles(job->scratch, n->width, some.count);
    evidence->held_out = mn_doubles(job->scratch, n->width, some.count);
    evidence->shifts = mn_doubles(job->scratch, n->width, some.count);
    n->scores = mn_doubles(&n->arena, 1, n->width);
    job->scorer = mn_scorer_new(job->kept, n->width, size);
    n->without = mn_scorer_new(&n->arena, n->width, size);
    n->system = mn_doubles(&n->arena, size, size);
    n->diagonal = mn_doubles(&n->arena, 1, size);
    n->origin = mn_doubles(&n->arena, 1, size);
    n->all = moments_new(n);
    n->some = moments_new(n);
    n->slot_of = mn_allocate(&n->arena, count, sizeof *n->slot_of);
    n->kept = mn_allocate(&n->arena, some.count * size, sizeof *n->kept);
    n->fold_of_unit = mn_allocate(&n->arena, count, sizeof *n->fold_of_unit);
    n->members = mn_allocate(&n->arena, count, sizeof *n->members);
    n->block = mn_doubles(&n->arena, mn_min(BLOCK_ROWS, count), size);
    if (n->arena.failed || job->scratch->failed || job->kept->failed)
        return mn_no_memory(run->error);
    return MNPCA_OK;
}

static mnpca_status regress_on_landmarks(const mn_run *run, nystrom *n) {
    size_t size = n->size, count = n->job->sample->count, folds = 0, held = 0;
    MN_TRY(make_room(run, n));
    MN_TRY(deal_folds(run, n, &folds, &held));
    /* Each stage's cost is about that of so many matrices. */
    size_t solve = size / 3 + 1, checks = held + folds * solve, total = size + count + solve + checks;
    const mn_run placing = mn_share(run, 0, size / 2, total),
                 starting = mn_share(run, size / 2, size / 2, total);
    const mn_run summing = mn_share(run, size, count, total),
                 solving = mn_share(run, size + count, solve, total);
    const mn_run checking = mn_share(run, total - checks, checks, total);
    MN_TRY(mn_set_landmarks(&placing, n->landmarks, n->job->kept, n->job->kernel));
    MN_TRY(start_system(&starting, n));
    for (size_t i = 0; i < count; i++)
        n->members[i] = i;
    MN_TRY(accumulate(&summing, n, count, 1, &n->all));
    n->has_kept = true;
    keep_system(n);
    copy_moments(n, &n->all, &n->some);
    MN_TRY(solve_system(&solving, n, folds, &n->job->scorer));
    for (size_t fold = 0; fold < folds; fold++) {
        const mn_run part = mn_share(&checking, fold, 1, folds);
        MN_TRY(hold_out_fold(&part, n, fold));
    }
    return MNPCA_OK;
}

mnpca_status mn_regress_on_landmarks(const mn_run *run, const mn_sample *landmarks, mn_regression_job *job) {
    nystrom n = {.job = job,
                 .landmarks = landmarks,
                 .size = landmarks->count,
                 .width = job->sample->targets->width,
                 .arena = mn_arena_new(run),
                 .rows = *job->sample};
    mnpca_status status = regress_on_landmarks(run, &n);
    mn_arena_free(&n.arena);
    return status;
}

double mn_nystrom_bytes(const mn_workload *work, size_t landmarks) {
    double size = (double)landmarks, width = (double)mn_target_width(work), count = (double)work->count;
    double evidence = fmin(MN_MOST_EVIDENCE, count);
    double doubles =
        size * (size + 3 * width + 4 + fmin(BLOCK_ROWS, count)) + (3 * width + 6) * evidence + 2 * count;
    return sizeof(double) * doubles + sizeof(float) * evidence * size;
}
