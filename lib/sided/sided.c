#include "lib/sided/sided.h"

/* Relative differences that rounding can make in a basis vector's entry, and in a coefficient. */
#define EQUAL_ENTRIES 1e-9
#define EQUAL_MAGNITUDES 1e-8

mnpca_status mn_start_sides(mnpca_model *model, mnpca_error *error) {
    model->state = mn_allocate(&model->arena, 1, model->method->sided->state_size);
    if (!model->state)
        return mn_no_memory(error);
    for (int side = 0; side < 2; side++) {
        size_t length = model->prepared[side];
        *mn_side_of(model, side) =
            (mn_side){.length = length, .basis_size = length, .dims = length, .explained = 1};
        model->output[side] = length;
    }
    return MNPCA_OK;
}

double mn_kernel_side_bytes(size_t length, size_t basis_size, size_t dims) {
    double bases = (double)(basis_size + mn_padded(basis_size)) * (double)length;
    return sizeof(double) * (bases + (double)(dims + 1) * (double)basis_size);
}

void mn_make_basis(mnpca_model *model, int side, size_t size) {
    mn_side *own = mn_side_of(model, side);
    own->basis_size = size;
    own->basis = mn_doubles(&model->arena, size, own->length);
    own->map.packed = mn_doubles(&model->arena, mn_padded(size), own->length);
}

void mn_pack_basis(mn_side *side) {
    mn_pack(&side->map, side->basis, side->basis_size, side->length);
}

mnpca_status mn_kernel_within_basis(const mn_run *run, const mnpca_model *model, int side, double *matrix) {
    const mn_side *own = mn_side_of(model, side);
    size_t size = own->basis_size;
    size_t band = mn_padded(mn_items_per_report(mn_kernel_row_flops(size, own->length)));
    for (size_t first = 0; first < size; first += band) {
        if (first)
            MN_TRY(mn_report(run, (double)first / (double)size));
        model->method->sided->kernel_rows(model, side, own->basis + first * own->length,
                                          mn_min(band, size - first), matrix + first * size);
    }
    return MNPCA_OK;
}

mnpca_status mn_keep_spectrum(mnpca_model *model, int side, const mn_spectrum *spectrum, double scale,
                              mnpca_error *error) {
    mn_side *own = mn_side_of(model, side);
    own->dims = model->output[side] = spectrum->dims;
    own->explained = spectrum->explained;
    own->eigenvalue_count = spectrum->count;
    own->eigenvalues = mn_doubles(&model->arena, 1, spectrum->count);
    own->coefficients = mn_doubles(&model->arena, own->dims, own->basis_size);
    if (model->arena.failed)
        return mn_no_memory(error);
    for (size_t i = 0; i < spectrum->count; i++)
        own->eigenvalues[i] = spectrum->values[i] / scale / scale;
    mn_warn_of_null_dims(model, side, spectrum->live, spectrum->dims);
    return MNPCA_OK;
}

static bool is_greater(const double *a, const double *b, size_t length) {
    for (size_t k = 0; k < length; k++)
        if (fabs(a[k] - b[k]) > EQUAL_ENTRIES * (1 + fabs(a[k])))
            return a[k] > b[k];
    return false;
}

double mn_sign_of(const double *entries, size_t count, const double *basis, size_t length) {
    double nearly_largest = mn_simd()->peak(entries, count) * (1 - EQUAL_MAGNITUDES);
    size_t winner = count;
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(entries[i]) >= nearly_largest))
            continue;
        if (winner == count || (basis && is_greater(basis + i * length, basis + winner * length, length)))
            winner = i;
    }
    return winner < count && entries[winner] < 0 ? -1 : 1;
}

void mn_subtract_mean(const mnpca_model *model, double *features, size_t count) {
    const double *mean = mn_sided_of(model)->mean;
    size_t size = mn_feature_count(model);
    for (size_t i = 0; i < count && mean; i++)
        for (size_t k = 0; k < size; k++)
            features[i * size + k] -= mean[k];
}
