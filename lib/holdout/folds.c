#include "lib/holdout/folds.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/core/random.h"
#include "lib/holdout/subsample.h"

enum { FOLDS = 5, SUBSAMPLE = 2000, REPEAT_UP_TO = 150, REPEATS = 3 };

typedef struct {
    size_t class, size;
    size_t taken, next_slot;
} class_run;

static int by_taken(const void *first, const void *second) {
    size_t a = ((const class_run *)first)->taken, b = ((const class_run *)second)->taken;
    return (a > b) - (a < b);
}

/* Lists the classes as they first appear, so that renaming them changes nothing. `places` says where each is.
 * One of a single matrix cannot be both learnt and tested, and is left out. */
static mnpca_status find_classes(const mn_targets *classes, size_t count, class_run *runs, size_t *places,
                                 mn_folds *folds, mnpca_error *error) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        size_t class = classes->class_of[i];
        if (classes->sizes[class] == 1 && !folds->lone_count++)
            folds->first_lone = i;
        if (classes->sizes[class] == 1 || (found && runs[places[class]].class == class))
            continue;
        places[class] = found;
        runs[found++] = (class_run){.class = class, .size = classes->sizes[class]};
    }
    folds->class_count = found;
    if (found < 2 || folds->lone_count > count / 2) {
        char field[48];
        snprintf(field, sizeof field, "labels[%zu]", folds->first_lone);
        return MN_FAIL(error, MNPCA_BAD_DATA, "class_too_small", field,
                       "the class of %s is too small: it has 1 matrix, expected at least 2%s", field,
                       folds->lone_count > count / 2
                           ? "; most are like it, so if the labels are measurements, leave them out"
                           : "");
    }
    if (found > MN_MOST_CLASSES)
        return MN_FAIL(error, MNPCA_BAD_DATA, "too_many_classes", "labels",
                       "labels holds %zu classes, expected at most %d", found, MN_MOST_CLASSES);
    return MNPCA_OK;
}

/* Dealing each class round the folds in turn keeps both the folds and their classes even. */
static void deal(const mn_folds *folds, const class_run *runs, size_t *order, uint64_t *seed) {
    for (size_t repeat = 0; repeat < folds->repeats; repeat++) {
        for (size_t i = 0; i < folds->count; i++)
            order[i] = i;
        for (size_t c = 0, first = 0; c < folds->class_count; first += runs[c++].taken)
            mn_shuffle(order + first, runs[c].taken, seed);
        for (size_t i = 0; i < folds->count; i++)
            folds->fold_of[repeat * folds->count + order[i]] = i % folds->folds;
    }
}

static mnpca_status deal_by_unit(const mn_run *run, mn_folds *folds, uint64_t *seed) {
    if (folds->plan.unit_count < 2)
        return MN_FAIL(run->error, MNPCA_BAD_DATA, "single_group", "groups",
                       "nearly all matrices are in one group, or copies of one, so nothing can be held out; "
                       "use finer groups");
    folds->folds = mn_min(folds->folds, folds->plan.unit_count);
    for (size_t repeat = 0; repeat < folds->repeats; repeat++)
        MN_TRY(mn_deal_units(run, &folds->plan, folds->folds, seed, folds->fold_of + repeat * folds->count));
    return MNPCA_OK;
}

/* Many small classes need more than the usual to have their few each. */
static size_t subsample_size(const mn_targets *classes) {
    size_t size = 0;
    for (size_t c = 0; c < classes->width; c++)
        size += mn_min(classes->sizes[c],
                       mn_max(MN_FEW_OF_A_CLASS, classes->sizes[c] * SUBSAMPLE / classes->count));
    return size;
}

