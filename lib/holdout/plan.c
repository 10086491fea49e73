#include "lib/holdout/plan.h"

#include "lib/core/order.h"
#include "lib/core/random.h"

static void list_units(mn_holdout_plan *plan) {
    size_t count = plan->count, previous = SIZE_MAX;
    for (size_t i = 0; i < count; i++)
        plan->members[i] = mn_unit_of(&plan->sample, i) * count + i;
    mn_sort_sizes(plan->members, count);
    for (size_t place = 0; place < count; place++) {
        size_t unit = plan->members[place] / count;
        if (unit != previous)
            plan->starts[plan->unit_count++] = place;
        previous = unit;
        plan->members[place] %= count;
    }
    plan->starts[plan->unit_count] = count;
}

static void weigh(const mn_holdout_plan *plan) {
    double total = 0;
    for (size_t i = 0; i < plan->count; i++) {
        plan->weights[i] = mn_stands_for(plan, i) *
                           mn_target_weight(plan->sample.targets, mn_sample_index(&plan->sample, i));
        total += plan->weights[i];
    }
    for (size_t i = 0; i < plan->count; i++) {
        for (size_t column = 0; column < plan->width; column++)
            plan->means[column] += plan->weights[i] / total * mn_target_at(plan, i, column);
        plan->weights[i] *= (double)plan->count / total;
    }
}

/* `home` gets 1 + the one unit that each class lies in, or SIZE_MAX for several. */
static void find_testable(mn_holdout_plan *plan, size_t *home) {
    for (size_t i = 0; i < plan->count; i++) {
        size_t *own = &home[mn_class_at(plan, i)], unit = 1 + mn_unit_of(&plan->sample, i);
        *own = *own && *own != unit ? SIZE_MAX : unit;
    }
    for (size_t i = 0; i < plan->count; i++) {
        plan->testable[i] = home[mn_class_at(plan, i)] == SIZE_MAX;
        plan->testable_count += plan->testable[i];
    }
}

mnpca_status mn_plan_holdout(const mn_run *run, const mn_sample *sample, mn_arena *arena,
                             mn_holdout_plan *plan) {
    size_t count = sample->count, width = sample->targets->width;
    *plan = (mn_holdout_plan){.sample = *sample,
                              .count = count,
                              .width = width,
                              .weights = mn_doubles(arena, 1, count),
                              .means = mn_doubles(arena, 1, width),
                              .members = mn_allocate(arena, count, sizeof(size_t)),
                              .starts = mn_allocate(arena, count + 1, sizeof(size_t)),
                              .testable = mn_allocate(arena, count, sizeof(bool))};
    size_t *home = mn_allocate(arena, sample->targets->class_count, sizeof *home);
    if (arena->failed)
        return mn_no_memory(run->error);
    list_units(plan);
    weigh(plan);
    find_testable(plan, home);
    return MNPCA_OK;
}

void mn_means_without(const mn_holdout_plan *plan, size_t unit, double *means) {
    const size_t *members = plan->members + plan->starts[unit], size = mn_unit_size(plan, unit);
    double weight = (double)plan->count;
    for (size_t j = 0; j < size; j++)
        weight -= plan->weights[members[j]];
    for (size_t c = 0; c < plan->width; c++) {
        double sum = (double)plan->count * plan->means[c];
        for (size_t j = 0; j < size; j++)
            sum -= plan->weights[members[j]] * mn_target_at(plan, members[j], c);
        means[c] = sum / weight;
    }
}

typedef struct {
    const mn_holdout_plan *plan;
    size_t folds, classes;
    size_t *held;   /* folds x classes: how many each fold holds so far... */
    size_t *totals; /* ...and in all */
} dealer;

/* The fold that holds least of the unit's classes, and then least in all. So no fold is left empty. */
static size_t emptiest_fold(const dealer *d, size_t unit) {
    const mn_holdout_plan *plan = d->plan;
    size_t best = 0, least = SIZE_MAX;
    for (size_t fold = 0; fold < d->folds; fold++) {
        size_t overlap = 0;
        for (size_t place = plan->starts[unit]; place < plan->starts[unit + 1]; place++)
            overlap += d->held[fold * d->classes + mn_class_at(plan, plan->members[place])];
        size_t crowding = overlap * (plan->count + 1) + d->totals[fold];
        if (crowding < least) {
            least = crowding;
            best = fold;
        }
    }
    return best;
}

static void deal_unit(const dealer *d, size_t unit, size_t *fold_of) {
    const mn_holdout_plan *plan = d->plan;
    size_t fold = emptiest_fold(d, unit);
    for (size_t place = plan->starts[unit]; place < plan->starts[unit + 1]; place++) {
        fold_of[plan->members[place]] = fold;
        d->held[fold * d->classes + mn_class_at(plan, plan->members[place])]++;
        d->totals[fold]++;
    }
}

mnpca_status mn_deal_units(const mn_run *run, const mn_holdout_plan *plan, size_t folds, uint64_t *seed,
                           size_t *fold_of) {
    mn_arena arena = mn_arena_new(run);
    size_t classes = plan->sample.targets->class_count;
    size_t *order = mn_allocate(&arena, plan->unit_count + folds * (classes + 1), sizeof *order);
    if (!order)
        return mn_no_memory(run->error);
    const dealer d = {plan, folds, classes, order + plan->unit_count + folds, order + plan->unit_count};
    for (size_t unit = 0; unit < plan->unit_count; unit++)
        order[unit] = unit;
    mn_shuffle(order, plan->unit_count, seed);
    for (size_t turn = 0; turn < plan->unit_count; turn++)
        deal_unit(&d, order[turn], fold_of);
    mn_arena_free(&arena);
    return MNPCA_OK;
}
