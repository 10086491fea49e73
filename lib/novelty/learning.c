/* Learning novelty: pick landmarks, drop the odd ones among them, and score some training matrices, each
 * without the landmarks of its own unit. Losing the landmarks g takes from W k its projection on W's columns
 * g. */
#include <string.h>

#include "lib/core/naming.h"
#include "lib/core/order.h"
#include "lib/core/random.h"
#include "lib/holdout/subsample.h"
#include "lib/linalg/cholesky.h"
#include "lib/linalg/dense.h"
#include "lib/linalg/whitener.h"
#include "lib/novelty/scale.h"

enum {
    MOST_ODDEST = 24,
    MOST_BYTES = 7 << 20, /* of all terms' roots */
    MOST_LANDMARKS = 600,
    MOST_TESTS = 600,
    ENOUGH_TESTS = 200,
    ROWS_PER_TASK = 48,
    TEST_SEED = 4 /* added to the fit's */
};

/* A surveyed matrix shaped the views and their axes, so it looks a little less odd than a new one. */
#define SURVEYED_WEIGHT 1e-9

/* Some training matrices, with their mn_term_values. */
typedef struct {
    mn_sample sample;
    const int32_t *as_landmarks; /* their places among the kernel's; NULL if some have none */
    float *values;
    mn_novelty_table table;
} scored;

typedef struct {
    const mn_kernel *kernel;
    mn_arena arena;
    mn_landmark_picks candidates;
    scored landmarks;         /* the candidates' matrices */
    size_t *kept, kept_count; /* of the candidates */
    scored tests;
    scored *rows;        /* those being worked on */
    mn_novelty *novelty; /* gets the roots, once it is set */
} learner;

static size_t most_landmarks(size_t terms) {
    size_t affordable = (size_t)sqrt((double)MOST_BYTES / (double)(sizeof(float) * terms));
    return mn_min(MOST_LANDMARKS, affordable);
}

static const float *values_of(const learner *l, const scored *rows, size_t row, size_t term) {
    return rows->values + (row * l->kernel->term_count + term) * (l->candidates.count + 1);
}

static mnpca_status evaluate_task(const mn_run *run, void *state, size_t index) {
    const learner *l = state;
    size_t first = index * ROWS_PER_TASK, count = mn_min(ROWS_PER_TASK, l->rows->sample.count - first);
    return mn_term_values(run, l->kernel, l->candidates, &l->rows->sample, l->rows->as_landmarks, first,
                          count, (float *)values_of(l, l->rows, first, 0));
}

static mnpca_status evaluate(const mn_run *run, learner *l, scored *rows) {
    size_t count = rows->sample.count, terms = l->kernel->term_count;
    rows->values = mn_allocate(&l->arena, count * terms * (l->candidates.count + 1), sizeof(float));
    rows->table = mn_novelty_table_new(&l->arena, count, terms);
    if (l->arena.failed)
        return mn_no_memory(run->error);
    l->rows = rows;
    return mn_parallel(run, mn_pieces(count, ROWS_PER_TASK), evaluate_task, l);
}

/* One term's work. Lengths are the number of kept landmarks. */
typedef struct {
    mn_whitener inverse; /* W, with W'W = A^-1 */
    double *whitened;    /* W k for each row */
    double *a;
    double *columns, *block, *solved; /* of one unit's landmarks */
} term_work;

static size_t landmark_unit(const learner *l, size_t k) {
    return mn_unit_of(&l->landmarks.sample, l->kept[k]);
}

/* Copies W's columns of the landmarks in the unit of `first`, and returns their number; 0 if an earlier one
 * is in it. */
static size_t gather_unit(const learner *l, size_t first, const term_work *w) {
    size_t size = l->kept_count, members = 0;
    for (size_t k = 0; k < size; k++) {
        if (landmark_unit(l, k) != landmark_unit(l, first))
            continue;
        if (k < first)
            return 0;
        for (size_t row = 0; row < size; row++)
            w->columns[members * size + row] = row < k ? 0 : w->inverse.root[row * size + k];
        members++;
    }
    return members;
}