/* Leaves out the lone matrices, and puts the rest class by class. */
static mnpca_status arrange(const mn_run *run, mn_sample some, class_run *runs, const size_t *places,
                            mn_arena *arena, mn_folds *folds) {
    const mn_targets *classes = some.targets;
    size_t *picks = mn_allocate(arena, some.count, sizeof *picks);
    double *stands_for = mn_doubles(arena, 1, some.count);
    folds->classes = mn_allocate(arena, some.count, sizeof(size_t));
    if (arena->failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < some.count; i++) {
        size_t class = classes->class_of[mn_sample_index(&some, i)];
        runs[places[class]].taken += classes->sizes[class] > 1;
    }
    for (size_t c = 0; c < folds->class_count; folds->count += runs[c++].taken)
        runs[c].next_slot = folds->count;
    for (size_t i = 0; i < some.count; i++) {
        size_t class = classes->class_of[mn_sample_index(&some, i)];
        if (classes->sizes[class] == 1)
            continue;
        size_t slot = runs[places[class]].next_slot++;
        picks[slot] = mn_sample_index(&some, i);
        stands_for[slot] = some.stands_for ? some.stands_for[i] : 1;
        folds->classes[slot] = places[class];
    }
    some.count = folds->count;
    some.picks = picks;
    some.stands_for = stands_for;
    return mn_plan_holdout(run, &some, arena, &folds->plan);
}

/* A class that lies in one unit is wrong whatever the candidate, so it counts only if all do. */
static void weigh(const mn_folds *folds) {
    const mn_holdout_plan *plan = &folds->plan;
    double total = 0;
    for (size_t slot = 0; slot < folds->count; slot++) {
        folds->class_weights[folds->classes[slot]] = plan->weights[slot];
        folds->shares[slot] = plan->testable[slot] || !plan->testable_count ? plan->weights[slot] : 0;
        total += folds->shares[slot];
    }
    for (size_t slot = 0; slot < folds->count; slot++)
        folds->shares[slot] /= total;
}

static mnpca_status plan_folds(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                               mn_arena *scratch, mn_folds *folds) {
    const mn_targets *classes = sample->targets;
    class_run *runs = mn_allocate(scratch, classes->width, sizeof *runs);
    size_t *places = mn_allocate(scratch, classes->width, sizeof *places);
    if (scratch->failed)
        return mn_no_memory(run->error);
    *folds = (mn_folds){0};
    MN_TRY(find_classes(classes, sample->count, runs, places, folds, run->error));
    mn_sample some;
    MN_TRY(mn_subsample(run, sample, subsample_size(classes), seed, scratch, &some));
    MN_TRY(arrange(run, some, runs, places, arena, folds));
    folds->folds = mn_min(FOLDS, folds->count);
    /* A small set's score depends much on how it was dealt, and is cheap to average. */
    folds->repeats = folds->count <= REPEAT_UP_TO ? REPEATS : 1;
    folds->class_weights = mn_doubles(arena, 1, folds->class_count);
    folds->shares = mn_doubles(arena, 1, folds->count);
    folds->fold_of = mn_allocate(arena, folds->repeats * folds->count, sizeof(size_t));
    size_t *order = mn_allocate(scratch, folds->count, sizeof(size_t));
    if (arena->failed || scratch->failed)
        return mn_no_memory(run->error);
    weigh(folds);
    /* Skipping a number a class keeps each seed's folds, and so its choice, as released. */
    for (size_t c = 0; c < folds->class_count; c++)
        mn_random(&seed);
    if (sample->units->kind != MN_MATRICES || folds->plan.unit_count < folds->count)
        MN_TRY(deal_by_unit(run, folds, &seed));
    else
        deal(folds, runs, order, &seed);
    qsort(runs, folds->class_count, sizeof *runs, by_taken);
    folds->typical_class = runs[(folds->class_count - 1) / 2].taken;
    return MNPCA_OK;
}

mnpca_status mn_plan_folds(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                           mn_folds *folds) {
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = plan_folds(run, sample, seed, arena, &scratch, folds);
    mn_arena_free(&scratch);
    return status;
}
