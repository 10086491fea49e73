/* MNDA's closed-form held-out scores against refits, and its C interface. */
#include <lapacke.h>

#include "lib/kernel/ridge.h"
#include "tests/support/fitting.h"

enum { COUNT = 24, CLASSES = 3, CELLS = 6 };

#define RIDGE 0.03

static int32_t *labels_of(size_t count) {
    int32_t *labels = scratch(count, sizeof *labels);
    for (size_t i = 0; i < count; i++)
        labels[i] = 10 * (int32_t)(i * i % 5 % CLASSES + i % 2) - 10;
    return labels;
}

static double *gaussian_kernel(mnpca_matrices all) {
    double *kernel = doubles((size_t)COUNT * COUNT);
    for (size_t k = 0; k < (size_t)COUNT * COUNT; k++) {
        const double *first = cells_of(all, k / COUNT), *second = cells_of(all, k % COUNT);
        for (size_t cell = 0; cell < CELLS; cell++)
            kernel[k] -= (first[cell] - second[cell]) * (first[cell] - second[cell]) / CELLS;
        kernel[k] = exp(kernel[k]);
    }
    return kernel;
}

/* Refits with an intercept, without the group of matrix `unseen`, and returns that matrix's score. */
static double refitted_score(const double *kernel, const mn_sample *sample, size_t class, size_t unseen) {
    size_t known[COUNT], size = 0;
    double total = 0;
    for (size_t i = 0; i < COUNT; i++)
        if (mn_unit_of(sample, i) != mn_unit_of(sample, unseen)) {
            known[size++] = i;
            total += mn_target_weight(sample->targets, i);
        }
    double *system = doubles((size + 1) * (size + 1)), *solution = doubles(size + 1), score = 0;
    for (size_t i = 0; i < size; i++) {
        double weight = mn_target_weight(sample->targets, known[i]);
        for (size_t j = 0; j < size; j++)
            system[i * (size + 1) + j] = kernel[known[i] * COUNT + known[j]] + (i == j) * RIDGE / weight;
        system[i * (size + 1) + size] = system[size * (size + 1) + i] = 1;
        solution[i] = sample->targets->class_of[known[i]] == class;
        score -= weight * solution[i] / total;
    }
    int order = (int)size + 1, pivots[COUNT + 1];
    assert_int_equal(LAPACKE_dgesv(LAPACK_COL_MAJOR, order, 1, system, order, pivots, solution, order), 0);
    for (size_t i = 0; i < size; i++)
        score += kernel[unseen * COUNT + known[i]] * solution[i];
    return score + solution[size];
}

static void check_held_out(const int32_t *groups, bool balanced) {
    mn_arena arena = {0};
    const mnpca_matrices all = random_matrices(COUNT, 2, 3, 1);
    const mn_sample *sample = numbered(labels_of(COUNT), groups, COUNT, &arena);
    ((mn_targets *)sample->targets)->balanced = balanced;
    mn_holdout_plan plan;
    assert_int_equal(mn_plan_holdout(plain_run(), sample, &arena, &plan), MNPCA_OK);
    mn_regression result = mn_regression_new(&arena, &plan);
    double *centred = gaussian_kernel(all);
    mn_centre_kernel(&plan, centred, doubles(COUNT));
    assert_int_equal(mn_regress(plain_run(), &plan, centred, RIDGE, &result), MNPCA_OK);
    const double *kernel = gaussian_kernel(all);
    for (size_t k = 0; k < plan.width * COUNT; k++) {
        double expected = refitted_score(kernel, sample, k / COUNT, k % COUNT);
        REQUIRE(fabs(result.held_out[k] - expected) < 1e-11, "score %zu is %g, refitted %g", k,
                result.held_out[k], expected);
    }
    mn_arena_free(&arena);
}

TEST(held_out_scores_equal_refits) {
    int32_t alone[COUNT], uneven[COUNT];
    for (int32_t i = 0; i < COUNT; i++) {
        alone[i] = i;
        uneven[i] = i ? i * i % 7 : -1;
    }
    for (int balanced = 0; balanced < 2; balanced++) {
        check_held_out(alone, balanced);
        check_held_out(uneven, balanced);
    }
}