static mnpca_status hold_out_unit(const mn_run *run, const learner *l, size_t first, const term_work *w) {
    size_t size = l->kept_count, members = gather_unit(l, first, w);
    if (!members)
        return MNPCA_OK;
    mn_simd()->dots(w->columns, members, size, w->columns, members, size, size, w->block);
    MN_TRY(mn_cholesky(run, w->block, members));
    for (size_t row = 0; row < l->rows->sample.count; row++) {
        if (mn_unit_of(&l->rows->sample, row) != landmark_unit(l, first))
            continue;
        double *whitened = w->whitened + row * size;
        mn_simd()->dots(w->columns, members, size, whitened, 1, 0, size, w->solved);
        MN_TRY(mn_cholesky_solve(run, w->block, members, w->solved, 1));
        for (size_t k = 0; k < members; k++)
            mn_add_scaled(whitened, -w->solved[k], w->columns + k * size, size);
    }
    return MNPCA_OK;
}

static void copy_kept(const learner *l, const float *values, double *out) {
    for (size_t k = 0; k < l->kept_count; k++)
        out[k] = values[l->kept[k]];
}

/* Also turns what the rows leave unexplained into their excesses. */
static void keep_term(const learner *l, size_t term, const term_work *w) {
    size_t size = l->kept_count, count = l->rows->sample.count;
    mn_fold_root(&w->inverse, w->whitened, count, w->a);
    for (size_t row = 0; row < count; row++)
        l->rows->table.by_term[row * l->kernel->term_count + term] -=
            mn_unexplained_nearby(w->a + row * size, l->novelty->unexplained + term * size, size);
    mn_mirror(w->inverse.root, size);
    mn_simd()->narrow(w->inverse.root, size * size, l->novelty->roots[term]);
}

static mnpca_status score_term(const mn_run *run, const learner *l, size_t term, term_work *w) {
    const mn_run factoring = mn_part(run, NULL, 0, 0.5), ending = mn_part(run, NULL, 1, 1);
    size_t size = l->kept_count, count = l->rows->sample.count, own = l->candidates.count;
    for (size_t k = 0; k < size; k++) {
        const float *values = values_of(l, &l->landmarks, l->kept[k], term);
        copy_kept(l, values, w->inverse.root + k * size);
        w->inverse.root[k * size + k] = values[own];
    }
    MN_TRY(mn_whitener_factor_ridged(&factoring, &w->inverse, MN_NOVELTY_RIDGE));
    for (size_t row = 0; row < count; row++)
        copy_kept(l, values_of(l, l->rows, row, term), w->whitened + row * size);
    mn_whiten(&w->inverse, w->whitened, count, NULL);
    for (size_t k = 0; k < size; k++)
        MN_TRY(hold_out_unit(&ending, l, k, w));
    for (size_t row = 0; row < count; row++) {
        const double *whitened = w->whitened + row * size;
        l->rows->table.by_term[row * l->kernel->term_count + term] = mn_unexplained(
            &l->kernel->terms[term], values_of(l, l->rows, row, term)[own], mn_dot(whitened, whitened, size));
    }
    if (l->novelty)
        keep_term(l, term, w);
    return MNPCA_OK;
}

static mnpca_status term_task(const mn_run *run, void *state, size_t term) {
    const learner *l = state;
    size_t size = l->kept_count, count = l->rows->sample.count;
    mn_arena arena = mn_arena_new(run);
    term_work w = {.inverse = {.size = size, .root = mn_doubles(&arena, size, size)},
                   .whitened = mn_doubles(&arena, count, size),
                   .columns = mn_doubles(&arena, size, size),
                   .block = mn_doubles(&arena, size, size),
                   .a = mn_doubles(&arena, count, size),
                   .solved = mn_doubles(&arena, 1, size)};
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : score_term(run, l, term, &w);
    mn_arena_free(&arena);
    return status;
}

/* Spread through the kernel's landmarks, and not outlying, unless all are. */
static mnpca_status pick_candidates(const mn_run *run, const mn_sample *all, learner *l) {
    size_t wanted = mn_min(all->count, most_landmarks(l->kernel->term_count)), usual = 0, count = 0;
    size_t *matrices = mn_allocate(&l->arena, wanted, sizeof *matrices);
    l->candidates.places = mn_allocate(&l->arena, wanted, sizeof(int32_t));
    l->kept = mn_allocate(&l->arena, wanted, sizeof *l->kept);
    if (l->arena.failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < wanted; i++)
        usual += !mn_is_outlying(all, mn_spread_place(i, wanted, all->count));
    for (size_t i = 0; i < wanted; i++) {
        size_t place = mn_spread_place(i, wanted, all->count);
        if (usual && mn_is_outlying(all, place))
            continue;
        l->candidates.places[count] = (int32_t)place;
        matrices[count] = mn_sample_index(all, place);
        l->kept[count] = count;
        count++;
    }
    l->landmarks.sample = *all;
    l->landmarks.sample.picks = matrices;
    l->landmarks.as_landmarks = l->candidates.places;
    l->landmarks.sample.count = l->candidates.count = l->kept_count = count;
    return MNPCA_OK;
}

