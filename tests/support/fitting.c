#include "tests/support/fitting.h"

#include "tests/support/generate.h"

typedef struct kept_model {
    mnpca_model *model;
    struct kept_model *next;
} kept_model;

static kept_model *kept;

const mn_run *plain_run(void) {
    static mn_monitor monitor = MN_MONITOR_INIT;
    static const mn_run run = {.monitor = &monitor};
    return &run;
}

mn_sample *numbered(const int32_t *labels, const int32_t *groups, size_t count, mn_arena *arena) {
    mn_targets *targets = scratch(1, sizeof *targets);
    mn_units *units = scratch(1, sizeof *units);
    assert_int_equal(mn_number_classes(labels, count, arena, targets, NULL), MNPCA_OK);
    assert_int_equal(mn_number_units(&(mnpca_answers){.groups = groups}, count, arena, units, NULL),
                     MNPCA_OK);
    mn_sample *sample = scratch(1, sizeof *sample);
    *sample = (mn_sample){.count = count, .targets = targets, .units = units};
    return sample;
}

mnpca_options *options_from(const setting *settings, size_t count) {
    mnpca_options *options = scratch(1, sizeof *options);
    mnpca_error error;
    for (size_t i = 0; i < count; i++)
        REQUIRE(mnpca_set_pair(options, settings[i].option, settings[i].left, settings[i].right, &error) ==
                    MNPCA_OK,
                "%s", error.message);
    return options;
}

mnpca_matrices random_matrices(size_t count, size_t rows, size_t cols, uint64_t seed) {
    double *values = doubles(count * rows * cols);
    fill_normal(values, count * rows * cols, &seed);
    return (mnpca_matrices){.data = values, .count = count, .rows = rows, .cols = cols};
}

double *cells_of(mnpca_matrices matrices, size_t index) {
    return (double *)matrices.data + index * matrices.rows * matrices.cols;
}

mnpca_matrices some_of(mnpca_matrices matrices, size_t first, size_t count) {
    matrices.data = cells_of(matrices, first);
    matrices.count = count;
    return matrices;
}

mnpca_model *fitted_in(const mnpca_context *context, mnpca_matrices matrices, const int32_t *labels,
                       const mnpca_options *options) {
    kept_model *entry = scratch(1, sizeof *entry);
    mnpca_error error;
    REQUIRE(mnpca_fit(context, &matrices, labels, options, &entry->model, &error) == MNPCA_OK, "%s",
            error.message);
    entry->next = kept;
    kept = entry;
    return entry->model;
}

mnpca_model *fitted(mnpca_matrices matrices, const int32_t *labels, const mnpca_options *options) {
    return fitted_in(NULL, matrices, labels, options);
}

mnpca_error refused(mnpca_matrices matrices, const int32_t *labels, const mnpca_options *options) {
    mnpca_model *model = NULL;
    mnpca_error error = {0};
    assert_int_not_equal(mnpca_fit(NULL, &matrices, labels, options, &model, &error), MNPCA_OK);
    assert_null(model);
    return error;
}

size_t feature_count(const mnpca_model *model) {
    return mnpca_output_size(model, MNPCA_LEFT) * mnpca_output_size(model, MNPCA_RIGHT);
}

double *features_of(const mnpca_model *model, mnpca_matrices matrices) {
    double *features = doubles(matrices.count * feature_count(model));
    mnpca_error error;
    REQUIRE(mnpca_transform(NULL, model, &matrices, features, NULL, &error) == MNPCA_OK, "%s", error.message);
    return features;
}

double option_of(const mnpca_model *model, mnpca_option option) {
    double pair[2] = {0};
    assert_true(mnpca_get(mnpca_model_options(model), option, pair));
    return pair[0];
}

int release_models(void **state) {
    for (; kept; kept = kept->next)
        mnpca_model_free(kept->model);
    return release_scratch(state);
}
