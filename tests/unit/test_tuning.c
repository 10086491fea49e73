/* Cross-validation: its folds, its classifier and what it chooses. */
#include "lib/tuning/trial.h"
#include "tests/support/fitting.h"
#include "tests/support/generate.h"

static mnpca_matrices simulation(size_t count, double alpha, uint64_t seed, int32_t *labels) {
    double *images = doubles(count * 100);
    fill_checkerboards(images, labels, count, alpha, &seed);
    return (mnpca_matrices){.data = images, .count = count, .rows = 10, .cols = 10};
}

/* Two classes whose means differ in one cell. */
static mnpca_matrices shifted_classes(size_t count, int32_t *labels) {
    mnpca_matrices all = random_matrices(count, 4, 4, 1);
    for (size_t i = 0; i < count; i++) {
        labels[i] = (int32_t)(i % 2);
        cells_of(all, i)[0] += 20 * labels[i];
    }
    return all;
}

TEST(qda_gives_the_textbook_posterior) {
    /* Means 0 and 4, variances 2.5 and 10; the test point, at 1, belongs to the second class. */
    const double train[] = {-1, 1, -2, 2, 0, 2, 6, 0, 8, 4}, test[] = {1};
    const size_t classes[] = {0, 0, 0, 0, 0, 1, 1, 1, 1, 1};
    double variance[2] = {2.5, 10}, ratio = 2 * exp(-0.5 / variance[0] + 4.5 / variance[1]);
    mn_outcome outcome;
    assert_int_equal(mn_qda_evaluate(plain_run(), &(mn_labelled){train, classes, 10, NULL},
                                     &(mn_labelled){test, classes + 5, 1, NULL}, 1, 2, &outcome),
                     MNPCA_OK);
    assert_true(outcome.wrong == 1);
    assert_close(&outcome.brier, &(double){pow(ratio / (1 + ratio), 2)}, 1, 1e-8);
}

TEST(qda_survives_singular_covariances) {
    static const size_t sizes[] = {6, 300};
    const size_t classes[] = {0, 0, 1, 2, 2};
    for (size_t n = 0; n < COUNT_OF(sizes); n++) {
        double *features = doubles(5 * sizes[n]);
        for (size_t i = 0; i < 5; i++)
            features[i * sizes[n]] = features[i * sizes[n] + 1] = 10 * (double)classes[i] + 0.1 * (double)i;
        const mn_labelled set = {features, classes, 5, NULL};
        mn_outcome outcomes[5];
        assert_int_equal(mn_qda_evaluate(plain_run(), &set, &set, sizes[n], 3, outcomes), MNPCA_OK);
        for (size_t i = 0; i < 5; i++)
            assert_true(outcomes[i].wrong == 0 && outcomes[i].brier < 1e-6);
    }
}

TEST(folds_are_stratified_and_large_sets_subsampled) {
    enum { COUNT = 20000 };
    int32_t *labels = scratch(COUNT, sizeof *labels);
    for (size_t i = 0; i < COUNT; i++)
        labels[i] = i < 20 ? 7 : i % 4 == 0 ? -1 : 3;
    mn_arena arena = {0};
    mn_folds folds;
    assert_int_equal(mn_plan_folds(plain_run(), numbered(labels, NULL, COUNT, &arena), 0, &arena, &folds),
                     MNPCA_OK);
    size_t members[3][5] = {0};
    const size_t expected[3] = {2, 101, 299};
    double rare_share = 0;
    for (size_t slot = 0; slot < folds.count; slot++) {
        assert_int_equal(labels[folds.plan.sample.picks[slot]],
                         ((const int32_t[]){7, -1, 3})[folds.classes[slot]]);
        members[folds.classes[slot]][folds.fold_of[slot]]++;
        rare_share += folds.classes[slot] == 0 ? folds.shares[slot] : 0;
    }
    assert_true(fabs(rare_share - 20.0 / COUNT) < 1e-12);
    for (size_t cell = 0; cell < 15; cell++)
        assert_in_range(members[cell / 5][cell % 5], expected[cell / 5] - 1, expected[cell / 5] + 1);
    mn_arena_free(&arena);
}

