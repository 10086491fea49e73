/* MNPCA (Virta and Artemiou, Theorem 2). docs/method.md has the notation. */
#include <string.h>

#include "lib/core/random.h"
#include "lib/linalg/products.h"
#include "lib/methods/kernel.h"
#include "lib/methods/moments.h"

static size_t rank_of(const mnpca_options *options, size_t rows, size_t cols) {
    return mn_min(mn_option_size(options, MNPCA_RANK, 0), mn_min(rows, cols));
}

static mnpca_status check(const mnpca_options *options, size_t rows, size_t cols, mnpca_error *error) {
    const mnpca_option ranks[] = {MNPCA_RANK, MNPCA_BASIS_RANK};
    for (int i = 0; i < 2; i++) {
        size_t rank = mn_option_size(options, ranks[i], 0);
        if (mn_given(options, ranks[i]) && rank > mn_min(rows, cols))
            return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", mn_option_name(ranks[i]),
                           "%s is %zu, expected at most %zu for matrices of %zu x %zu",
                           mn_option_name(ranks[i]), rank, mn_min(rows, cols), rows, cols);
    }
    for (int side = 0; side < 2; side++)
        MN_TRY(mn_choose_kernel_form(options, side, &(mn_kernel_map){0}, error));
    return MNPCA_OK;
}

static double fit_bytes(const mnpca_options *options, const mn_workload *work) {
    size_t rank = rank_of(options, work->rows, work->cols);
    size_t basis_rank = mn_option_size(options, MNPCA_BASIS_RANK, 0), deepest = mn_max(rank, basis_rank);
    size_t size = mn_min(work->count * basis_rank, mn_option_size(options, MNPCA_MAX_BASIS, 0));
    double q = (double)size, lengths = (double)(work->rows + work->cols);
    double triplets = (double)work->count * (double)deepest * (lengths + 2);
    double bases = 2 * (q + MN_TILE) * lengths, roots = 2 * q * q;
    double kept = 2 * q * fmin(q, sqrt((double)mn_feature_bound(options, work)) + MN_SCREE_EXTRA);
    return 8 * (triplets + bases + roots + 4 * kept) + mn_moment_bytes(work, size, rank) +
           (double)work->threads * mn_decompose_bytes(work->rows, work->cols, deepest);
}

static void kernel_rows(const mnpca_model *model, int side, const double *vectors, size_t count, double *out,
                        size_t stride) {
    mn_simd()->kernel_rows(&model->sides[side].map, vectors, count, out, stride);
}

static mnpca_status prepare_side(mnpca_model *model, int side, mnpca_error *error) {
    MN_TRY(mn_choose_kernel_form(&model->options, side, &model->sides[side].map, error));
    return mn_pack_basis(model, side, error);
}

static mnpca_status prepare(mnpca_model *model, mnpca_error *error) {
    MN_TRY(prepare_side(model, MNPCA_LEFT, error));
    return prepare_side(model, MNPCA_RIGHT, error);
}

typedef struct {
    mnpca_model *model;
    size_t count;
    mn_arena arena;
    mn_moments moments;
    mn_triplets triplets;
    mn_whitener whiteners[2];
    size_t *basis_places;
} fit_job;

static mnpca_status choose_basis(fit_job *job, mnpca_error *error) {
    mnpca_model *model = job->model;
    const mn_triplets *triplets = &job->triplets;
    size_t depth = mn_option_size(&model->options, MNPCA_BASIS_RANK, 0), available = 0;
    for (size_t k = 0; k < job->count * depth; k++)
        available += triplets->values[k / depth * triplets->rank + k % depth] > 0;
    if (!available)
        return MN_FAIL(error, MNPCA_BAD_DATA, "zero_matrices", "matrices", "all matrices are zero");
    size_t size = mn_min(available, mn_option_size(&model->options, MNPCA_MAX_BASIS, 0));
    for (int side = 0; side < 2; side++) {
        MN_TRY(mn_check_dims(&model->options, side, size, "basis vectors", error));
        model->sides[side].basis_size = size;
        model->sides[side].basis = mn_doubles(&model->arena, size, triplets->lengths[side]);
    }
    job->basis_places = mn_allocate(&job->arena, job->count * triplets->rank, sizeof(size_t));
    if (model->arena.failed || job->arena.failed)
        return mn_no_memory(error);

    mn_sampler sampler = {(uint64_t)mn_option(&model->options, MNPCA_SEED, 0), size, available};
    for (size_t k = 0, taken = 0; taken < size; k++) {
        if (!(triplets->values[k / depth * triplets->rank + k % depth] > 0) || !mn_sampler_takes(&sampler))
            continue;
        for (int side = 0; side < 2; side++) {
            size_t length = triplets->lengths[side];
            const double *vector = mn_singular_vector(triplets, side, k / depth, k % depth);
            mn_add_scaled(model->sides[side].basis + taken * length, mn_sign_of(vector, length, NULL, 0),
                          vector, length);
        }
        job->basis_places[k / depth * triplets->rank + k % depth] = ++taken;
    }
    return MNPCA_OK;
}

