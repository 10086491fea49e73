#include "lib/methods/mnda/report.h"

#include "lib/core/random.h"

enum {
    MOST_LISTED = 5000,
    MOST_LISTED_NUMBERS = 500000 /* features in all, so that many classes do not swell the model */
};

typedef struct {
    const mn_evidence *evidence;
    const mn_readout *readout;
    double *right;
    double *scores, *probabilities, *features;
} examiner;

static size_t listed_width(size_t dims, size_t listed) {
    return mn_min(dims, MOST_LISTED_NUMBERS / mn_max(1, listed));
}

double mn_report_bytes(size_t classes, size_t tested) {
    size_t listed = mn_min(MOST_LISTED, tested);
    return sizeof(int32_t) * (double)(2 * tested + listed * (4 + listed_width(classes, listed)));
}

static void list_test(const examiner *e, size_t i, size_t predicted, size_t place, const mn_tests *tests) {
    const mn_holdout_plan *plan = &e->evidence->plan;
    tests->matrices[place] = (int32_t)mn_sample_index(&plan->sample, i);
    tests->truths[place] = (int32_t)mn_class_at(plan, i);
    tests->predictions[place] = (int32_t)predicted;
    tests->probabilities[place] = (float)e->probabilities[predicted];
    mn_readout first = *e->readout;
    first.dims = tests->width;
    mn_read_features(&first, e->scores, e->probabilities, e->features);
    mn_simd()->narrow(e->features, tests->width, tests->features + place * tests->width);
}

static void examine(const examiner *e, const mn_tests *tests, mn_report_card *card) {
    const mn_holdout_plan *plan = &e->evidence->plan;
    size_t tested = 0, listed = 0;
    double total = 0;
    for (size_t i = 0; i < plan->count; i++) {
        if (!plan->testable[i])
            continue;
        mn_take_scores(plan, e->evidence->held_out, i, e->scores);
        size_t truth = mn_class_at(plan, i),
               predicted = mn_probabilities(e->readout, e->scores, e->probabilities);
        e->right[i] = predicted == truth;
        card->truths[tested] = (int32_t)truth;
        card->predictions[tested] = (int32_t)predicted;
        card->stands_for[truth] = mn_stands_for(plan, i);
        total += mn_stands_for(plan, i);
        card->confidence += mn_stands_for(plan, i) / total * (e->probabilities[predicted] - card->confidence);
        if (listed < tests->count && tested == mn_spread_place(listed, tests->count, card->count))
            list_test(e, i, predicted, listed++, tests);
        tested++;
    }
}

static void make_room(mnpca_model *model, size_t tested, mn_report_card *card) {
    mn_arena *arena = &model->arena;
    size_t listed = mn_min(MOST_LISTED, tested), width = listed_width(model->output[1], listed);
    *card = (mn_report_card){.count = tested,
                             .truths = mn_allocate(arena, tested, sizeof(int32_t)),
                             .predictions = mn_allocate(arena, tested, sizeof(int32_t)),
                             .stands_for = mn_doubles(arena, 1, model->class_count)};
    model->tests = (mn_tests){.count = listed,
                              .width = width,
                              .matrices = mn_allocate(arena, listed, sizeof(int32_t)),
                              .truths = mn_allocate(arena, listed, sizeof(int32_t)),
                              .predictions = mn_allocate(arena, listed, sizeof(int32_t)),
                              .probabilities = mn_allocate(arena, listed, sizeof(float)),
                              .features = mn_allocate(arena, listed * width, sizeof(float))};
}

mnpca_status mn_write_report(const mn_run *run, const mn_evidence *evidence, const mn_readout *readout,
                             mnpca_model *model, mn_report_card *card) {
    const mn_holdout_plan *plan = &evidence->plan;
    make_room(model, plan->testable_count, card);
    mn_arena arena = mn_arena_new(run);
    const examiner e = {.evidence = evidence,
                        .readout = readout,
                        .right = mn_doubles(&arena, 1, plan->count),
                        .scores = mn_doubles(&arena, 1, plan->width),
                        .probabilities = mn_doubles(&arena, 1, plan->width),
                        .features = mn_doubles(&arena, 1, plan->width)};
    mnpca_status status = arena.failed || model->arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    if (status == MNPCA_OK) {
        examine(&e, &model->tests, card);
        status = mn_give_verdict(run, plan, e.right, model, &card->verdict);
    }
    mn_arena_free(&arena);
    return status;
}

void mn_walk_outcomes(mn_stream *stream, size_t classes, mn_report_card *card) {
    mn_walk_count(stream, &card->count);
    mn_walk_indices(stream, &card->truths, card->count, classes);
    mn_walk_indices(stream, &card->predictions, card->count, classes);
}

