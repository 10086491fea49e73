#include "lib/methods/moments.h"

#include <float.h>
#include <string.h>

#include "lib/linalg/products.h"
#include "lib/methods/factors.h"

enum { BLOCK_ROWS = 2048, KEPT_FROM_SIZE = 768, KEPT_ROWS_PER_VECTOR = 4 };

/* If the variance is below this share of the mean square, centring afterwards has cost too many digits. */
#define CANCELLATION 1e-4

double mn_moment_bytes(const mn_workload *work, size_t basis_size, size_t rank) {
    double size = (double)basis_size, rows = 2.0 * (double)work->count * (double)rank;
    double block = fmin(rows, fmax(BLOCK_ROWS + 2.0 * (double)rank, KEPT_ROWS_PER_VECTOR * size));
    /* Three factors, the two moments and the mean, and each side's eigensolver at its largest. */
    double doubles = 3 * block * size + 3 * size * size + 2 * (2 * size * size + 256 * size);
    return 8 * doubles +
           (double)work->threads * mn_factor_task_bytes(basis_size, 2 * rank, mn_max(work->rows, work->cols));
}

/* P = G'G / n - M'M, never formed. */
typedef struct {
    const mn_factors *factors;
    const double *weighted, *mean;
} factored_covariance;

static void apply_factored(void *state, const double *vectors, size_t width, double *images) {
    const factored_covariance *p = state;
    size_t size = p->factors->size, count = p->factors->count;
    memset(images, 0, width * size * sizeof(double));
    mn_add_gram_products(p->weighted, count * p->factors->rank, size, 1 / (double)count, vectors, width,
                         images);
    mn_add_gram_products(p->mean, size, size, -1, vectors, width, images);
}

typedef struct {
    const mn_moment_input *input;
    mn_arena arena;
    mn_factors factors;
    bool kept; /* the factors of all samples stay in memory, in place of the second moments */
    double *mean, *squares[2];
    double bulk; /* the mean squared norm of the F_i */
    factored_covariance factored[2];
    mn_covariance covariances[2];
    mn_moments *result;
} moment_job;

static mnpca_status accumulate(const mn_run *run, moment_job *job, size_t block) {
    mn_factors *factors = &job->factors;
    size_t count = job->input->count;
    double share = 1 / (double)count;
    const mn_product sums[] = {{factors->weighted[0], factors->right_basis, job->mean, share, false},
                               {factors->weighted[0], factors->weighted[0], job->squares[0], share, false},
                               {factors->weighted[1], factors->weighted[1], job->squares[1], share, false}};
    for (factors->first = 0; factors->first < count; factors->first += block) {
        factors->count = mn_min(block, count - factors->first);
        size_t rows = factors->count * factors->rank;
        mn_run whole = mn_part(run, NULL, (double)factors->first * share,
                               (double)(factors->first + factors->count) * share);
        mn_run factoring = mn_part(&whole, NULL, 0, 0.4), summing = mn_part(&whole, NULL, 0.4, 1);
        MN_TRY(mn_compute_factors(&factoring, factors));
        MN_TRY(mn_accumulate_products(&summing, sums, job->kept ? 1 : 3, factors->size, rows));
        if (job->kept)
            job->bulk = mn_dot(factors->weighted[0], factors->weighted[0], rows * factors->size) * share;
    }
    return MNPCA_OK;
}

static mnpca_status centre(const mn_run *run, moment_job *job) {
    size_t size = job->factors.size;
    if (job->kept) {
        mn_transpose(job->mean, size, size, job->squares[0]);
    } else {
        job->bulk = mn_trace(job->squares[0], size);
        const mn_product outer[] = {{job->mean, job->mean, job->squares[0], -1, true},
                                    {job->mean, job->mean, job->squares[1], -1, false}};
        MN_TRY(mn_accumulate_products(run, outer, 2, size, size));
    }
    double trace = job->bulk - mn_dot(job->mean, job->mean, size * size);
    for (int side = 0; side < 2; side++) {
        job->factored[side] = (factored_covariance){&job->factors, job->factors.weighted[side],
                                                    side == MNPCA_LEFT ? job->squares[0] : job->mean};
        job->covariances[side] = (mn_covariance){.size = size,
                                                 .dense = job->kept ? NULL : job->squares[side],
                                                 .op = {size, apply_factored, &job->factored[side]},
                                                 .trace = trace,
                                                 .bulk = job->bulk,
                                                 .population = size};
    }
    return MNPCA_OK;
}

