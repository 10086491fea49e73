/* The views that MNPCA gives, all from one SVD: the features of an odd and an even model, and each side's
 * root x (sum of value x k(vector)) under the even kernel, which is MNPCA with a constant kernel on the
 * other. */
#include <string.h>

#include "lib/linalg/svd.h"
#include "lib/linalg/whitener.h"
#include "lib/sided/sided.h"
#include "lib/views/view.h"

enum { RANK = 4, BASIS_RANK = 2, BASIS = 256, DIMS = 16 };
/* The parts: one for each parity, and then one for each side. */
enum { SIDE_PARTS = 2 };

/* Far below the paper's 0.2: a view should keep fine detail, and the discriminant has a ridge of its own. */
#define EPSILON 1e-4

static const char *const parity_names[2] = {"odd", "even"};

typedef struct {
    mnpca_model *models[2]; /* by parity; NULL where not needed */
    double *roots[2];       /* by side, likewise: basis x basis */
} singular_views;

static bool needs_root(const mn_lens *lens, int side) {
    return lens->parts & MN_BIT(SIDE_PARTS + side);
}

static bool needs_parity(const mn_lens *lens, int parity) {
    if (parity == MNPCA_EVEN && (needs_root(lens, MNPCA_LEFT) || needs_root(lens, MNPCA_RIGHT)))
        return true;
    return lens->parts & MN_BIT(parity);
}

static size_t rank_for(const size_t shape[2]) {
    return mn_min(RANK, mn_min(shape[0], shape[1]));
}

static mnpca_options options_for(size_t rank, int parity, size_t dims) {
    mnpca_options options = {0};
    mn_put_both(&options, MNPCA_PARITY, parity);
    mn_put_both(&options, MNPCA_RANK, (double)rank);
    mn_put_both(&options, MNPCA_BASIS_RANK, (double)mn_min(BASIS_RANK, rank));
    mn_put_both(&options, MNPCA_MAX_BASIS, BASIS);
    mn_put_both(&options, MNPCA_EPSILON, EPSILON);
    mn_put_both(&options, MNPCA_DIMS, (double)dims);
    return options;
}

/* Leaves the model NULL if every matrix is zero. */
static mnpca_status fit_model(const mn_run *run, const mn_sample *sample, int parity, double seed,
                              mnpca_model **model) {
    size_t rank = sample->cached->rank, vectors = 0;
    for (size_t i = 0; i < sample->count; i++)
        for (size_t j = 0; j < mn_min(BASIS_RANK, rank); j++)
            vectors += mn_cached_triplets(sample, i).values[j] > 0;
    if (!vectors)
        return MNPCA_OK;
    mnpca_options options = options_for(rank, parity, mn_min(DIMS, vectors));
    mn_put_both(&options, MNPCA_SEED, seed);
    return mn_fit_sample(run, sample, &options, NULL, model);
}

static size_t basis_size(const mnpca_model *model, int side) {
    return mn_side_of(model, side)->basis_size;
}

static mnpca_status fit_root(const mn_run *run, mnpca_model *even, int side, double **root) {
    size_t size = basis_size(even, side);
    mn_whitener whitener = {.size = size, .root = mn_doubles(&even->arena, size, size)};
    if (!whitener.root)
        return mn_no_memory(run->error);
    MN_TRY(mn_kernel_within_basis(run, even, side, whitener.root));
    MN_TRY(mn_whitener_factor_ridged(run, &whitener, mn_side_of(even, side)->ridge));
    for (size_t row = 0; row < size; row++)
        memset(whitener.root + row * size + row + 1, 0, (size - row - 1) * sizeof(double));
    *root = whitener.root;
    return MNPCA_OK;
}

typedef struct {
    const mn_lens *lens;
    mn_sample decomposed;
    double seed;
    singular_views *own;
} fit_job;

static mnpca_status parity_task(const mn_run *run, void *state, size_t index) {
    const fit_job *job = state;
    const mn_run fitting = mn_part(run, NULL, 0, 0.9), rooting = mn_part(run, NULL, 0.9, 1);
    int parity = (int)index;
    mnpca_model **model = &job->own->models[parity];
    if (needs_parity(job->lens, parity))
        MN_TRY(fit_model(&fitting, &job->decomposed, parity, job->seed, model));
    for (int side = 0; side < 2 && parity == MNPCA_EVEN && *model; side++)
        if (needs_root(job->lens, side))
            MN_TRY(fit_root(&rooting, *model, side, &job->own->roots[side]));
    return MNPCA_OK;
}