static void walk_tests(mn_stream *stream, mnpca_model *model) {
    mn_tests *tests = &model->tests;
    mn_walk_count(stream, &tests->count);
    mn_walk_count(stream, &tests->width);
    mn_require(stream, tests->width > 0 && tests->width <= model->output[1],
               "the tests' features are impossible");
    mn_walk_indices(stream, &tests->matrices, tests->count, model->samples);
    mn_walk_indices(stream, &tests->truths, tests->count, model->class_count);
    mn_walk_indices(stream, &tests->predictions, tests->count, model->class_count);
    mn_walk_floats(stream, &tests->probabilities, tests->count);
    mn_walk_floats(stream, &tests->features, tests->count * tests->width);
}

void mn_walk_report(mn_stream *stream, mnpca_model *model, mn_report_card *card) {
    mn_verdict *verdict = &card->verdict;
    mn_walk_outcomes(stream, model->class_count, card);
    mn_walk_count(stream, &verdict->units);
    if (!verdict->units)
        return;
    mn_walk_count(stream, &verdict->kind);
    mn_require(stream, verdict->kind < MN_UNIT_KINDS, "what was held out is unknown");
    mn_walk_count(stream, &verdict->copies);
    mn_walk_share(stream, &verdict->interval[0]);
    mn_walk_share(stream, &verdict->interval[1]);
    mn_walk_share(stream, &verdict->baseline);
    mn_walk_share(stream, &card->confidence);
    mn_walk_array(stream, &card->stands_for, 1, model->class_count);
    walk_tests(stream, model);
}

/* By class: how many training matrices the tests stand for. */
typedef struct {
    double actual[MN_MOST_CLASSES], predicted[MN_MOST_CLASSES], right[MN_MOST_CLASSES];
} tallies;

static void tally(const mn_report_card *card, tallies *t) {
    for (size_t i = 0; i < card->count; i++) {
        int32_t truth = card->truths[i], predicted = card->predictions[i];
        double weight = card->stands_for ? fmax(1, fmin(INT32_MAX, card->stands_for[truth])) : 1;
        t->actual[truth] += weight;
        t->predicted[predicted] += weight;
        t->right[truth] += truth == predicted ? weight : 0;
    }
}

static void show_ratios(mn_listing *listing, const char *name, const double *parts, const double *wholes,
                        size_t classes) {
    mn_show_mark(listing, name, MNPCA_LIST);
    for (size_t c = 0; c < classes; c++)
        if (wholes[c] > 0)
            mn_show_real(listing, NULL, parts[c] / wholes[c]);
        else
            mn_show_mark(listing, NULL, MNPCA_NOTHING);
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
}

static void show_confusions(mn_listing *listing, const mn_report_card *card, size_t classes) {
    mn_show_mark(listing, "confusion_matrix", MNPCA_LIST);
    for (size_t c = 0; c < classes; c++) {
        size_t row[MN_MOST_CLASSES] = {0};
        for (size_t i = 0; i < card->count; i++)
            row[card->predictions[i]] += (size_t)card->truths[i] == c;
        mn_show_counts(listing, NULL, row, classes);
    }
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
}

static void show_verdict(mn_listing *listing, const mn_report_card *card, const tallies *t, size_t classes) {
    mn_show_reals(listing, "interval", card->verdict.interval, 2);
    mn_show_real(listing, "baseline", card->verdict.baseline);
    mn_show_real(listing, "confidence", card->confidence);
    mn_show_text(listing, "by", mn_unit_names[card->verdict.kind]);
    mn_show_count(listing, "units", card->verdict.units);
    mn_show_count(listing, "copies", card->verdict.copies);
    if (listing->topic != MNPCA_TABLES)
        return;
    show_ratios(listing, "recall", t->right, t->actual, classes);
    show_ratios(listing, "precision", t->right, t->predicted, classes);
}

void mn_show_report(mn_listing *listing, const mn_report_card *card, size_t classes) {
    if (!card->count) {
        mn_show_mark(listing, "held_out", MNPCA_NOTHING);
        return;
    }
    tallies t = {0};
    tally(card, &t);
    double right = 0, total = 0, recalls = 0, tested = 0;
    for (size_t c = 0; c < classes; c++) {
        right += t.right[c];
        total += t.actual[c];
        recalls += t.actual[c] > 0 ? t.right[c] / t.actual[c] : 0;
        tested += t.actual[c] > 0;
    }
    mn_show_mark(listing, "held_out", MNPCA_OBJECT);
    mn_show_count(listing, "samples", card->count);
    mn_show_real(listing, "accuracy", right / total);
    mn_show_real(listing, "balanced_accuracy", recalls / tested);
    if (card->verdict.units)
        show_verdict(listing, card, &t, classes);
    if (listing->topic == MNPCA_TABLES)
        show_confusions(listing, card, classes);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}
