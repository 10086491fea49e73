#include "lib/methods/landmarks/axes.h"

#include <string.h>

#include "lib/sided/sided.h"

mnpca_status mn_keep_axes(mnpca_model *model, const mn_kernel_pca *found, size_t inputs, mn_axes *axes,
                          mnpca_error *error) {
    const mn_spectrum *spectrum = &found->spectrum;
    *axes = (mn_axes){.inputs = inputs,
                      .dims = spectrum->dims,
                      .eigenvalue_count = spectrum->count,
                      .explained = spectrum->explained,
                      .eigenvalues = mn_doubles(&model->arena, 1, spectrum->count),
                      .coefficients = mn_doubles(&model->arena, spectrum->dims, inputs),
                      .mean = mn_doubles(&model->arena, 1, spectrum->dims)};
    if (model->arena.failed)
        return mn_no_memory(error);
    memcpy(axes->eigenvalues, spectrum->values, spectrum->count * sizeof(double));
    memcpy(axes->coefficients, found->coefficients, spectrum->dims * inputs * sizeof(double));
    memcpy(axes->mean, found->mean, spectrum->dims * sizeof(double));
    return MNPCA_OK;
}

mnpca_status mn_keep_output_axes(mnpca_model *model, const mn_kernel_pca *found, size_t inputs, mn_axes *axes,
                                 mnpca_error *error) {
    model->output[0] = 1;
    model->output[1] = found->spectrum.dims;
    mn_warn_of_null_dims(model, MNPCA_RIGHT, found->spectrum.live, found->spectrum.dims);
    return mn_keep_axes(model, found, inputs, axes, error);
}

double mn_axes_bytes(size_t inputs, size_t dims) {
    return sizeof(double) * ((double)dims * (double)(inputs + 2) + MN_SCREE_EXTRA);
}

void mn_subtract_axes_mean(const mn_axes *axes, double *scores, size_t count) {
    for (size_t i = 0; i < count; i++)
        mn_add_scaled(scores + i * axes->dims, -1, axes->mean, axes->dims);
}

void mn_apply_axes(const mn_axes *axes, const double *inputs, size_t count, double *scores) {
    size_t length = axes->inputs;
    mn_simd()->dots(inputs, count, length, axes->coefficients, axes->dims, length, length, scores);
    mn_subtract_axes_mean(axes, scores, count);
}

void *mn_walk_shape(mn_stream *stream, mnpca_model *model, size_t state_size) {
    mn_walk_count(stream, &model->prepared[0]);
    mn_walk_count(stream, &model->prepared[1]);
    mn_require(stream, mn_is_possible_shape(model->prepared[0], model->prepared[1]),
               "the input shape is impossible");
    if (mn_is_reading(stream))
        model->state = mn_make_structure(stream, state_size);
    return model->state;
}

void mn_walk_axes(mn_stream *stream, mn_axes *axes, size_t inputs) {
    if (mn_is_reading(stream))
        axes->inputs = inputs;
    mn_walk_count(stream, &axes->dims);
    mn_walk_count(stream, &axes->eigenvalue_count);
    mn_require(stream, axes->dims > 0 && axes->dims <= mn_min(inputs, axes->eigenvalue_count),
               "the eigenvalues do not match the dimensions");
    mn_walk_share(stream, &axes->explained);
    mn_walk_array(stream, &axes->eigenvalues, 1, axes->eigenvalue_count);
    mn_walk_array(stream, &axes->coefficients, axes->dims, inputs);
    mn_walk_array(stream, &axes->mean, 1, axes->dims);
}

void mn_walk_output_axes(mn_stream *stream, mnpca_model *model, mn_axes *axes, size_t inputs) {
    mn_walk_axes(stream, axes, inputs);
    if (!mn_is_reading(stream))
        return;
    model->output[0] = 1;
    model->output[1] = axes->dims;
}

void mn_show_axes(mn_listing *listing, const mn_axes *axes) {
    mn_show_matrix(listing, "coefficients", axes->coefficients, axes->dims, axes->inputs);
    mn_show_matrix(listing, "mean", axes->mean, 1, axes->dims);
}

void mn_show_row_summary(mn_listing *listing, const mn_axes *axes, size_t left_basis, size_t right_basis) {
    const mn_side sides[2] = {{.basis_size = left_basis, .explained = 1},
                              {.basis_size = right_basis,
                               .eigenvalue_count = axes->eigenvalue_count,
                               .explained = axes->explained,
                               .eigenvalues = axes->eigenvalues}};
    mn_show_side_summary(listing, sides);
}