static mnpca_status fit_parities(const mn_run *run, fit_job *job, mn_arena *scratch) {
    const size_t *shape = job->lens->frame->coarse;
    const mn_triplets triplets =
        mn_triplets_new(scratch, job->decomposed.count, rank_for(shape), shape[0], shape[1]);
    if (scratch->failed || !job->own)
        return mn_no_memory(run->error);
    const mn_run decomposing = mn_part(run, NULL, 0, 0.3), fitting = mn_part(run, NULL, 0.3, 1);
    MN_TRY(mn_decompose(&decomposing, &job->decomposed, &triplets));
    fit_job cached = *job;
    cached.decomposed.cached = &triplets;
    return mn_parallel(&fitting, 2, parity_task, &cached);
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                        mn_lens *lens) {
    mn_averaging room;
    fit_job job = {.lens = lens,
                   .decomposed = mn_averaged(lens->frame, sample, &room),
                   .seed = (double)seed,
                   .own = mn_allocate(arena, 1, sizeof *job.own)};
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = fit_parities(run, &job, &scratch);
    mn_arena_free(&scratch);
    for (int parity = 0; parity < 2 && job.own; parity++)
        if (job.own->models[parity]) {
            mn_arena_bequeath(&job.own->models[parity]->arena, arena);
            lens->state = job.own;
        }
    return status;
}

static size_t view_size(const mn_lens *lens, size_t part) {
    const singular_views *own = lens->state;
    if (part < SIDE_PARTS)
        return own ? mn_feature_count(own->models[part]) : (size_t)DIMS * DIMS;
    return own ? basis_size(own->models[MNPCA_EVEN], (int)part - SIDE_PARTS) : BASIS;
}

static mn_view_cost cost(const mn_lens *lens, size_t count, size_t threads) {
    const size_t *shape = lens->frame->coarse;
    size_t rank = rank_for(shape), basis = mn_min(BASIS, BASIS_RANK * count);
    const mnpca_options options = options_for(rank, MNPCA_ODD, DIMS);
    const mn_workload work = {
        .count = mn_max(2, count), .rows = shape[0], .cols = shape[1], .threads = 1, .worst_case = true};
    const mnpca_estimate model = mn_method_of(&options)->estimate(&options, &work);
    double triplets = mn_triplets_bytes(count, rank, shape[0], shape[1]);
    double decomposing = mn_decompose_bytes(shape[0], shape[1], rank, true);
    double per_part = (double)rank * mn_kernel_row_flops(BASIS, shape[0] + shape[1] + DIMS);
    return (mn_view_cost){
        .flops = mn_decompose_flops(shape[0], shape[1], true) + __builtin_popcount(lens->parts) * per_part,
        .batch_bytes = 2 * triplets + sizeof(double) * (double)((count + MN_TILE) * BASIS) + decomposing,
        .fitting_bytes =
            triplets + fmax((double)threads * decomposing, (double)mn_min(2, threads) * model.peak_bytes),
        .state_bytes =
            2 * (model.model_bytes + (double)(basis * basis * sizeof(double) + sizeof(mnpca_model)))};
}

static mnpca_status one_sided_view(const mn_run *run, const singular_views *own, int side,
                                   const mn_triplets *triplets, size_t count, double *out) {
    const mn_side *even = mn_side_of(own->models[MNPCA_EVEN], side);
    size_t size = even->basis_size, rank = triplets->rank;
    mn_arena arena = mn_arena_new(run);
    double *rows = mn_doubles(&arena, rank + count, size);
    if (!rows)
        return mn_no_memory(run->error);
    double *sums = rows + rank * size;
    for (size_t i = 0; i < count; i++) {
        mn_simd()->kernel_rows(&even->map, mn_singular_vector(triplets, side, i, 0), rank, rows, size);
        mn_simd()->combine(rows, rank, triplets->values + i * rank, 1, size, sums + i * size);
    }
    mn_simd()->dots(sums, count, size, own->roots[side], size, size, size, out);
    mn_arena_free(&arena);
    return MNPCA_OK;
}

static mnpca_status compute_views(const mn_run *run, const singular_views *own, const mn_sample *decomposed,
                                  double *const out[]) {
    for (int parity = 0; parity < 2; parity++) {
        const mnpca_model *model = own->models[parity];
        const mn_outputs features = {.features = out[parity]};
        if (features.features)
            MN_TRY(model->method->project(run, model, decomposed, 0, decomposed->count, &features));
    }
    for (int side = 0; side < 2; side++)
        if (out[SIDE_PARTS + side])
            MN_TRY(one_sided_view(run, own, side, decomposed->cached, decomposed->count,
                                  out[SIDE_PARTS + side]));
    return MNPCA_OK;
}