/* If held-out matrices entered their fold's fit, changing one would move its fold mates' scores. */
TEST(held_out_matrices_take_no_part_in_their_fold) {
    int32_t labels[40];
    mnpca_matrices all = simulation(40, 0.125, 1, labels);
    mn_arena arena = {0};
    mn_trial_data data = {.subsample = {.matrices = &all}};
    assert_int_equal(mn_plan_folds(plain_run(), numbered(labels, NULL, 40, &arena), 0, &arena, &data.folds),
                     MNPCA_OK);
    mn_outcome *outcomes[2];
    for (int round = 0; round < 2; round++) {
        outcomes[round] = scratch(40 * data.folds.repeats, sizeof(mn_outcome));
        const mn_trial trial = {.shape_count = 1, .shapes = {{2, 2}}, .outcomes = outcomes[round]};
        assert_int_equal(mn_run_trials(plain_run(), &data, &trial, 1), MNPCA_OK);
        cells_of(all, data.folds.plan.sample.picks[0])[0] += 5;
    }
    for (size_t slot = 1; slot < 40; slot++)
        assert_int_equal(outcomes[0][slot].brier == outcomes[1][slot].brier,
                         data.folds.fold_of[slot] == data.folds.fold_of[0]);
    mn_arena_free(&arena);
}

TEST(a_narrow_kernel_wins_on_the_simulation) {
    int32_t labels[100];
    mnpca_matrices all = simulation(100, 0.1, 2, labels);
    const mnpca_model *model = fitted(all, labels, OPTIONS(BOTH(MNPCA_DIMS, 2)));
    assert_true(option_of(model, MNPCA_METHOD) == MNPCA_MNPCA && option_of(model, MNPCA_SIGMA2_SCALE) < 0.2);
    size_t winner = 0, folds = 0, samples = 0;
    assert_true(mnpca_tuning(model, &winner, &folds, &samples) > 20);
    double accuracy = 0, brier_score = 0, scale[2] = {0};
    assert_true(
        mnpca_get(mnpca_candidate(model, winner, &accuracy, &brier_score), MNPCA_SIGMA2_SCALE, scale));
    assert_true(accuracy > 0.95 && scale[0] == option_of(model, MNPCA_SIGMA2_SCALE));
    assert_close(features_of(fitted(all, NULL, mnpca_model_options(model)), all), features_of(model, all),
                 400, 0);
}

TEST(the_simplest_candidate_wins_where_all_are_perfect) {
    int32_t labels[40];
    mnpca_matrices all = shifted_classes(40, labels);
    const mnpca_model *model = fitted(all, labels, NULL);
    assert_true(option_of(model, MNPCA_METHOD) == MNPCA_2D2PCA);
    assert_int_equal(feature_count(model), 1);
}

TEST(what_the_user_set_stays_fixed) {
    int32_t labels[24];
    mnpca_matrices all = shifted_classes(24, labels);
    const setting settings[] = {BOTH(MNPCA_PARITY, MNPCA_EVEN), BOTH(MNPCA_RANK, 3),
                                BOTH(MNPCA_EPSILON, 0.5),       BOTH(MNPCA_SIGMA2_SCALE, 3),
                                BOTH(MNPCA_SIGMA2, 2),          BOTH(MNPCA_KERNEL, MNPCA_LINEAR)};
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        const mnpca_model *model = fitted(all, labels, options_from(&settings[i], 1));
        assert_true(option_of(model, MNPCA_METHOD) == MNPCA_MNPCA);
        assert_true(option_of(model, settings[i].option) == settings[i].left);
    }
    for (int method = MNPCA_2D2PCA; method <= MNPCA_K2DPCA; method++)
        assert_true(option_of(fitted(all, labels, OPTIONS(BOTH(MNPCA_METHOD, method))), MNPCA_METHOD) ==
                    method);
}

TEST(the_smallest_labelled_set_fits) {
    int32_t labels[4];
    mnpca_matrices all = shifted_classes(4, labels);
    assert_int_equal(feature_count(fitted(all, labels, OPTIONS(BOTH(MNPCA_DIMS, 4)))), 16);
}

TEST(bad_labels_are_refused) {
    mnpca_matrices all = random_matrices(5, 3, 3, 3);
    assert_string_equal(refused(all, (const int32_t[]){4, 4, 4, 4, 4}, NULL).code, "single_class");
    mnpca_error error = refused(all, (const int32_t[]){0, 0, 0, 9, 0}, NULL);
    assert_string_equal(error.code, "class_too_small");
    assert_string_equal(error.field, "labels[3]");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(qda_gives_the_textbook_posterior),
        cmocka_unit_test(qda_survives_singular_covariances),
        cmocka_unit_test(folds_are_stratified_and_large_sets_subsampled),
        cmocka_unit_test(held_out_matrices_take_no_part_in_their_fold),
        cmocka_unit_test(a_narrow_kernel_wins_on_the_simulation),
        cmocka_unit_test(the_simplest_candidate_wins_where_all_are_perfect),
        cmocka_unit_test(what_the_user_set_stays_fixed),
        cmocka_unit_test(the_smallest_labelled_set_fits),
        cmocka_unit_test(bad_labels_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, release_models);
}
