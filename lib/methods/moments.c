#include "lib/methods/moments.h"

#include <float.h>
#include <stdatomic.h>
#include <string.h>

#include "lib/linalg/products.h"
#include "lib/methods/factors.h"

enum {
    BLOCK_ROWS = 2048,
    KEPT_FROM_SIZE = 768,
    KEPT_ROWS_PER_VECTOR = 4,
    MOST_STREAMS = 12,
    STREAM_BLOCK_ROWS = 256
};

/* If the variance is below this share of the mean square, centring afterwards has cost too many digits. */
#define CANCELLATION 1e-4

/* Many samples on a small basis are split into streams, each summed on one thread from blocks that stay
 * in its cache. Otherwise one stream shares each block among the threads. */
static size_t count_streams(size_t rows, size_t size) {
    size_t affordable = (size_t)MOST_STREAMS * 512 * 512 / (size * size);
    size_t streams = mn_min(mn_min(MOST_STREAMS, affordable), rows / BLOCK_ROWS);
    return streams >= 4 ? streams : 1;
}

static bool may_keep_factors(size_t rows, size_t size) {
    return size >= KEPT_FROM_SIZE && rows <= KEPT_ROWS_PER_VECTOR * size;
}

double mn_moment_bytes(const mn_workload *work, size_t basis_size, size_t rank) {
    double size = (double)basis_size, rows = (double)work->count * (double)rank;
    /* A shifted pass has twice the rows. */
    double block = fmin(2 * rows, BLOCK_ROWS + 2.0 * (double)rank);
    if (may_keep_factors(work->count * rank, basis_size))
        block = fmax(block, rows);
    double streams = (double)count_streams(2 * work->count * rank, basis_size);
    if (streams > 1)
        block = fmax(block, streams * (STREAM_BLOCK_ROWS + 2.0 * (double)rank));
    /* Three factors, three sums a stream, and each side's eigensolver at its largest. */
    double doubles = 3 * block * size + 3 * streams * size * size + 2 * (2 * size * size + 256 * size);
    return 8 * doubles +
           (double)work->threads * mn_factor_task_bytes(2 * rank, mn_max(work->rows, work->cols));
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
    mn_arena arena;
    size_t first, end; /* its samples */
    mn_factors factors;
    double *mean, *squares[2];
} stream;

typedef struct {
    const mn_moment_input *input;
    const mn_run *summing;
    size_t rank, size, block;
    bool kept; /* the factors of all samples stay in memory, in place of the second moments */
    stream streams[MOST_STREAMS]; /* the first ends up with the sums of all */
    atomic_size_t summed;
    double bulk; /* the mean squared norm of the F_i */
    factored_covariance factored[2];
    mn_covariance covariances[2];
    mn_moments *result;
} moment_job;

static mnpca_status accumulate(const mn_run *run, void *state, size_t index) {
    moment_job *job = state;
    stream *own = &job->streams[index];
    mn_arena *arena = &own->arena;
    size_t size = job->size, rows = job->block * job->rank;
    mn_factors *factors = &own->factors;
    /* In one piece, which is large enough for huge pages. */
    own->mean = mn_doubles(arena, (job->kept ? 2 : 3) * size + 3 * rows, size);
    if (arena->failed)
        return mn_no_memory(run->error);
    own->squares[0] = own->mean + size * size;
    own->squares[1] = job->kept ? NULL : own->squares[0] + size * size;
    double *block = own->squares[!job->kept] + size * size;
    *factors = (mn_factors){.input = job->input,
                            .rank = job->rank,
                            .size = size,
                            .weighted = {block, block + rows * size},
                            .right_basis = block + 2 * rows * size};

    double share = 1 / (double)job->input->count;
    const mn_product sums[] = {{factors->weighted[0], factors->right_basis, own->mean, share, false},
                               {factors->weighted[0], factors->weighted[0], own->squares[0], share, false},
                               {factors->weighted[1], factors->weighted[1], own->squares[1], share, false}};
    /* Progress is that of all streams together. */
    mn_run overall = *run;
    overall.from = job->summing->from;
    overall.to = job->summing->to;
    for (factors->first = own->first; factors->first < own->end; factors->first += job->block) {
        factors->count = mn_min(job->block, own->end - factors->first);
        double before = (double)atomic_fetch_add(&job->summed, factors->count) * share;
        mn_run whole = mn_part(&overall, NULL, before, before + (double)factors->count * share);
        mn_run factoring = mn_part(&whole, NULL, 0, 0.4), summing = mn_part(&whole, NULL, 0.4, 1);
        MN_TRY(mn_compute_factors(&factoring, factors));
        MN_TRY(mn_accumulate_products(&summing, sums, job->kept ? 1 : 3, size, factors->count * job->rank));
    }
    return MNPCA_OK;
}