static mnpca_status drop_odd_landmarks(const mn_run *run, learner *l) {
    const mn_run evaluating = mn_part(run, NULL, 0, 0.6), scoring = mn_part(run, NULL, 0.6, 1);
    double centres[MN_MOST_VIEWS], spreads[MN_MOST_VIEWS];
    MN_TRY(evaluate(&evaluating, l, &l->landmarks));
    MN_TRY(mn_parallel(&scoring, l->kernel->term_count, term_task, l));
    mn_scale_novelty(&l->landmarks.table, centres, spreads);
    l->kept_count = 0;
    for (size_t k = 0; k < l->candidates.count; k++)
        if (!l->landmarks.table.odd[k])
            l->kept[l->kept_count++] = k;
    return MNPCA_OK;
}

static mnpca_status pick_tests(const mn_run *run, const mn_sample *sample, const mn_sample *surveyed,
                               uint64_t seed, mn_arena *arena, mn_sample *tests) {
    double *weights = mn_doubles(arena, 1, sample->count);
    if (!weights)
        return mn_no_memory(run->error);
    size_t usual = 0, fresh = 0;
    for (size_t i = 0; i < sample->count; i++)
        weights[i] = !mn_is_outlying(sample, i);
    for (size_t i = 0; i < surveyed->count; i++)
        weights[mn_sample_index(surveyed, i)] *= SURVEYED_WEIGHT;
    for (size_t i = 0; i < sample->count; i++) {
        usual += weights[i] > 0;
        fresh += weights[i] == 1;
    }
    size_t wanted = mn_min(MOST_TESTS, fresh >= ENOUGH_TESTS ? fresh : mn_max(1, usual));
    return mn_weighted_subsample(run, sample, weights, wanted, seed + TEST_SEED, arena, tests);
}

static mnpca_status place_tests(const mn_run *run, const mn_sample *sample, const mn_sample *landmarks,
                                learner *l) {
    l->tests.as_landmarks = NULL;
    if (landmarks->count < sample->count)
        return MNPCA_OK;
    int32_t *place_of = mn_allocate(&l->arena, sample->count, sizeof *place_of);
    int32_t *places = mn_allocate(&l->arena, l->tests.sample.count, sizeof *places);
    if (l->arena.failed)
        return mn_no_memory(run->error);
    for (size_t place = 0; place < landmarks->count; place++)
        place_of[mn_sample_index(landmarks, place)] = (int32_t)place;
    for (size_t i = 0; i < l->tests.sample.count; i++)
        places[i] = place_of[mn_sample_index(&l->tests.sample, i)];
    l->tests.as_landmarks = places;
    return MNPCA_OK;
}

static mn_novelty *make_novelty(const learner *l, size_t tests, mn_arena *arena) {
    size_t size = l->kept_count, terms = l->kernel->term_count;
    mn_novelty *own = mn_allocate(arena, 1, sizeof *own);
    if (!own)
        return NULL;
    *own = (mn_novelty){.picks = {size, mn_allocate(arena, size, sizeof(int32_t))},
                        .unexplained = mn_doubles(arena, terms, size),
                        .centres = mn_doubles(arena, 1, terms),
                        .spreads = mn_doubles(arena, 1, terms),
                        .usual = mn_doubles(arena, 1, tests),
                        .oddest = mn_allocate(arena, MOST_ODDEST, sizeof(int32_t)),
                        .oddest_novelty = mn_doubles(arena, 1, MOST_ODDEST)};
    for (size_t term = 0; term < terms; term++)
        own->roots[term] = mn_allocate(arena, size * size, sizeof(float));
    for (size_t k = 0; k < size && !arena->failed; k++) {
        own->picks.places[k] = l->candidates.places[l->kept[k]];
        for (size_t term = 0; term < terms; term++)
            own->unexplained[term * size + k] = l->landmarks.table.by_term[l->kept[k] * terms + term];
    }
    return arena->failed ? NULL : own;
}

