/* The meter sees every allocation, and the estimates stay near what it sees. */
#include <string.h>

#include "tests/support/fitting.h"

enum { SMALL_CONSTANT = 4 << 20 };

typedef struct {
    ptrdiff_t held, peak, limit;
} gauge;

static bool count_bytes(void *state, ptrdiff_t bytes) {
    gauge *own = state;
    if (bytes > 0 && own->held + bytes > own->limit)
        return false;
    own->held += bytes;
    if (own->held > own->peak)
        own->peak = own->held;
    return true;
}

static mnpca_context *metered(gauge *own, ptrdiff_t limit) {
    mnpca_context *context = mnpca_context_new();
    *own = (gauge){.limit = limit};
    mnpca_context_set_meter(context, count_bytes, own);
    return context;
}

static const int32_t *cyclic_labels(size_t count, size_t classes) {
    int32_t *labels = classes ? scratch(count, sizeof *labels) : NULL;
    for (size_t i = 0; i < count && classes; i++)
        labels[i] = (int32_t)(i % classes);
    return labels;
}

static void check_estimates(mnpca_matrices all, size_t classes, const mnpca_options *options) {
    const int32_t *labels = cyclic_labels(all.count, classes);
    gauge own;
    mnpca_context *context = metered(&own, PTRDIFF_MAX);
    mnpca_estimate estimate;
    double bound = 0;
    assert_int_equal(mnpca_estimate_fit(context, &all, labels, NULL, options, &estimate, NULL), MNPCA_OK);
    assert_int_equal(mnpca_fit_memory(context, &all, labels, options, &bound, NULL), MNPCA_OK);
    const mnpca_model *model = fitted_in(context, all, labels, options);
    double peak = (double)own.peak;
    REQUIRE(peak <= bound && peak < 2 * estimate.peak_bytes &&
                estimate.peak_bytes < 2 * peak + SMALL_CONSTANT,
            "%zu of %zu x %zu took %.0f bytes; the estimate was %.0f, the bound %.0f", all.count, all.rows,
            all.cols, peak, estimate.peak_bytes, bound);
    assert_true(own.held == 0 && peak > (double)mnpca_memory_bytes(model));

    own.peak = 0;
    size_t count = all.count < 200 ? all.count : 200;
    const mnpca_matrices some = some_of(all, 0, count);
    assert_int_equal(
        mnpca_transform(context, model, &some, doubles(count * feature_count(model)), NULL, NULL), MNPCA_OK);
    assert_true(own.held == 0 && own.peak > 0 &&
                (double)own.peak <= mnpca_transform_memory(context, model, count));
    mnpca_context_free(context);
}

