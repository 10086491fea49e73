/* Each matrix gets a few random projections as its signature. Copies are neighbours in the order of those,
 * and are then compared cell by cell. */
#include "lib/holdout/copies.h"

#include <stdlib.h>

#include "lib/core/naming.h"
#include "lib/core/random.h"
#include "lib/model/targets.h"
#include "lib/simd/simd.h"

enum {
    PROJECTIONS = 4,
    MEASURED_MATRICES = 128,
    LEAST_CELLS = 16, /* smaller matrices come close by chance, so they must be equal */
    MOST_NEIGHBOURS = 64,
    MOST_COMPARISONS = 4
};

/* Cells are the same if they differ by this share of how much they vary. That covers half precision. */
#define TOLERANCE 2e-3

typedef struct {
    double projections[PROJECTIONS];
    size_t matrix;
} signature;

typedef struct {
    const mn_sample *sample;
    size_t cells, per_task;
    double tolerance;
    double *centre, *deviations; /* cells each */
    double *directions;          /* PROJECTIONS x cells */
    double *pair;                /* room for two matrices */
    signature *signatures;
} search;

static void read_flat(const search *s, const mn_sample *sample, size_t i, double *out) {
    mn_read_matrix(sample, i, false, out, mn_cols(s->sample));
}

/* Each cell's mean, and its mean distance from that. */
static mnpca_status measure_cells(const mn_run *run, const search *s, const mn_sample *usual) {
    size_t count = mn_min(MEASURED_MATRICES, usual->count);
    for (size_t i = 0; i < count; i++) {
        MN_TRY(mn_report(run, 0));
        read_flat(s, usual, mn_spread_place(i, count, usual->count), s->pair);
        mn_add_scaled(s->centre, 1 / (double)count, s->pair, s->cells);
    }
    for (size_t i = 0; i < count; i++) {
        MN_TRY(mn_report(run, 0));
        read_flat(s, usual, mn_spread_place(i, count, usual->count), s->pair);
        for (size_t k = 0; k < s->cells; k++)
            s->deviations[k] += fabs(s->pair[k] - s->centre[k]) / (double)count;
    }
    return MNPCA_OK;
}

/* Scaled so that copies' projections differ by well under the tolerance. */
static void draw_directions(const search *s) {
    uint64_t seed = 0;
    double widest = mn_simd()->peak(s->deviations, s->cells);
    for (size_t k = 0; k < PROJECTIONS * s->cells; k++) {
        double deviation = fmax(s->deviations[k % s->cells], TOLERANCE * widest);
        double weight = (mn_uniform(&seed) - 0.5) / sqrt((double)s->cells);
        s->directions[k] = isnormal(deviation) ? weight / deviation : weight;
    }
}

static mnpca_status sign_task(const mn_run *run, void *state, size_t index) {
    const search *s = state;
    mn_arena arena = mn_arena_new(run);
    double *matrix = mn_doubles(&arena, 1, s->cells);
    if (!matrix)
        return mn_no_memory(run->error);
    for (size_t i = index * s->per_task; i < mn_min(s->sample->count, (index + 1) * s->per_task); i++) {
        signature *own = &s->signatures[i];
        own->matrix = i;
        read_flat(s, s->sample, i, matrix);
        mn_simd()->dots(s->directions, PROJECTIONS, s->cells, matrix, 1, 0, s->cells, own->projections);
        if (!mn_all_finite(own->projections, PROJECTIONS))
            *own = (signature){.matrix = i};
    }
    mn_arena_free(&arena);
    return MNPCA_OK;
}

static int by_projections(const void *first, const void *second) {
    const signature *a = first, *b = second;
    for (size_t k = 0; k < PROJECTIONS; k++)
        if (a->projections[k] != b->projections[k])
            return a->projections[k] < b->projections[k] ? -1 : 1;
    return (a->matrix > b->matrix) - (a->matrix < b->matrix);
}

static bool are_close(const search *s, const signature *a, const signature *b) {
    for (size_t k = 0; k < PROJECTIONS; k++)
        if (fabs(a->projections[k] - b->projections[k]) > s->tolerance)
            return false;
    return true;
}

static bool are_copies(const search *s, size_t a, size_t b) {
    read_flat(s, s->sample, a, s->pair);
    read_flat(s, s->sample, b, s->pair + s->cells);
    for (size_t k = 0; k < s->cells; k++)
        if (fabs(s->pair[k] - s->pair[s->cells + k]) > s->tolerance * s->deviations[k])
            return false;
    return true;
}