/* ||G||_F / q for the Gram matrix G of the basis. G = B B' and B'B have the same norm, so take the smaller.
 */
static mnpca_status default_bandwidth(const mn_side *side, double *sigma2, mnpca_error *error) {
    bool by_columns = side->length < side->basis_size;
    size_t count = mn_min(side->length, side->basis_size), length = mn_max(side->length, side->basis_size);
    mn_arena arena = {0};
    double *transposed = mn_doubles(&arena, by_columns ? count : 0, length);
    double *gram = mn_doubles(&arena, count, count);
    mnpca_status status = arena.failed ? mn_no_memory(error) : MNPCA_OK;
    if (status == MNPCA_OK) {
        if (by_columns)
            mn_transpose(side->basis, length, count, transposed);
        const double *rows = by_columns ? transposed : side->basis;
        mn_simd()->dots(rows, count, length, rows, count, length, length, gram);
        *sigma2 = sqrt(mn_dot(gram, gram, count * count)) / (double)side->basis_size;
    }
    mn_arena_free(&arena);
    return status;
}

static mnpca_status factor_kernel(const mn_run *run, void *state, size_t side) {
    fit_job *job = state;
    const mn_side *own = &job->model->sides[side];
    mn_whitener *whitener = &job->whiteners[side];
    kernel_rows(job->model, (int)side, own->basis, own->basis_size, whitener->root, own->basis_size);
    return mn_whitener_factor(run, whitener, mn_option(&job->model->options, MNPCA_EPSILON, 0));
}

static mnpca_status build_kernels(const mn_run *run, fit_job *job) {
    mnpca_model *model = job->model;
    MN_TRY(choose_basis(job, run->error));
    if (!mn_given(&model->options, MNPCA_SIGMA2)) {
        double sigma2[2] = {0};
        for (int side = 0; side < 2; side++)
            MN_TRY(default_bandwidth(&model->sides[side], &sigma2[side], run->error));
        mn_put(&model->options, MNPCA_SIGMA2, sigma2[0], sigma2[1]);
    }
    MN_TRY(prepare(model, run->error));
    size_t size = model->sides[0].basis_size;
    for (int side = 0; side < 2; side++)
        job->whiteners[side] = (mn_whitener){.size = size, .root = mn_doubles(&job->arena, size, size)};
    return job->arena.failed ? mn_no_memory(run->error) : mn_parallel(run, 2, factor_kernel, job);
}

static mnpca_status keep_side(fit_job *job, int side, double scale, mnpca_error *error) {
    const mn_spectrum *spectra = job->moments.spectra;
    mn_side *own = &job->model->sides[side];
    MN_TRY(mn_keep_spectrum(job->model, side, &spectra[side], scale, error));
    own->ridge = job->whiteners[side].ridge;
    mn_fold_root(&job->whiteners[side], spectra[side].vectors, own->dims, own->coefficients);
    size_t width = spectra[MNPCA_RIGHT].dims;
    for (size_t i = 0; i < spectra[side].live; i++) {
        double *row = own->coefficients + i * own->basis_size;
        double sign = mn_sign_of(row, own->basis_size, own->basis, own->length);
        mn_simd()->scale(row, own->basis_size, sign);
        for (size_t j = 0; j < spectra[!side].dims; j++)
            job->moments.mean[side == MNPCA_LEFT ? i * width + j : j * width + i] *= sign;
    }
    return MNPCA_OK;
}

static mnpca_status keep_mean(const mn_run *run, const mn_sample *sample, fit_job *job, double scale) {
    mnpca_model *model = job->model;
    double *mean = mn_doubles(&model->arena, 1, mn_feature_count(model));
    if (model->arena.failed)
        return mn_no_memory(run->error);
    const mn_sample first = {sample->matrices, 1, sample->picks, &job->triplets, NULL};
    if (job->moments.shifted)
        MN_TRY(mn_project_sample(run, model, &first, mean, NULL));
    mn_add_scaled(mean, 1 / scale, job->moments.mean, mn_feature_count(model));
    model->mean = mean;
    return MNPCA_OK;
}

