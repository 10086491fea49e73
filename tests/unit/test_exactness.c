/* Every method against its literal formula. */
#include <string.h>

#include "tests/support/fitting.h"
#include "tests/support/generate.h"
#include "tests/support/literal.h"

enum { UNSEEN = 3 };

static size_t between(size_t least, size_t most, uint64_t *seed) {
    return least + mn_random(seed) % (most - least + 1);
}

static double dims_value(size_t dims) {
    return dims ? (double)dims : MNPCA_AUTO;
}

static mnpca_options *mnpca_options_like(const literal_options *o) {
    return OPTIONS({MNPCA_DIMS, dims_value(o->dims[0]), dims_value(o->dims[1])},
                   {MNPCA_KERNEL, o->kernel[0], o->kernel[1]}, BOTH(MNPCA_PARITY, o->parity),
                   {MNPCA_SIGMA2_SCALE, o->sigma2_scale[0], o->sigma2_scale[1]},
                   {MNPCA_DEGREE, o->degree[0], o->degree[1]}, {MNPCA_COEF0, o->coef0[0], o->coef0[1]},
                   BOTH(MNPCA_RANK, (double)o->rank), BOTH(MNPCA_BASIS_RANK, (double)o->basis_rank),
                   BOTH(MNPCA_EPSILON, o->epsilon));
}

static void assert_agrees(const mnpca_model *model, mnpca_matrices all, const literal_result *expected,
                          double tolerance) {
    for (int side = 0; side < 2; side++) {
        assert_int_equal(mnpca_output_size(model, side), expected->dims[side]);
        size_t shape[2], count = expected->eigenvalue_count[side];
        const double *eigenvalues = mnpca_model_array(model, MNPCA_EIGENVALUES, side, shape);
        assert_int_equal(shape[1], count < expected->dims[side] + 10 ? count : expected->dims[side] + 10);
        assert_close(eigenvalues, expected->eigenvalues[side], shape[1], tolerance);
        double kept = 0, total = 0, explained = mnpca_explained_variance(model, side);
        for (size_t i = 0; i < count; i++) {
            kept += i < expected->dims[side] ? expected->eigenvalues[side][i] : 0;
            total += expected->eigenvalues[side][i];
        }
        assert_close(&explained, &(double){count ? kept / total : 1}, 1, tolerance);
    }
    assert_close(features_of(model, all), expected->features, all.count * feature_count(model), tolerance);
}

static const mnpca_model *check_mnpca(mnpca_matrices all, const literal_options *options) {
    size_t train = all.count - UNSEEN;
    literal_result expected = literal_mnpca(&all, train, options);
    const mnpca_model *model = fitted(some_of(all, 0, train), NULL, mnpca_options_like(options));
    bool laplace = options->kernel[0] == MNPCA_LAPLACE || options->kernel[1] == MNPCA_LAPLACE;
    assert_agrees(model, all, &expected, laplace ? 1e-6 : 1e-8);
    double sigma2[2];
    if (mnpca_get(mnpca_model_options(model), MNPCA_SIGMA2, sigma2))
        assert_close(sigma2, expected.sigma2, 2, 1e-10);
    return model;
}

TEST(mnpca_matches_theorem_2_over_random_options) {
    static const double epsilons[] = {0.2, 0.2, 0.001, 3, 0};
    for (uint64_t round = 0; round < 120; round++) {
        uint64_t seed = round;
        literal_options options = literal_defaults();
        options.epsilon = epsilons[round % COUNT_OF(epsilons)];
        /* Without a ridge the formula itself is ill-conditioned unless the vectors have room. */
        size_t least = options.epsilon == 0 ? 7 : 3;
        size_t rows = between(least, 20, &seed), cols = between(least, 20, &seed);
        options.parity = (mnpca_parity)between(0, 1, &seed);
        options.rank = between(1, 3, &seed);
        options.basis_rank = between(1, 2, &seed);
        for (int side = 0; side < 2; side++) {
            options.dims[side] = between(0, 3, &seed);
            options.kernel[side] = (mnpca_kernel)between(0, options.parity == MNPCA_ODD ? 3 : 2, &seed);
            options.sigma2_scale[side] = ldexp(1, (int)between(0, 7, &seed) - 4);
            options.degree[side] = (double)between(2, 5, &seed);
            options.coef0[side] = 0.25 * (double)between(1, 8, &seed);
        }
        check_mnpca(random_matrices(between(6, 12, &seed) + UNSEEN, rows, cols, seed), &options);
    }
}

