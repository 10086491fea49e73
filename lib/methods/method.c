#include "lib/methods/method.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/linalg/svd.h"

const mn_method *mn_method_of(const mnpca_options *options) {
    static const mn_method *const methods[] = {[MNPCA_MNPCA] = &mn_mnpca,
                                               [MNPCA_2D2PCA] = &mn_2d2pca,
                                               [MNPCA_2DPCA] = &mn_2dpca,
                                               [MNPCA_K2DPCA] = &mn_k2dpca};
    return methods[mn_option_size(options, MNPCA_METHOD, 0)];
}

/* Records every option the fit read, and drops those it did not. */
static void resolve_options(mnpca_model *model, unsigned requested) {
    mnpca_options *options = &model->options;
    unsigned idle = mn_idle_kernel_options(options), used = mn_method_of(options)->options & ~idle;
    mn_put(options, MNPCA_DIMS, (double)model->sides[0].dims, (double)model->sides[1].dims);
    for (int option = 0; option < MN_OPTION_COUNT; option++) {
        mn_put(options, option, mn_option(options, option, 0), mn_option(options, option, 1));
        if (requested & idle & MN_BIT(option))
            mn_warn(model, "%s has no effect on the chosen kernel", mn_option_name(option));
    }
    options->given = used;
}

mnpca_status mn_fit_sample(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                           mnpca_model **model) {
    mnpca_model *fitted = calloc(1, sizeof *fitted);
    if (!fitted)
        return mn_no_memory(run->error);
    fitted->options = *options;
    fitted->samples = sample->count;
    const size_t shape[2] = {sample->matrices->rows, sample->matrices->cols};
    for (int side = 0; side < 2; side++)
        fitted->sides[side] =
            (mn_side){.length = shape[side], .basis_size = shape[side], .dims = shape[side], .explained = 1};

    mnpca_status status = mn_method_of(options)->fit(run, sample, fitted);
    if (status == MNPCA_OK && !mn_model_is_finite(fitted))
        status = mn_overflow(run->error);
    if (status != MNPCA_OK) {
        mnpca_model_free(fitted);
        return status;
    }
    resolve_options(fitted, options->given);
    *model = fitted;
    return MNPCA_OK;
}

typedef struct {
    const mnpca_model *model;
    const mn_sample *sample;
    size_t per_task;
    double *features;
    bool *tied;
} projection;

static mnpca_status project_task(const mn_run *run, void *state, size_t index) {
    const projection *job = state;
    const mnpca_model *model = job->model;
    size_t first = index * job->per_task, count = mn_min(job->per_task, job->sample->count - first);
    size_t size = mn_feature_count(model);
    double *features = job->features + first * size;
    bool *tied = job->tied ? job->tied + first : NULL;
    if (tied)
        memset(tied, 0, count * sizeof *tied);
    MN_TRY(mn_method_of(&model->options)->project(run, model, job->sample, first, count, features, tied));
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < size; k++) {
            double *feature = &features[i * size + k];
            /* Adding 0 turns -0 into 0, so that null components print as plain zeros. */
            *feature = (*feature - (model->mean ? model->mean[k] : 0)) + 0.0;
            if (isfinite(*feature))
                continue;
            char field[48];
            snprintf(field, sizeof field, "matrices[%zu]", mn_sample_index(job->sample, first + i));
            return MN_FAIL(run->error, MNPCA_BAD_DATA, "value_overflow", field,
                           "the features of %s overflow a double; rescale its values", field);
        }
    return MNPCA_OK;
}

mnpca_status mn_project_sample(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                               double *features, bool *tied) {
    projection job = {.model = model, .sample = sample};
    job.per_task = mn_matrices_per_task(model->sides[0].length, model->sides[1].length);
    job.features = features;
    job.tied = tied;
    return mn_parallel(run, mn_pieces(sample->count, job.per_task), project_task, &job);
}

size_t mn_feature_bound(const mnpca_options *options, const mn_workload *work) {
    size_t features = 1,
           basis = mn_min(work->count * work->rows, mn_option_size(options, MNPCA_MAX_BASIS, 0));
    for (int side = 0; side < 2; side++) {
        mn_side_kind kind = mn_method_of(options)->sides[side];
        size_t size = kind == MN_SIDE_KERNEL ? basis : side == MNPCA_LEFT ? work->rows : work->cols;
        size_t dims = mn_option_size(options, MNPCA_DIMS, side);
        /* At most a fifth of any values lie two standard deviations above their mean. */
        features *= kind == MN_SIDE_WHOLE ? size : dims == SIZE_MAX ? size / 5 + 1 : mn_min(size, dims);
    }
    return features;
}

mnpca_status mn_check_dims(const mnpca_options *options, int side, size_t available, const char *what,
                           mnpca_error *error) {
    size_t dims = mn_option_size(options, MNPCA_DIMS, side);
    if (dims == SIZE_MAX || dims <= available)
        return MNPCA_OK;
    return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "dims",
                   "dims is %zu on the %s, expected at most %zu (the number of %s)", dims, mn_side_name(side),
                   available, what);
}

mnpca_status mn_keep_spectrum(mnpca_model *model, int side, const mn_spectrum *spectrum, double scale,
                              mnpca_error *error) {
    mn_side *own = &model->sides[side];
    own->dims = spectrum->dims;
    own->explained = spectrum->explained;
    own->eigenvalue_count = spectrum->count;
    own->eigenvalues = mn_doubles(&model->arena, 1, spectrum->count);
    own->coefficients = mn_doubles(&model->arena, own->dims, own->basis_size);
    if (model->arena.failed)
        return mn_no_memory(error);
    for (size_t i = 0; i < spectrum->count; i++)
        own->eigenvalues[i] = spectrum->values[i] / scale / scale;
    if (spectrum->live < spectrum->dims)
        mn_warn(model,
                "only %zu of the %zu %s dimensions have any variance; the features of the rest are zero",
                spectrum->live, spectrum->dims, mn_side_name(side));
    return MNPCA_OK;
}

static bool is_greater(const double *a, const double *b, size_t length) {
    for (size_t k = 0; k < length; k++)
        if (fabs(a[k] - b[k]) > 1e-9 * (1 + fabs(a[k])))
            return a[k] > b[k];
    return false;
}

double mn_sign_of(const double *entries, size_t count, const double *basis, size_t length) {
    double nearly_largest = mn_simd()->peak(entries, count) * (1 - 1e-8);
    size_t winner = count;
    for (size_t i = 0; i < count; i++)
        if (fabs(entries[i]) >= nearly_largest &&
            (winner == count || (basis && is_greater(basis + i * length, basis + winner * length, length))))
            winner = i;
    return winner < count && entries[winner] < 0 ? -1 : 1;
}

mnpca_status mn_pack_basis(mnpca_model *model, int side, mnpca_error *error) {
    mn_side *own = &model->sides[side];
    double *packed = mn_doubles(&model->arena, mn_padded(own->basis_size), own->length);
    if (model->arena.failed)
        return mn_no_memory(error);
    for (size_t i = 0; i < own->basis_size; i++)
        for (size_t k = 0; k < own->length; k++)
            packed[(i / MN_TILE * own->length + k) * MN_TILE + i % MN_TILE] = own->basis[i * own->length + k];
    own->map.packed = packed;
    own->map.length = own->length;
    own->map.basis_size = own->basis_size;
    return MNPCA_OK;
}