static mnpca_status apply(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch) {
    const size_t *shape = lens->frame->coarse, count = batch->count;
    mn_averaging room;
    const mn_sample coarse = mn_averaged(lens->frame, batch->sample, &room);
    mn_arena arena = mn_arena_new(run);
    const mn_triplets triplets = mn_triplets_new(&arena, count, rank_for(shape), shape[0], shape[1]);
    mnpca_status status = arena.failed ? mn_no_memory(run->error)
                                       : mn_decompose_range(run, &coarse, batch->first, count, &triplets);
    if (status == MNPCA_OK)
        status =
            compute_views(run, lens->state, &(mn_sample){.count = count, .cached = &triplets}, batch->out);
    if (status == MNPCA_OK && batch->tied)
        memcpy(batch->tied, triplets.tied, count * sizeof *batch->tied);
    mn_arena_free(&arena);
    return status;
}

/* Of its options, only the bandwidths are not fixed by the shape. */
static void walk_model(mn_stream *stream, int parity, const size_t shape[2], mnpca_model **place) {
    if (mn_is_reading(stream))
        *place = mn_make_structure(stream, sizeof **place);
    mnpca_model *model = *place;
    if (!model)
        return;
    if (mn_is_reading(stream)) {
        model->options = options_for(rank_for(shape), parity, 1);
        model->options.given |= MN_BIT(MNPCA_SIGMA2);
        model->method = mn_method_of(&model->options);
    }
    for (int side = 0; side < 2; side++)
        mn_walk_real(stream, &model->options.values[MNPCA_SIGMA2][side]);
    model->method->walk(stream, model);
    mn_require(stream, model->prepared[0] == shape[0] && model->prepared[1] == shape[1],
               "a view is for another shape");
    const mn_workload work = {.count = INT32_MAX, .rows = shape[0], .cols = shape[1]};
    if (mn_is_reading(stream))
        mn_require(stream, model->method->check(&model->options, &work, NULL) == MNPCA_OK,
                   "a bandwidth is out of range");
}

static void walk(mn_stream *stream, mn_lens *lens) {
    if (mn_is_reading(stream))
        lens->state = mn_make_structure(stream, sizeof(singular_views));
    singular_views *own = lens->state;
    if (!own)
        return;
    for (int parity = 0; parity < 2; parity++)
        if (needs_parity(lens, parity))
            walk_model(stream, parity, lens->frame->coarse, &own->models[parity]);
    for (int side = 0; side < 2 && mn_is_sound(stream); side++) {
        if (!needs_root(lens, side))
            continue;
        size_t size = basis_size(own->models[MNPCA_EVEN], side);
        mn_walk_array(stream, &own->roots[side], size, size);
    }
}

static mnpca_status restore(const mn_lens *lens, mnpca_error *error) {
    const singular_views *own = lens->state;
    for (int parity = 0; parity < 2; parity++)
        if (own->models[parity])
            MN_TRY(own->models[parity]->method->restore(own->models[parity], error));
    return MNPCA_OK;
}

static void show(mn_listing *listing, const mn_lens *lens) {
    const singular_views *own = lens->state;
    for (int parity = 0; parity < 2; parity++) {
        const mnpca_model *model = own->models[parity];
        if (!model)
            continue;
        mn_show_mark(listing, parity_names[parity], MNPCA_OBJECT);
        mn_show_count(listing, "rank", mn_option_size(&model->options, MNPCA_RANK, 0));
        mn_show_reals(listing, "sigma2", model->options.values[MNPCA_SIGMA2], 2);
        model->method->describe(listing, model);
        for (int side = 0; side < 2 && parity == MNPCA_EVEN; side++)
            mn_show_matrix(listing, side == MNPCA_LEFT ? "left_root" : "right_root", own->roots[side],
                           basis_size(model, side), basis_size(model, side));
        mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    }
}

const mn_view_family mn_singular_views = {.rounding = MN_DOUBLE_ROUNDING,
                                          .size = view_size,
                                          .cost = cost,
                                          .fit = fit,
                                          .apply = apply,
                                          .walk = walk,
                                          .restore = restore,
                                          .show = show};