TEST(extreme_bandwidths_neither_overflow_nor_cancel) {
    static const int powers[] = {-30, -14, -9, 10, 20};
    for (size_t i = 0; i < 4 * COUNT_OF(powers); i++) {
        literal_options options = literal_defaults();
        options.sigma2_scale[0] = options.sigma2_scale[1] = ldexp(1, powers[i / 4]);
        options.kernel[0] = options.kernel[1] = i % 2 ? MNPCA_LAPLACE : MNPCA_GAUSSIAN;
        options.parity = (mnpca_parity)(i / 2 % 2);
        /* A wide even kernel is nearly constant, so only its first component stands above rounding. */
        if (options.parity == MNPCA_EVEN && powers[i / 4] > 0)
            options.dims[0] = options.dims[1] = 1;
        check_mnpca(random_matrices(14, 4, 3, i), &options);
    }
}

TEST(the_papers_simulation_matches_with_lanczos) {
    enum { COUNT = 90 };
    uint64_t seed = 5;
    int32_t labels[COUNT];
    double *images = doubles((size_t)COUNT * 100);
    fill_checkerboards(images, labels, COUNT, 0.125, &seed);
    literal_options options = literal_defaults();
    options.sigma2_scale[0] = options.sigma2_scale[1] = 1.0 / 32;
    check_mnpca((mnpca_matrices){.data = images, .count = COUNT, .rows = 10, .cols = 10}, &options);
}

TEST(a_capped_basis_still_sums_over_every_matrix) {
    mnpca_matrices all = random_matrices(4200 + UNSEEN, 4, 5, 1);
    const mnpca_model *model =
        fitted(some_of(all, 0, 4200), NULL, OPTIONS(BOTH(MNPCA_DIMS, 2), BOTH(MNPCA_MAX_BASIS, 9)));
    literal_options options = literal_defaults();
    size_t shape[2];
    for (int side = 0; side < 2; side++)
        options.basis[side] = mnpca_model_array(model, MNPCA_BASIS, side, shape);
    options.basis_size = shape[0];
    assert_int_equal(options.basis_size, 9);
    literal_result expected = literal_mnpca(&all, 4200, &options);
    assert_agrees(model, all, &expected, 1e-8);
}

TEST(small_variation_on_a_large_common_part_keeps_its_digits) {
    mnpca_matrices all = random_matrices(15, 5, 6, 2), common = random_matrices(1, 5, 6, 3);
    for (size_t i = 0; i < all.count * 30; i++)
        cells_of(all, 0)[i] = cells_of(common, 0)[i % 30] + 1e-5 * cells_of(all, 0)[i];
    literal_options options = literal_defaults();
    options.dims[0] = options.dims[1] = 1;
    check_mnpca(all, &options);
}

TEST(duplicate_zero_and_rank_one_matrices_are_valid) {
    mnpca_matrices all = random_matrices(12, 4, 6, 4);
    memcpy(cells_of(all, 1), cells_of(all, 5), 24 * sizeof(double));
    for (size_t row = 0; row < 4; row++)
        for (size_t col = 0; col < 6; col++) {
            cells_of(all, 0)[row * 6 + col] = cells_of(all, 11)[row * 6 + col] = 0;
            cells_of(all, 2)[row * 6 + col] = (double)((row + 1) * (col + 2));
        }
    literal_options options = literal_defaults();
    options.basis_rank = 2;
    for (int parity = 0; parity < 2; parity++) {
        options.parity = (mnpca_parity)parity;
        const mnpca_model *model = check_mnpca(all, &options);
        assert_int_equal(mnpca_basis_size(model, MNPCA_LEFT), 2 * 9 - 3);
    }
}

TEST(single_rows_and_columns_are_valid) {
    literal_options options = literal_defaults();
    options.rank = options.dims[1] = 1;
    check_mnpca(random_matrices(12, 7, 1, 5), &options);
    options.dims[0] = 1;
    options.dims[1] = 2;
    check_mnpca(random_matrices(12, 1, 7, 6), &options);
}

TEST(theorem_3_linear_kernels_give_2d2pca) {
    mnpca_matrices all = random_matrices(20, 5, 4, 7);
    const mnpca_model *linear =
        fitted(all, NULL, OPTIONS(BOTH(MNPCA_METHOD, MNPCA_2D2PCA), {MNPCA_DIMS, 3, 2}));
    const mnpca_model *kernel = fitted(all, NULL,
                                       OPTIONS(BOTH(MNPCA_KERNEL, MNPCA_LINEAR), BOTH(MNPCA_RANK, 4),
                                               BOTH(MNPCA_EPSILON, 0), {MNPCA_DIMS, 3, 2}));
    double *expected = features_of(linear, all), *actual = features_of(kernel, all), signs[6];
    for (size_t k = 0; k < 6; k++)
        signs[k] = copysign(1, actual[k] * expected[k]);
    for (size_t k = 0; k < all.count * 6; k++)
        actual[k] *= signs[k % 6 / 2 * 2] * signs[k % 2] * signs[0];
    assert_close(actual, expected, all.count * 6, 1e-10);
}