static mnpca_status build_covariances(const mn_run *run, moment_job *job, bool shifted) {
    const mn_moment_input *input = job->input;
    size_t size = input->model->sides[0].basis_size, rank = shifted ? 2 * input->rank : input->rank;
    job->kept = size >= KEPT_FROM_SIZE && input->count * rank <= KEPT_ROWS_PER_VECTOR * size;
    for (int side = 0; side < 2; side++)
        job->kept &= mn_option_size(&input->model->options, MNPCA_DIMS, side) <= size / 64;
    size_t block = job->kept ? input->count : mn_min(input->count, mn_pieces(BLOCK_ROWS, rank));

    mn_arena *arena = &job->arena;
    mn_arena_free(arena);
    job->factors = (mn_factors){
        .input = input,
        .rank = rank,
        .size = size,
        .weighted = {mn_doubles(arena, block * rank, size), mn_doubles(arena, block * rank, size)},
        .right_basis = mn_doubles(arena, block * rank, size)};
    job->mean = mn_doubles(arena, size, size);
    job->squares[0] = mn_doubles(arena, size, size);
    job->squares[1] = mn_doubles(arena, job->kept ? 0 : size, size);
    if (arena->failed)
        return mn_no_memory(run->error);
    mn_run summing = mn_part(run, NULL, 0, 0.98), centring = mn_part(run, NULL, 0.98, 1);
    MN_TRY(accumulate(&summing, job, block));
    return centre(&centring, job);
}

static mnpca_status solve_side(const mn_run *run, void *state, size_t side) {
    moment_job *job = state;
    size_t dims = mn_option_size(&job->input->model->options, MNPCA_DIMS, (int)side);
    return mn_solve_spectrum(run, &job->covariances[side], dims, &job->result->arenas[side],
                             &job->result->spectra[side]);
}

static mnpca_status project_mean(moment_job *job, mnpca_error *error) {
    mn_moments *result = job->result;
    const mn_spectrum *left = &result->spectra[MNPCA_LEFT], *right = &result->spectra[MNPCA_RIGHT];
    size_t size = job->factors.size;
    double *half = mn_doubles(&job->arena, right->dims, size);
    result->mean = mn_doubles(&result->arenas[0], left->dims, right->dims);
    if (job->arena.failed || result->arenas[0].failed)
        return mn_no_memory(error);
    mn_simd()->dots(right->vectors, right->dims, size, job->mean, size, size, size, half);
    mn_simd()->dots(left->vectors, left->dims, size, half, right->dims, size, size, result->mean);
    return MNPCA_OK;
}

static mnpca_status solve(const mn_run *run, moment_job *job) {
    mn_run moments = mn_part(run, "moments", 0, 0.9), solving = mn_part(run, "eigenvectors", 0.9, 1);
    MN_TRY(build_covariances(&moments, job, false));
    double bulk = job->bulk;
    /* The covariance of F_i - F_0 is the same, and has no large mean to cancel. */
    job->result->shifted = job->covariances[0].trace < CANCELLATION * bulk;
    if (job->result->shifted)
        MN_TRY(build_covariances(&moments, job, true));
    for (int side = 0; side < 2; side++)
        job->covariances[side].floor = 1e4 * DBL_EPSILON * DBL_EPSILON * bulk;
    MN_TRY(mn_parallel(&solving, 2, solve_side, job));
    return project_mean(job, run->error);
}

mnpca_status mn_solve_moments(const mn_run *run, const mn_moment_input *input, mn_moments *moments) {
    moment_job job = {.input = input, .result = moments};
    mnpca_status status = solve(run, &job);
    mn_arena_free(&job.arena);
    return status;
}
