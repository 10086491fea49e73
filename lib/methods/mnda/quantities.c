#include "lib/methods/mnda/quantities.h"

#include <stdio.h>

#include "lib/core/order.h"
#include "lib/core/random.h"

enum { MOST_LISTED = 5000, MOST_LISTED_NUMBERS = 200000 };

/* A fit has learnt if it beats the mean by so many standard errors; or, however few the matrices, explains
 * this share. */
#define CLEAR_ERRORS 2.0
#define CLEAR_R2 0.5

static size_t listed_count(size_t targets, size_t tested) {
    return mn_min(tested, mn_min(MOST_LISTED, MOST_LISTED_NUMBERS / mn_max(1, targets)));
}

double mn_gauge_bytes(size_t targets, size_t tested) {
    return 4.0 * sizeof(double) * (double)(targets * listed_count(targets, tested));
}

/* Standardised, as the targets are, whose mean is 0. That mean is the prediction where nothing could be held
 * out. */
static double prediction_of(const mn_evidence *evidence, size_t i, size_t column) {
    size_t place = column * evidence->plan.count + i;
    return evidence->plan.testable_count ? evidence->held_out[place] + evidence->shifts[place] : 0;
}

/* Whether the squared residuals are clearly below the squared targets, judged unit by unit. */
static bool beats_the_mean(const mn_evidence *evidence, size_t column) {
    const mn_holdout_plan *plan = &evidence->plan;
    double units = (double)plan->unit_count, total = 0, squares = 0;
    for (size_t unit = 0; unit < plan->unit_count; unit++) {
        double gain = 0;
        for (size_t place = plan->starts[unit]; place < plan->starts[unit + 1]; place++) {
            double target = mn_target_at(plan, plan->members[place], column);
            gain += target * target - pow(target - prediction_of(evidence, plan->members[place], column), 2);
        }
        total += gain;
        squares += gain * gain;
    }
    return total > CLEAR_ERRORS * sqrt(fmax(0, squares - total * total / units) * units / (units - 1));
}

static void measure(const mn_evidence *evidence, size_t column, const mn_gauge *gauge) {
    const mn_holdout_plan *plan = &evidence->plan;
    double count = (double)plan->count, scale = plan->sample.targets->scales[column];
    double squared = 0, absolute = 0, variance = 0;
    for (size_t i = 0; i < plan->count; i++) {
        double target = mn_target_at(plan, i, column), residual = target - prediction_of(evidence, i, column);
        squared += residual * residual / count;
        absolute += fabs(residual) / count;
        variance += pow(target - plan->means[column], 2) / count;
    }
    gauge->r2[column] = variance > 0 ? 1 - squared / variance : 0;
    gauge->rmse[column] = scale * sqrt(squared);
    gauge->mae[column] = scale * absolute;
}

static void warn(const mn_evidence *evidence, const mn_gauge *gauge, mnpca_model *model) {
    const char *units = mn_unit_names[gauge->kind];
    if (!gauge->units) {
        mn_warn(model,
                "copies join all the %s, so nothing could be held out: the error is unknown, and the "
                "intervals are those of the mean",
                units);
        return;
    }
    size_t poor = 0, first = 0;
    for (size_t column = model->target_count; column-- > 0;)
        if (gauge->r2[column] < CLEAR_R2 && !beats_the_mean(evidence, column)) {
            first = column;
            poor++;
        }
    char which[80] = "";
    if (model->target_count > 1)
        snprintf(which, sizeof which, " for column %zu of targets (%zu such in all)", first, poor);
    if (poor)
        mn_warn(model,
                "held-out R2 is %.3f%s, which within noise is no better than always giving the mean; check "
                "that the "
                "targets belong to the matrices and are in their order, or send more %s",
                gauge->r2[first], which, units);
    if (mnpca_most_coverage(model) < mn_option(&model->options, MNPCA_COVERAGE, 0))
        mn_warn(model, "%zu held-out matrices vouch for a coverage of only %.3f; send more",
                model->miss_count, mnpca_most_coverage(model));
}