TEST(the_library_predicts_the_callers_labels) {
    const mnpca_matrices all = random_matrices(COUNT, 9, 9, 2);
    const int32_t *labels = labels_of(COUNT), *classes = NULL;
    for (size_t i = 0; i < COUNT; i++)
        for (size_t k = 0; k < all.rows * all.cols; k++)
            cells_of(all, i)[k] += labels[i];
    const mnpca_model *model = fitted(all, labels, OPTIONS(BOTH(MNPCA_METHOD, MNPCA_MNDA)));
    assert_int_equal(mnpca_classes(model, &classes), CLASSES);
    assert_memory_equal(classes, ((const int32_t[]){-10, 0, 10}), CLASSES * sizeof *classes);
    int32_t predicted[COUNT];
    double probabilities[COUNT][CLASSES], features[COUNT][CLASSES - 1];
    assert_int_equal(mnpca_predict(NULL, model, &all, predicted, *probabilities, *features, NULL), MNPCA_OK);
    assert_memory_equal(predicted, labels, sizeof predicted);
    assert_memory_equal(features, features_of(model, all), sizeof features);
    for (size_t i = 0; i < COUNT; i++)
        assert_true(probabilities[i][labels[i] / 10 + 1] > 0.5);

    mnpca_error error;
    assert_int_not_equal(mnpca_predict(NULL, fitted(all, NULL, NULL), &all, predicted, NULL, NULL, &error),
                         MNPCA_OK);
    assert_string_equal(error.code, "no_classifier");
}

typedef struct {
    size_t calls_left;
    double done;
} countdown;

static bool count_down(void *state, const char *stage, double done) {
    countdown *own = state;
    REQUIRE(done >= own->done && done <= 1, "progress went from %g to %g in %s", own->done, done, stage);
    own->done = done;
    if (own->calls_left)
        own->calls_left--;
    return own->calls_left > 0;
}

TEST(progress_rises_and_a_fit_stops_wherever_it_is_cancelled) {
    const mnpca_matrices all = random_matrices(60, 8, 8, 3);
    const mnpca_options *options = OPTIONS(BOTH(MNPCA_METHOD, MNPCA_MNDA), BOTH(MNPCA_LANDMARKS, 16));
    mnpca_context *context = mnpca_context_new();
    mnpca_model *model = NULL;
    countdown own = {0};
    mnpca_context_set_progress(context, count_down, &own);
    for (size_t calls = 1; !model; calls += 1 + calls / 8) {
        own = (countdown){.calls_left = calls};
        mnpca_status status = mnpca_fit(context, &all, labels_of(60), options, &model, NULL);
        assert_int_equal(status, own.calls_left ? MNPCA_OK : MNPCA_CANCELLED);
    }
    assert_true(own.done == 1);
    mnpca_model_free(model);
    mnpca_context_free(context);
}

TEST(quantities_and_novelty_through_the_library) {
    enum { KNOWN = 59 };
    const mnpca_matrices all = random_matrices(KNOWN + 1, 1, 2, 1), known = some_of(all, 0, KNOWN),
                         last = some_of(all, KNOWN, 1);
    double targets[KNOWN + 1], value = 0, interval[2], p_value = 0;
    for (size_t i = 0; i <= KNOWN; i++)
        targets[i] = 100 + 3 * cells_of(all, i)[0];
    const mnpca_answers answers = {.targets = targets, .target_count = 1};
    mnpca_model *model = NULL;
    assert_int_equal(mnpca_fit_answers(NULL, &known, &answers, OPTIONS(BOTH(MNPCA_METHOD, MNPCA_AUTO_METHOD)),
                                       &model, NULL),
                     MNPCA_OK);
    assert_int_equal(mnpca_predict_values(NULL, model, &last, 0, &value, interval, NULL), MNPCA_OK);
    assert_true(fabs(value - targets[KNOWN]) < 0.3 && interval[0] < value && value < interval[1]);
    assert_true(mnpca_target_count(model) == 1 && mnpca_test_at(model, 2).targets[0] == targets[2]);
    assert_int_equal(mnpca_predict(NULL, model, &last, &(int32_t){0}, NULL, NULL, NULL), MNPCA_BAD_OPTION);
    cells_of(all, KNOWN)[0] = 50;
    assert_int_equal(mnpca_novelty(NULL, model, &last, NULL, &p_value, NULL), MNPCA_OK);
    assert_true(p_value == mnpca_least_p_value(model) && p_value < 0.02);
    mnpca_model_free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(held_out_scores_equal_refits),
        cmocka_unit_test(the_library_predicts_the_callers_labels),
        cmocka_unit_test(progress_rises_and_a_fit_stops_wherever_it_is_cancelled),
        cmocka_unit_test(quantities_and_novelty_through_the_library),
    };
    return cmocka_run_group_tests(tests, NULL, release_models);
}