static mnpca_status run_fit(const mn_run *run, const mn_sample *sample, fit_job *job) {
    mnpca_model *model = job->model;
    size_t rows = model->sides[0].length, cols = model->sides[1].length;
    size_t rank = rank_of(&model->options, rows, cols);
    size_t deepest = mn_max(rank, mn_option_size(&model->options, MNPCA_BASIS_RANK, 0));
    mn_put(&model->options, MNPCA_RANK, (double)rank, (double)rank);
    job->triplets = mn_triplets_new(&job->arena, sample->count, deepest, rows, cols);
    if (job->arena.failed)
        return mn_no_memory(run->error);

    mn_run decomposing = mn_part(run, "svd", 0, 0.1), kernels = mn_part(run, "kernels", 0.1, 0.15);
    mn_run moments = mn_part(run, NULL, 0.15, 1);
    MN_TRY(mn_decompose(&decomposing, sample, &job->triplets));
    double peak = mn_simd()->peak(job->triplets.values, sample->count * deepest);
    if (!isfinite(peak))
        return mn_overflow(run->error);
    char ties[MN_WARNING_SIZE];
    if (mnpca_describe_ties(job->triplets.tied, sample->count, ties, sizeof ties))
        mn_warn(model, "%s", ties);
    MN_TRY(build_kernels(&kernels, job));

    mn_moment_input input = {model, job->whiteners, &job->triplets, sample->count, rank, mn_unit_scale(peak),
                             NULL};
    /* The short cut subtracts the ridge, and so loses digits to a huge one. */
    if (job->whiteners[0].triangular && mn_option(&model->options, MNPCA_EPSILON, 0) <= 10 &&
        4 * model->sides[0].basis_size >= sample->count)
        input.basis_places = job->basis_places;
    MN_TRY(mn_solve_moments(&moments, &input, &job->moments));
    for (int side = 0; side < 2; side++)
        MN_TRY(keep_side(job, side, input.scale, run->error));
    const mn_run end = mn_part(run, "eigenvectors", 1, 1);
    return keep_mean(&end, sample, job, input.scale);
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, mnpca_model *model) {
    fit_job job = {.model = model, .count = sample->count};
    mnpca_status status = run_fit(run, sample, &job);
    mn_arena_free(&job.arena);
    mn_arena_free(&job.moments.arenas[0]);
    mn_arena_free(&job.moments.arenas[1]);
    return status;
}

/* C' k(x) for each of a side's singular vectors, a band at a time so that the kernel rows stay cached. */
static void coordinates(const mn_side *side, const double *vectors, size_t count, double *band,
                        size_t band_rows, double *out) {
    size_t stride = mn_padded(side->basis_size);
    for (size_t first = 0; first < count; first += band_rows) {
        size_t rows = mn_min(band_rows, count - first);
        mn_simd()->kernel_rows(&side->map, vectors + first * side->length, rows, band, stride);
        mn_simd()->dots(band, rows, stride, side->coefficients, side->dims, side->basis_size,
                        side->basis_size, out + first * side->dims);
    }
}

static mnpca_status project(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                            size_t first, size_t count, double *features, bool *tied) {
    const mn_side *left = &model->sides[MNPCA_LEFT], *right = &model->sides[MNPCA_RIGHT];
    size_t rank = rank_of(&model->options, left->length, right->length), rows = count * rank;
    size_t band_rows = mn_min(rows, 16);
    mn_arena arena = {0};
    mn_triplets triplets = mn_triplets_new(&arena, count, rank, left->length, right->length);
    double *band = mn_doubles(&arena, band_rows, mn_padded(mn_max(left->basis_size, right->basis_size)));
    double *a = mn_doubles(&arena, rows, left->dims), *b = mn_doubles(&arena, rows, right->dims);
    mnpca_status status =
        arena.failed ? mn_no_memory(run->error) : mn_decompose_range(run, sample, first, count, &triplets);
    if (status == MNPCA_OK) {
        coordinates(left, triplets.vectors[MNPCA_LEFT], rows, band, band_rows, a);
        coordinates(right, triplets.vectors[MNPCA_RIGHT], rows, band, band_rows, b);
        memset(features, 0, count * mn_feature_count(model) * sizeof(double));
        for (size_t row = 0; row < rows; row++) {
            double *feature = features + row / rank * mn_feature_count(model);
            for (size_t i = 0; i < left->dims; i++)
                for (size_t j = 0; j < right->dims; j++)
                    *feature++ += triplets.values[row] * (a[row * left->dims + i] * b[row * right->dims + j]);
        }
        if (tied)
            memcpy(tied, triplets.tied, count * sizeof *tied);
    }
    mn_arena_free(&arena);
    return status;
}

const mn_method mn_mnpca = {
    .name = "mnpca",
    .options = MN_COMMON_OPTIONS | MN_KERNEL_OPTIONS | MN_BIT(MNPCA_PARITY) | MN_BIT(MNPCA_RANK) |
               MN_BIT(MNPCA_BASIS_RANK) | MN_BIT(MNPCA_EPSILON),
    .sides = {MN_SIDE_KERNEL, MN_SIDE_KERNEL},
    .nested = true,
    .check = check,
    .fit_bytes = fit_bytes,
    .fit = fit,
    .prepare = prepare,
    .project = project,
    .kernel_rows = kernel_rows,
};