TEST(linear_methods_match_their_formulas) {
    for (uint64_t round = 0; round < 30; round++) {
        uint64_t seed = round;
        size_t rows = between(3, 14, &seed), cols = between(3, 14, &seed);
        const size_t dims[2] = {between(0, 3, &seed), between(0, 3, &seed)};
        bool one_sided = round % 2;
        mnpca_matrices all = random_matrices(12, rows, cols, seed);
        for (size_t i = 0; i < all.count * rows * cols; i++)
            cells_of(all, 0)[i] += 1e4;
        literal_result expected = literal_2d2pca(&all, 9, dims, one_sided);
        const mnpca_options *options = OPTIONS(BOTH(MNPCA_METHOD, one_sided ? MNPCA_2DPCA : MNPCA_2D2PCA),
                                               {MNPCA_DIMS, dims_value(dims[0]), dims_value(dims[1])});
        assert_agrees(fitted(some_of(all, 0, 9), NULL, options), all, &expected, 1e-8);
    }
}

TEST(k2dpca_matches_kernel_pca_of_the_rows) {
    for (uint64_t round = 0; round < 24; round++) {
        uint64_t seed = round;
        size_t rows = between(3, 5, &seed), cols = between(5, 9, &seed);
        literal_options o = literal_defaults();
        o.kernel[1] = (mnpca_kernel)(round % 4);
        o.dims[0] = between(0, rows, &seed);
        o.dims[1] = between(0, 3, &seed);
        o.sigma2_scale[1] = ldexp(1, -(int)between(0, 3, &seed));
        mnpca_matrices all = random_matrices(6 + UNSEEN, rows, cols, seed);
        literal_result expected = literal_k2dpca(&all, 6, &o);
        const mnpca_options *options =
            OPTIONS(BOTH(MNPCA_METHOD, MNPCA_K2DPCA), BOTH(MNPCA_KERNEL, o.kernel[1]),
                    BOTH(MNPCA_SIGMA2_SCALE, o.sigma2_scale[1]),
                    {MNPCA_DIMS, dims_value(o.dims[0]), dims_value(o.dims[1])});
        assert_agrees(fitted(some_of(all, 0, 6), NULL, options), all, &expected, 1e-8);
    }
}

/* The literal formula is out of reach at this size; automatic dims force the explicit matrices. */
TEST(kept_factors_agree_with_explicit_moments) {
    mnpca_matrices all = random_matrices(800, 6, 5, 8);
    const mnpca_model *dense = fitted(all, NULL, OPTIONS(BOTH(MNPCA_MAX_BASIS, MNPCA_ALL)));
    literal_result expected = {.features = features_of(dense, all)};
    for (int side = 0; side < 2; side++)
        expected.dims[side] = mnpca_output_size(dense, side);
    assert_true(expected.dims[0] <= 12 && expected.dims[1] <= 12);
    const mnpca_model *factored = fitted(all, NULL, mnpca_model_options(dense));
    assert_close(features_of(factored, all), expected.features, all.count * feature_count(dense), 1e-9);
    for (int side = 0; side < 2; side++) {
        size_t shape[2];
        const double *eigenvalues = mnpca_model_array(dense, MNPCA_EIGENVALUES, side, shape);
        assert_close(mnpca_model_array(factored, MNPCA_EIGENVALUES, side, shape), eigenvalues, shape[1],
                     1e-9);
        assert_true(fabs(mnpca_explained_variance(factored, side) - mnpca_explained_variance(dense, side)) <
                    1e-12);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mnpca_matches_theorem_2_over_random_options),
        cmocka_unit_test(extreme_bandwidths_neither_overflow_nor_cancel),
        cmocka_unit_test(the_papers_simulation_matches_with_lanczos),
        cmocka_unit_test(a_capped_basis_still_sums_over_every_matrix),
        cmocka_unit_test(small_variation_on_a_large_common_part_keeps_its_digits),
        cmocka_unit_test(duplicate_zero_and_rank_one_matrices_are_valid),
        cmocka_unit_test(single_rows_and_columns_are_valid),
        cmocka_unit_test(theorem_3_linear_kernels_give_2d2pca),
        cmocka_unit_test(linear_methods_match_their_formulas),
        cmocka_unit_test(k2dpca_matches_kernel_pca_of_the_rows),
        cmocka_unit_test(kept_factors_agree_with_explicit_moments),
    };
    return cmocka_run_group_tests(tests, NULL, release_models);
}