TEST(long_and_wide_inputs) {
    static const size_t shapes[][3] = {
        {9000, 3, 2}, {300, 12, 12}, {2, 1, 40000}, {6, 4, 3000}, {6, 1500, 2}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        for (int index = 0; index < UNSUPERVISED; index++) {
            int method = unsupervised(index);
            mnpca_options *options = OPTIONS(BOTH(MNPCA_METHOD, method));
            if (method != MNPCA_2D2PCA && method != MNPCA_2DPCA)
                mnpca_set(options, MNPCA_MAX_BASIS, 128, NULL);
            check_estimates(random_matrices(shapes[i][0], shapes[i][1], shapes[i][2], i), 0, options);
        }
}

TEST(the_way_back) {
    static const size_t shapes[][3] = {{3000, 3, 2}, {200, 30, 30}, {6, 4, 9000}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        check_estimates(random_matrices(shapes[i][0], shapes[i][1], shapes[i][2], i), 0,
                        OPTIONS(BOTH(MNPCA_DIMS, 2), BOTH(MNPCA_MAX_BASIS, 128), BOTH(MNPCA_INVERTIBLE, 1)));
}

TEST(labelled_and_many_class_inputs) {
    check_estimates(random_matrices(60, 6, 6, 1), 2, OPTIONS(BOTH(MNPCA_DIMS, 2)));
    check_estimates(random_matrices(12, 3, 2000, 2), 3, OPTIONS(BOTH(MNPCA_SIGMA2, 1)));
    check_estimates(random_matrices(2000, 4, 4, 3), 1000, OPTIONS(BOTH(MNPCA_METHOD, MNPCA_2D2PCA)));
}

TEST(a_fit_within_the_leading_directions) {
    check_estimates(random_matrices(4700, 3, 3, 1), 0,
                    OPTIONS(BOTH(MNPCA_DIMS, 1), BOTH(MNPCA_MAX_BASIS, 384)));
}

TEST(the_supervised_method) {
    static const size_t cases[][5] = {{300, 12, 12, 3, 2048}, {3000, 3, 2, 2, 300},  {10, 3, 9000, 2, 2048},
                                      {8, 200, 200, 4, 2048}, {600, 2, 2, 300, 100}, {1100, 1, 300, 2, 1024}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        check_estimates(random_matrices(cases[i][0], cases[i][1], cases[i][2], i), cases[i][3],
                        OPTIONS(BOTH(MNPCA_METHOD, MNPCA_MNDA), BOTH(MNPCA_LANDMARKS, (double)cases[i][4])));
}

TEST(views_of_many_scales) {
    /* The count, rows, columns, classes, landmarks and planes. */
    static const size_t cases[][6] = {{120, 12, 24, 3, 2048, 2},
                                      {120, 12, 24, 0, 2048, 2},
                                      {900, 2, 16, 0, 100, 1},
                                      {10, 3, 3000, 2, 2048, 1},
                                      {6, 200, 600, 0, 2048, 3}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        check_estimates(random_matrices(cases[i][0], cases[i][1], cases[i][2], i), cases[i][3],
                        OPTIONS(BOTH(MNPCA_METHOD, MNPCA_AUTO_METHOD),
                                BOTH(MNPCA_LANDMARKS, (double)cases[i][4]),
                                BOTH(MNPCA_PLANES, (double)cases[i][5])));
}

TEST(any_refusal_fails_cleanly_and_gives_all_back) {
    mnpca_matrices all = random_matrices(40, 5, 4, 4);
    for (int method = MNPCA_MNPCA; method < METHODS; method++) {
        const int32_t *labels = cyclic_labels(all.count, method == MNPCA_MNDA ? 2 : 0);
        const mnpca_options *options =
            OPTIONS(BOTH(MNPCA_METHOD, method), BOTH(MNPCA_STANDARDIZE, MNPCA_BY_CELL),
                    BOTH(MNPCA_INVERTIBLE, method == MNPCA_KPCA));
        mnpca_model *model = NULL;
        for (ptrdiff_t limit = 0; !model; limit += 500 + limit / 16) {
            gauge own;
            mnpca_context *context = metered(&own, limit);
            mnpca_status status = mnpca_fit(context, &all, labels, options, &model, NULL);
            mnpca_context_free(context);
            assert_int_equal(status, model ? MNPCA_OK : MNPCA_NO_MEMORY);
            assert_true(own.held == 0 && (limit > 0 || !model));
        }
        mnpca_model_free(model);
    }
}

typedef struct {
    const char *bytes;
    size_t read;
} counted_file;

static bool read_counted(void *state, size_t offset, void *bytes, size_t size) {
    counted_file *file = state;
    memcpy(bytes, file->bytes + offset, size);
    file->read += size;
    return true;
}

TEST(a_file_is_sized_without_reading_its_arrays_and_loads_in_exactly_that) {
    for (int method = MNPCA_MNPCA; method < METHODS; method++) {
        mnpca_options *options = OPTIONS(BOTH(MNPCA_METHOD, method), BOTH(MNPCA_DIMS, 2));
        mnpca_set(options, MNPCA_INVERTIBLE, method == MNPCA_KPCA, NULL);
        if (method == MNPCA_MNDA)
            mnpca_set(options, MNPCA_VIEWS, 1 << MNPCA_VIEW_CELLS, NULL);
        const mnpca_model *model =
            fitted(random_matrices(6, 3, 20000, 5), cyclic_labels(6, method == MNPCA_MNDA ? 3 : 0), options);
        char *bytes = scratch(mnpca_encode(model, NULL), 1);
        counted_file file = {.bytes = bytes};
        const mnpca_source source = {
            .size = mnpca_encode(model, bytes), .read = read_counted, .state = &file};
        double needed = 0;
        assert_int_equal(mnpca_read_memory(&source, &needed, NULL), MNPCA_OK);
        assert_true(file.read < source.size / 20 && needed <= (double)mnpca_memory_bytes(model));
        for (ptrdiff_t spare = -1; spare <= 0; spare++) {
            gauge own;
            mnpca_context *context = metered(&own, (ptrdiff_t)needed + spare);
            mnpca_model *loaded = NULL;
            assert_int_equal(mnpca_read(context, &source, &loaded, NULL), spare ? MNPCA_NO_MEMORY : MNPCA_OK);
            mnpca_context_free(context);
            mnpca_model_free(loaded);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_and_wide_inputs),
        cmocka_unit_test(the_way_back),
        cmocka_unit_test(labelled_and_many_class_inputs),
        cmocka_unit_test(a_fit_within_the_leading_directions),
        cmocka_unit_test(the_supervised_method),
        cmocka_unit_test(views_of_many_scales),
        cmocka_unit_test(any_refusal_fails_cleanly_and_gives_all_back),
        cmocka_unit_test(a_file_is_sized_without_reading_its_arrays_and_loads_in_exactly_that),
    };
    return cmocka_run_group_tests(tests, NULL, release_models);
}