static void list_tests(const mn_evidence *evidence, mnpca_model *model) {
    const mn_holdout_plan *plan = &evidence->plan;
    const mn_targets *targets = plan->sample.targets;
    const mn_tests *tests = &model->tests;
    size_t width = plan->width, count = model->miss_count;
    for (size_t place = 0; place < count; place++) {
        size_t i = mn_spread_place(place, count, plan->count), matrix = mn_sample_index(&plan->sample, i);
        tests->matrices[place] = (int32_t)matrix;
        for (size_t c = 0; c < width; c++) {
            double prediction = prediction_of(evidence, i, c);
            tests->targets[place * width + c] = targets->quantities[matrix * width + c];
            tests->values[place * width + c] = targets->centres[c] + targets->scales[c] * prediction;
            model->misses[c * count + place] =
                targets->scales[c] * fabs(mn_target_at(plan, i, c) - prediction);
        }
    }
    for (size_t c = 0; c < width; c++)
        mn_sort_doubles(model->misses + c * count, count);
}

mnpca_status mn_gauge_quantities(const mn_run *run, const mn_evidence *evidence, const mn_scorer *scorer,
                                 mnpca_model *model, mn_gauge *gauge) {
    const mn_holdout_plan *plan = &evidence->plan;
    const mn_targets *targets = plan->sample.targets;
    mn_arena *arena = &model->arena;
    size_t width = plan->width, listed = listed_count(width, plan->count),
           landmarks = model->kernel->landmark_count;
    *gauge = (mn_gauge){.kind = plan->sample.units->kind,
                        .units = plan->testable_count ? plan->unit_count : 0,
                        .copies = plan->sample.units->copies,
                        .r2 = mn_doubles(arena, 1, width),
                        .rmse = mn_doubles(arena, 1, width),
                        .mae = mn_doubles(arena, 1, width)};
    model->miss_count = listed;
    model->misses = mn_doubles(arena, width, listed);
    model->tests = (mn_tests){.count = gauge->units ? listed : 0,
                              .matrices = mn_allocate(arena, listed, sizeof(int32_t)),
                              .targets = mn_doubles(arena, listed, width),
                              .values = mn_doubles(arena, listed, width)};
    if (arena->failed)
        return mn_no_memory(run->error);
    list_tests(evidence, model);
    for (size_t c = 0; c < width; c++) {
        measure(evidence, c, gauge);
        mn_simd()->scale(scorer->weights + c * landmarks, landmarks, targets->scales[c]);
        scorer->biases[c] = targets->centres[c] + targets->scales[c] * scorer->biases[c];
    }
    warn(evidence, gauge, model);
    return MNPCA_OK;
}

void mn_walk_gauge(mn_stream *stream, mnpca_model *model, mn_gauge *gauge) {
    size_t width = model->target_count;
    mn_tests *tests = &model->tests;
    mn_walk_count(stream, &gauge->kind);
    mn_require(stream, gauge->kind < MN_UNIT_KINDS, "what was held out is unknown");
    mn_walk_count(stream, &gauge->units);
    mn_walk_count(stream, &gauge->copies);
    mn_walk_array(stream, &gauge->r2, 1, width);
    mn_walk_array(stream, &gauge->rmse, 1, width);
    mn_walk_array(stream, &gauge->mae, 1, width);
    mn_walk_count(stream, &model->miss_count);
    mn_require(stream, model->miss_count > 0, "the residuals are missing");
    mn_walk_array(stream, &model->misses, width, model->miss_count);
    mn_walk_count(stream, &tests->count);
    mn_walk_indices(stream, &tests->matrices, tests->count, model->samples);
    mn_walk_array(stream, &tests->targets, tests->count, width);
    mn_walk_array(stream, &tests->values, tests->count, width);
}

/* A number for one target, and a list for several. */
static void show_by_target(mn_listing *listing, const char *name, const double *values, size_t count) {
    if (count == 1)
        mn_show_real(listing, name, *values);
    else
        mn_show_reals(listing, name, values, count);
}

void mn_show_gauge(mn_listing *listing, const mn_gauge *gauge, const mnpca_model *model) {
    mn_show_count(listing, "targets", model->target_count);
    mn_show_mark(listing, "held_out", gauge->units ? MNPCA_OBJECT : MNPCA_NOTHING);
    if (!gauge->units)
        return;
    mn_show_count(listing, "samples", model->tests.count);
    show_by_target(listing, "r2", gauge->r2, model->target_count);
    show_by_target(listing, "rmse", gauge->rmse, model->target_count);
    show_by_target(listing, "mae", gauge->mae, model->target_count);
    mn_show_text(listing, "by", mn_unit_names[gauge->kind]);
    mn_show_count(listing, "units", gauge->units);
    mn_show_count(listing, "copies", gauge->copies);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}