static mnpca_status accumulate_streams(const mn_run *run, moment_job *job) {
    size_t count = job->input->count, cells = job->size * job->size;
    size_t streams = job->kept ? 1 : count_streams(count * job->rank, job->size);
    job->block =
        job->kept ? count : mn_min(count, mn_pieces(streams > 1 ? STREAM_BLOCK_ROWS : BLOCK_ROWS, job->rank));
    job->summing = run;
    job->summed = 0;
    /* Each stream is shorter than the last, so that the threads finish together. */
    for (size_t i = 0; i < streams; i++) {
        size_t left = streams - 1 - i;
        job->streams[i].first = i ? job->streams[i - 1].end : 0;
        job->streams[i].end = count - count * left * (left + 1) / (streams * (streams + 1));
    }
    const mn_run start = mn_part(run, NULL, 0, 0);
    MN_TRY(streams > 1 ? mn_parallel(&start, streams, accumulate, job) : accumulate(run, job, 0));
    for (stream *total = job->streams, *other = total + 1; other < total + streams; other++) {
        mn_add_scaled(total->mean, 1, other->mean, cells);
        for (int side = 0; side < 2; side++)
            mn_add_scaled(total->squares[side], 1, other->squares[side], cells);
        mn_arena_free(&other->arena);
    }
    return MNPCA_OK;
}

static mnpca_status centre(const mn_run *run, moment_job *job) {
    const stream *total = job->streams;
    size_t size = job->size, count = job->input->count;
    if (job->kept) {
        const double *weighted = total->factors.weighted[0];
        job->bulk = mn_dot(weighted, weighted, count * job->rank * size) / (double)count;
        mn_transpose(total->mean, size, size, total->squares[0]);
    } else {
        job->bulk = mn_trace(total->squares[0], size);
        const mn_product outer[] = {{total->mean, total->mean, total->squares[0], -1, true},
                                    {total->mean, total->mean, total->squares[1], -1, false}};
        MN_TRY(mn_accumulate_products(run, outer, 2, size, size));
    }
    double trace = job->bulk - mn_dot(total->mean, total->mean, size * size);
    for (int side = 0; side < 2; side++) {
        job->factored[side] = (factored_covariance){&total->factors, total->factors.weighted[side],
                                                    side == MNPCA_LEFT ? total->squares[0] : total->mean};
        job->covariances[side] = (mn_covariance){.size = size,
                                                 .dense = job->kept ? NULL : total->squares[side],
                                                 .op = {size, apply_factored, &job->factored[side]},
                                                 .trace = trace,
                                                 .bulk = job->bulk,
                                                 .population = size};
    }
    return MNPCA_OK;
}

static mnpca_status build_covariances(const mn_run *run, moment_job *job, bool shifted) {
    const mn_moment_input *input = job->input;
    job->size = input->model->sides[0].basis_size;
    job->rank = shifted ? 2 * input->rank : input->rank;
    job->kept = !shifted && may_keep_factors(input->count * job->rank, job->size);
    for (int side = 0; side < 2; side++)
        job->kept &= mn_option_size(&input->model->options, MNPCA_DIMS, side) <= job->size / 64;
    mn_arena_free(&job->streams[0].arena);
    mn_run summing = mn_part(run, NULL, 0, 0.98), centring = mn_part(run, NULL, 0.98, 1);
    MN_TRY(accumulate_streams(&summing, job));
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
    size_t size = job->size;
    double *half = mn_doubles(&job->streams[0].arena, right->dims, size);
    result->mean = mn_doubles(&result->arenas[0], left->dims, right->dims);
    if (job->streams[0].arena.failed || result->arenas[0].failed)
        return mn_no_memory(error);
    mn_simd()->dots(right->vectors, right->dims, size, job->streams[0].mean, size, size, size, half);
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
    for (size_t i = 0; i < MOST_STREAMS; i++)
        mn_arena_free(&job.streams[i].arena);
    return status;
}