/* The odd ones are left out, or nothing new could be rarer than they are. */
static void keep_usual(const mn_run *run, const scored *tests, mnpca_model *model) {
    mn_novelty *own = model->novelty;
    mn_names odd = {0};
    mn_scale_novelty(&tests->table, own->centres, own->spreads);
    for (size_t i = 0; i < tests->sample.count; i++)
        if (tests->table.odd[i])
            mn_add_name(run->context, MNPCA_MATRIX_NAME, mn_sample_index(&tests->sample, i), &odd);
        else
            own->usual[own->usual_count++] = tests->table.novelty[i];
    mn_sort_doubles(own->usual, own->usual_count);
    if (odd.count)
        mn_warn(model,
                "some training matrices are far odder than the rest, so their like will count as novel: %s; "
                "if they are "
                "ordinary, send more like them",
                mn_end_names(&odd));
}

/* It uses up the table's novelty. */
static void keep_oddest(const scored *tests, mn_novelty *own) {
    double *novelty = tests->table.novelty;
    for (; own->oddest_count < mn_min(MOST_ODDEST, tests->sample.count); own->oddest_count++) {
        size_t oddest = 0;
        for (size_t i = 1; i < tests->sample.count; i++)
            oddest = novelty[i] > novelty[oddest] ? i : oddest;
        own->oddest[own->oddest_count] = (int32_t)mn_sample_index(&tests->sample, oddest);
        own->oddest_novelty[own->oddest_count] = novelty[oddest];
        novelty[oddest] = -INFINITY;
    }
}

static mnpca_status learn(const mn_run *run, const mn_sample *sample, const mn_sources *sources, learner *l,
                          mnpca_model *model) {
    const mn_run sifting = mn_part(run, "novelty", 0, 0.5), evaluating = mn_part(run, "novelty", 0.5, 0.8);
    const mn_run scoring = mn_part(run, "novelty", 0.8, 1);
    MN_TRY(pick_candidates(run, &sources->landmarks, l));
    MN_TRY(drop_odd_landmarks(&sifting, l));
    l->tests = l->landmarks;
    if (l->candidates.count < sample->count) {
        uint64_t seed = (uint64_t)mn_option(&model->options, MNPCA_SEED, 0);
        MN_TRY(pick_tests(run, sample, &sources->surveyed, seed, &l->arena, &l->tests.sample));
        MN_TRY(place_tests(run, sample, &sources->landmarks, l));
        MN_TRY(evaluate(&evaluating, l, &l->tests));
    }
    l->rows = &l->tests;
    l->novelty = model->novelty = make_novelty(l, l->tests.sample.count, &model->arena);
    if (!l->novelty)
        return mn_no_memory(run->error);
    MN_TRY(mn_parallel(&scoring, l->kernel->term_count, term_task, l));
    keep_usual(run, &l->tests, model);
    keep_oddest(&l->tests, l->novelty);
    return MNPCA_OK;
}

mnpca_status mn_fit_novelty(const mn_run *run, const mn_sample *sample, const mn_sources *sources,
                            mnpca_model *model) {
    if (!mn_wants_novelty(&model->options))
        return MNPCA_OK;
    learner l = {.kernel = model->kernel, .arena = mn_arena_new(run)};
    mnpca_status status = learn(run, sample, sources, &l, model);
    mn_arena_free(&l.arena);
    return status;
}

void mn_estimate_novelty(const mnpca_options *options, const mn_workload *work, mnpca_estimate *estimate) {
    if (!mn_wants_novelty(options))
        return;
    mn_viewer planned;
    mn_plan_allowed_views(options, work->rows, work->cols, &planned);
    size_t terms = (size_t)__builtin_popcount(planned.views), all = mn_landmark_count(options, work->count);
    double size = (double)mn_min(all, MOST_LANDMARKS), tests = fmin(MOST_TESTS, (double)work->count);
    double roots = fmin(MOST_BYTES, sizeof(float) * (double)terms * size * size);
    double values = sizeof(float) * (double)(terms * mn_min(all, most_landmarks(terms))) * (size + tests) +
                    2 * sizeof(double) * (double)work->count;
    double task =
        fmax(sizeof(double) * size * (3 * size + 2 * tests), mn_kernel_bytes(&planned, ROWS_PER_TASK, all));
    estimate->model_bytes += roots + sizeof(mn_novelty);
    estimate->peak_bytes =
        fmax(estimate->peak_bytes, estimate->model_bytes + values + (double)work->threads * task);
}
