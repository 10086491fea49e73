#include "lib/holdout/verdict.h"

#define NORMAL_95 1.959963984540054
/* The best of many candidates beats chance by about two standard errors on meaningless labels. */
#define CLEAR_ERRORS 2.5
/* However few the matrices, halving the errors counts as learning. */
#define CLEAR_SHARE 0.5
/* A few groups are right or wrong whole, so the best candidate often gets all but one by luck. */
#define CLEAR_SHARE_OF_GROUPS 0.8

typedef struct {
    const mn_holdout_plan *plan;
    const double *right;
    const double *totals; /* what each class's tests stand for */
    bool by_class;        /* every class counts the same */
} tally;

typedef struct {
    double mean;
    double trials; /* independent ones that would tell as much */
    size_t units;
} score;

static double weight_of(const tally *t, size_t i) {
    if (!t->plan->testable[i])
        return 0;
    return mn_stands_for(t->plan, i) / (t->by_class ? t->totals[mn_class_at(t->plan, i)] : 1);
}

/* The variance of the mean is measured over the units. One imaginary miss of a whole unit is added to it, or
 * a few groups without an error would count as many independent matrices. */
static score score_of(const tally *t) {
    const mn_holdout_plan *plan = t->plan;
    double total = 0, count = (double)plan->testable_count, squares = 0;
    score found = {0};
    for (size_t i = 0; i < plan->count; i++) {
        total += weight_of(t, i);
        found.mean += weight_of(t, i) * t->right[i];
    }
    found.mean /= total;
    for (size_t unit = 0; unit < plan->unit_count; unit++) {
        double weight = 0, deviation = 0;
        for (size_t place = plan->starts[unit]; place < plan->starts[unit + 1]; place++) {
            size_t i = plan->members[place];
            weight += weight_of(t, i);
            deviation += weight_of(t, i) * count / total * (t->right[i] - found.mean);
        }
        found.units += weight > 0;
        squares += deviation * deviation;
    }
    double inflation = (squares + count / (double)found.units) / (count * found.mean * (1 - found.mean) + 1);
    found.trials = count / fmax(1, inflation);
    return found;
}

/* Student's quantile: exact for few degrees of freedom, then by Fisher's expansion. */
static double student_95(size_t freedom) {
    static const double few[] = {12.706, 4.303, 3.182, 2.776, 2.571};
    if (freedom <= sizeof few / sizeof *few)
        return few[mn_max(1, freedom) - 1];
    double z = NORMAL_95, n = (double)freedom;
    return z + (pow(z, 3) + z) / (4 * n) + (5 * pow(z, 5) + 16 * pow(z, 3) + 3 * z) / (96 * n * n);
}

/* Wilson's, on the effective number of trials; with groups, as Korn and Graubard widen it for being few. */
static void find_interval(const score *found, bool has_groups, double interval[2]) {
    double z = has_groups ? student_95(found->units - 1) : NORMAL_95, pull = z * z / found->trials;
    double centre = (found->mean + pull / 2) / (1 + pull);
    double reach = sqrt(pull * found->mean * (1 - found->mean) + pull * pull / 4) / (1 + pull);
    interval[0] = fmax(0, fmin(found->mean, centre - reach));
    interval[1] = fmin(1, fmax(found->mean, centre + reach));
}

static bool clearly_exceeds(const score *found, double chance, bool has_groups) {
    double noise = sqrt(chance * (1 - chance) / found->trials);
    double share = has_groups ? CLEAR_SHARE_OF_GROUPS : CLEAR_SHARE;
    return found->mean > chance + fmin(CLEAR_ERRORS * noise, share * (1 - chance));
}

/* A model that finds the small classes has learnt, even if that costs as much among the large as it gains. */
static void judge(tally *t, double *totals, mnpca_model *model, mn_verdict *verdict) {
    const mn_holdout_plan *plan = t->plan;
    double total = 0, largest = 0, classes = 0;
    for (size_t i = 0; i < plan->count; i++)
        totals[mn_class_at(plan, i)] += weight_of(t, i);
    for (size_t c = 0; c < plan->width; c++) {
        total += totals[c];
        largest = fmax(largest, totals[c]);
        classes += totals[c] > 0;
    }
    const score plain = score_of(t);
    t->by_class = true;
    const score balanced = score_of(t);
    bool has_groups = verdict->kind != MN_MATRICES;
    verdict->accuracy = plain.mean;
    verdict->baseline = largest / total;
    verdict->units = plain.units;
    find_interval(&plain, has_groups, verdict->interval);
    if (classes < 2)
        mn_warn(model,
                "only one class could be held out, so the held-out accuracy says little; send more %s of the "
                "others",
                mn_unit_names[verdict->kind]);
    else if (!clearly_exceeds(&plain, verdict->baseline, has_groups) &&
             !clearly_exceeds(&balanced, 1 / classes, has_groups))
        mn_warn(
            model,
            "held-out accuracy is %.3f, which within noise is no better than always naming the largest class "
            "(%.3f); check that the labels belong to the matrices and are in their order, or send more %s",
            verdict->accuracy, verdict->baseline, mn_unit_names[verdict->kind]);
}

mnpca_status mn_give_verdict(const mn_run *run, const mn_holdout_plan *plan, const double *right,
                             mnpca_model *model, mn_verdict *verdict) {
    static const char *const singulars[MN_UNIT_KINDS] = {"matrix", "run", "group"};
    const mn_units *units = plan->sample.units;
    *verdict = (mn_verdict){.kind = units->kind, .copies = units->copies};
    if (!plan->testable_count) {
        mn_warn(
            model,
            "no class occurs in more than one %s, so nothing could be held out: the accuracy is unknown%s",
            singulars[units->kind], model->class_count ? ", and the probabilities are not calibrated" : "");
        return MNPCA_OK;
    }
    mn_arena arena = mn_arena_new(run);
    double *totals = mn_doubles(&arena, 1, plan->width);
    if (!totals)
        return mn_no_memory(run->error);
    judge(&(tally){.plan = plan, .right = right, .totals = totals}, totals, model, verdict);
    mn_arena_free(&arena);
    return MNPCA_OK;
}