/* An earlier signature's matrix that this one's repeats; else its own. */
static size_t find_twin(const search *s, size_t place) {
    const signature *own = &s->signatures[place];
    size_t compared = 0;
    for (size_t back = 1; back <= mn_min(place, MOST_NEIGHBOURS) && compared < MOST_COMPARISONS; back++) {
        const signature *other = own - back;
        if (own->projections[0] - other->projections[0] > s->tolerance)
            break;
        if (!are_close(s, own, other))
            continue;
        compared++;
        if (are_copies(s, own->matrix, other->matrix))
            return other->matrix;
    }
    return own->matrix;
}

static mnpca_status link_copies(const mn_run *run, const search *s, uint32_t *originals) {
    size_t count = s->sample->count;
    for (size_t place = 0; place < count; place++) {
        if (place % s->per_task == 0)
            MN_TRY(mn_report(run, (double)place / (double)count));
        size_t matrix = s->signatures[place].matrix, twin = find_twin(s, place);
        originals[matrix] = twin == matrix ? (uint32_t)matrix : originals[twin];
    }
    /* Each set is now known by one member. The signatures' room serves to find its first. */
    for (size_t i = count; i-- > 0;)
        s->signatures[originals[i]].matrix = i;
    for (size_t i = 0; i < count; i++)
        originals[i] = (uint32_t)s->signatures[originals[i]].matrix;
    return MNPCA_OK;
}

static mnpca_status find_copies(const mn_run *run, const mn_sample *sample, mn_arena *arena,
                                uint32_t *originals) {
    size_t cells = mn_rows(sample) * mn_cols(sample);
    search s = {.sample = sample,
                .cells = cells,
                .per_task = mn_pieces(mn_matrices_per_report(sample), 8),
                .tolerance = cells < LEAST_CELLS ? 0 : TOLERANCE,
                .centre = mn_doubles(arena, 1, cells),
                .deviations = mn_doubles(arena, 1, cells),
                .directions = mn_doubles(arena, PROJECTIONS, cells),
                .pair = mn_doubles(arena, 2, cells),
                .signatures = mn_allocate(arena, sample->count, sizeof(signature))};
    if (arena->failed)
        return mn_no_memory(run->error);
    const mn_run signing = mn_part(run, NULL, 0, 0.8), linking = mn_part(run, NULL, 0.8, 1);
    mn_sample usual;
    MN_TRY(mn_usual_part(run, sample, arena, &usual));
    MN_TRY(measure_cells(run, &s, &usual));
    draw_directions(&s);
    MN_TRY(mn_parallel(&signing, mn_pieces(sample->count, s.per_task), sign_task, &s));
    qsort(s.signatures, sample->count, sizeof(signature), by_projections);
    return link_copies(&linking, &s, originals);
}

mnpca_status mn_find_copies(const mn_run *run, const mn_sample *sample, uint32_t *originals) {
    mn_arena arena = mn_arena_new(run);
    mnpca_status status = find_copies(run, sample, &arena, originals);
    mn_arena_free(&arena);
    return status;
}

double mn_copies_bytes(size_t count, size_t cells, size_t threads) {
    return (double)count * (sizeof(signature) + sizeof(size_t)) +
           sizeof(double) * (double)cells * (double)(PROJECTIONS + 4 + threads);
}

void mn_join_copies(const uint32_t *originals, size_t count, mn_units *units) {
    for (size_t i = 0; i < count; i++) {
        units->copies += originals[i] != i;
        units->has_joined |= units->of[originals[i]] != units->of[0];
    }
    for (size_t i = 0; i < count && units->has_joined; i++)
        units->of[i] = units->of[originals[i]];
}

void mn_warn_of_copies(const mn_run *run, const mn_sample *sample, const uint32_t *originals,
                       mnpca_model *model) {
    mn_names first = {0}, conflicts = {0};
    const uint32_t *class_of = sample->targets->class_of;
    for (size_t i = 0; i < sample->count; i++) {
        if (originals[i] == i)
            continue;
        const size_t pair[2] = {originals[i], i};
        for (size_t k = 0; k < 2 && first.count < 2; k++)
            mn_add_name(run->context, MNPCA_MATRIX_NAME, pair[k], &first);
        for (size_t k = 0; k < 2 && class_of[pair[0]] != class_of[pair[1]]; k++)
            mn_add_name(run->context, MNPCA_MATRIX_NAME, pair[k], &conflicts);
    }
    if (first.count)
        mn_warn(model, "%zu of the %zu matrices are copies of an earlier one, and %s; the first pair is %s",
                sample->units->copies, sample->count,
                sample->units->has_joined ? "duplicates were held out together"
                                          : "these duplicates make the held-out score optimistic",
                mn_end_names(&first));
    if (conflicts.count)
        mn_warn(model,
                "copies of one matrix have different labels, in these pairs: %s; correct or remove them",
                mn_end_names(&conflicts));
}
