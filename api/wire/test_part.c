#include "api/wire/test_part.h"

#include <stdio.h>

#include "api/wire/description.h"
#include "api/wire/projection.h"

enum { BLOCK = 4096 }; /* matrices predicted at a time */

/* The entries from `first` on, which the list loses. NULL if there is no list. */
static json_t *take_tail(json_t *list, size_t first) {
    json_t *tail = list ? json_array() : NULL;
    for (size_t i = first; i < json_array_size(list); i++)
        json_array_append(tail, json_array_get(list, i));
    while (json_array_size(list) > first)
        json_array_remove(list, json_array_size(list) - 1);
    return tail;
}

bool api_split_off_test(api_scope *scope, api_options *options, mnpca_matrices *matrices, api_findings *found,
                        api_test_part *test) {
    size_t count = found->test_count, first = matrices->count - count;
    if (!count)
        return true;
    if (!first)
        return API_BAD(scope, "too_few_matrices", "matrices",
                       "the training part gave no matrices; give split=all to fit every part");
    *test = (api_test_part){.matrices = api_some_matrices(matrices, first, count), .part = found->test_part};
    matrices->count = first;
    json_t *const unscored[] = {options->groups, options->likely_groups, found->names, found->ids};
    for (size_t k = 0; k < sizeof unscored / sizeof(json_t *); k++)
        json_decref(take_tail(unscored[k], first));
    json_t *labels = take_tail(options->labels, first), *targets = take_tail(options->targets, first);
    bool numbered =
        api_json_intact(&scope->fault) &&
        (!labels || api_classify(scope, "labels", labels, count, &test->classes)) &&
        (!targets || api_number_targets(scope, targets, count, &(api_findings){0}, &test->targets));
    json_decref(labels);
    json_decref(targets);
    if (!labels && !targets)
        api_warn(found,
                 "the %zu test or validation matrices were left out, and without labels cannot be scored; "
                 "split=all fits every part",
                 count);
    return numbered;
}

typedef struct {
    size_t right;
    double *errors; /* the summed squares, for each target */
} tally;

static bool tally_block(api_scope *scope, const mnpca_model *model, const api_test_part *test, size_t first,
                        tally *sum) {
    size_t left = test->matrices.count - first, width = test->targets.width;
    const mnpca_matrices block = api_some_matrices(&test->matrices, first, left < BLOCK ? left : BLOCK);
    unsigned held = api_buffers_held(scope);
    api_results results = {0};
    bool predicted = api_predict(scope, model, &block, 0, false, &results);
    for (size_t i = 0; i < block.count && predicted && !width; i++)
        sum->right += api_is_same_label((json_t *)api_value_at(&results, &results.columns[API_LABELS], i),
                                        (json_t *)api_label_of(&test->classes, test->classes.of[first + i]));
    for (size_t k = 0; k < block.count * width && predicted; k++) {
        double error = results.columns[API_VALUES].numbers[k] - test->targets.values[first * width + k];
        sum->errors[k % width] += error * error;
    }
    api_results_free(&results);
    api_free_since(scope, held);
    return predicted;
}

static double spread_of(const api_test_part *test, size_t target) {
    size_t count = test->matrices.count, width = test->targets.width;
    double mean = 0, squares = 0;
    for (size_t i = 0; i < count; i++)
        mean += test->targets.values[i * width + target] / (double)count;
    for (size_t i = 0; i < count; i++)
        squares += pow(test->targets.values[i * width + target] - mean, 2);
    return squares;
}

static json_t *real_or_null(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

static void describe_errors(const api_test_part *test, const double *errors, json_t *score) {
    json_t *r2 = json_array(), *rmse = json_array();
    for (size_t k = 0; k < test->targets.width; k++) {
        json_array_append_new(r2, real_or_null(1 - errors[k] / spread_of(test, k)));
        json_array_append_new(rmse, real_or_null(sqrt(errors[k] / (double)test->matrices.count)));
    }
    json_object_set(score, "r2", api_json_unboxed(r2));
    json_object_set(score, "rmse", api_json_unboxed(rmse));
    json_decref(r2);
    json_decref(rmse);
}

static size_t count_unknown(const api_classes *classes, const json_t *known) {
    size_t unknown = 0;
    for (size_t c = 0; c < json_array_size(classes->values); c++) {
        size_t place = 0;
        while (place < json_array_size(known) &&
               !api_is_same_label(json_array_get(known, place), json_array_get(classes->values, c)))
            place++;
        unknown += place == json_array_size(known);
    }
    return unknown;
}

static bool warn_of_unknown_classes(api_scope *scope, mnpca_model *model, const api_test_part *test) {
    api_classes known;
    if (!api_load_classes(scope, model, &known))
        return false;
    size_t unknown = count_unknown(&test->classes, known.values);
    json_decref(known.values);
    char warning[API_WARNING_SIZE];
    snprintf(warning, sizeof warning,
             "%zu of the test part's classes are not in the training part, and count as mistakes; check that "
             "their names agree",
             unknown);
    if (unknown)
        mnpca_add_warning(model, warning);
    return true;
}

bool api_score_test(api_scope *scope, mnpca_model *model, const api_test_part *test) {
    size_t count = test->matrices.count, width = test->targets.width;
    if (!count ||
        (width ? width != mnpca_target_count(model) : !test->classes.of || !mnpca_classes(model, NULL)))
        return true;
    api_buffer *room = api_buffer_sized(scope, width * sizeof(double));
    if (!room)
        return false;
    tally sum = {.errors = memset(room->data, 0, room->size)};
    for (size_t first = 0; first < count; first += BLOCK)
        if (!tally_block(scope, model, test, first, &sum))
            return false;
    json_t *score = json_pack("{ss,sI}", "split", test->part == API_TEST ? "test" : "valid", "samples",
                              (json_int_t)count);
    if (width)
        describe_errors(test, sum.errors, score);
    else
        json_object_set_new(score, "accuracy", json_real((double)sum.right / (double)count));
    bool stored = api_json_intact(&scope->fault) && api_attach_json(scope, model, API_TEST_SCORE_TAG, score);
    json_decref(score);
    return stored && (width || warn_of_unknown_classes(scope, model, test));
}
