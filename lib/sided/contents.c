/* A two-sided model's contents: in its file, in its description, and through the accessors of mnpca.h. */
#include "lib/sided/sided.h"

/* A side is whole exactly if it has no eigenvalues. */
static void require_sizes(mn_stream *stream, const mn_side *side, mn_side_kind kind) {
    bool whole = side->eigenvalue_count == 0;
    mn_require(stream, side->length > 0 && side->dims > 0 && side->dims <= side->basis_size,
               "a side's sizes are impossible");
    if (kind == MN_SIDE_KERNEL)
        mn_require(stream, !whole, "a basis does not suit the method");
    else
        mn_require(stream, side->basis_size == side->length, "a basis does not suit the method");
    if (whole)
        mn_require(stream, side->dims == side->length, "the eigenvalues do not match the dimensions");
    else
        mn_require(stream, kind != MN_SIDE_WHOLE && side->eigenvalue_count >= side->dims,
                   "the eigenvalues do not match the dimensions");
}

static void walk_side(mn_stream *stream, mn_side *side, mn_side_kind kind) {
    mn_walk_count(stream, &side->length);
    mn_walk_count(stream, &side->basis_size);
    mn_walk_count(stream, &side->dims);
    mn_walk_count(stream, &side->eigenvalue_count);
    require_sizes(stream, side, kind);
    mn_walk_share(stream, &side->explained);
    mn_walk_real(stream, &side->ridge);
    mn_walk_array(stream, &side->eigenvalues, 1, side->eigenvalue_count);
    if (kind == MN_SIDE_KERNEL)
        mn_walk_array(stream, &side->basis, side->basis_size, side->length);
    if (side->eigenvalue_count)
        mn_walk_array(stream, &side->coefficients, side->dims, side->basis_size);
    if (kind == MN_SIDE_KERNEL && mn_is_reading(stream))
        side->map.packed = mn_make_room(stream, mn_padded(side->basis_size), side->length * sizeof(double));
}

void mn_walk_sides(mn_stream *stream, mnpca_model *model) {
    const mn_sided_layout *layout = model->method->sided;
    if (mn_is_reading(stream))
        model->state = mn_make_structure(stream, layout->state_size);
    mn_sided *own = model->state;
    if (!own)
        return;
    const mn_side *left = &own->sides[MNPCA_LEFT], *right = &own->sides[MNPCA_RIGHT];
    for (int side = 0; side < 2; side++)
        walk_side(stream, &own->sides[side], layout->sides[side]);
    mn_require(stream, right->eigenvalue_count > 0, "the right side is not reduced");
    for (int side = 0; side < 2 && mn_is_reading(stream); side++) {
        model->prepared[side] = own->sides[side].length;
        model->output[side] = own->sides[side].dims;
        own->centre_rows =
            layout->centre == MN_CENTRE_MATRIX ? left->length : layout->centre == MN_CENTRE_ROW;
    }
    mn_walk_array(stream, &own->centre, own->centre_rows, right->length);
    mn_walk_array(stream, &own->mean, left->dims, right->dims);
}

static mnpca_status regularised_kernel(const mn_run *run, const mnpca_model *model, int side,
                                       double *matrix) {
    const mn_side *own = mn_side_of(model, side);
    MN_TRY(mn_kernel_within_basis(run, model, side, matrix));
    for (size_t i = 0; i < own->basis_size; i++)
        matrix[i * own->basis_size + i] += own->ridge;
    if (!mn_all_finite(matrix, own->basis_size * own->basis_size))
        return mn_overflow(run->error);
    return MNPCA_OK;
}

static void show_kernel(mn_listing *listing, const mnpca_model *model, int side) {
    const mn_side *own = mn_side_of(model, side);
    mn_arena arena = mn_arena_new(listing->run);
    double *matrix = NULL;
    if (own->basis && listing->status == MNPCA_OK) {
        matrix = mn_doubles(&arena, own->basis_size, own->basis_size);
        listing->status = matrix ? regularised_kernel(listing->run, model, side, matrix)
                                 : mn_no_memory(listing->run->error);
    }
    mn_show_matrix(listing, "kernel_matrix", matrix, own->basis_size, own->basis_size);
    mn_arena_free(&arena);
}

static void show_arrays(mn_listing *listing, const mnpca_model *model) {
    const mn_sided *own = mn_sided_of(model);
    for (int side = 0; side < 2; side++) {
        const mn_side *half = &own->sides[side];
        mn_show_mark(listing, mn_side_name(side), MNPCA_OBJECT);
        mn_show_matrix(listing, "basis", half->basis, half->basis_size, half->length);
        mn_show_matrix(listing, "coefficients", half->coefficients, half->dims, half->basis_size);
        if (listing->topic == MNPCA_ARRAYS_AND_KERNELS)
            show_kernel(listing, model, side);
        mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    }
    mn_show_matrix(listing, "centre", own->centre, own->centre_rows, model->prepared[1]);
    mn_show_matrix(listing, "mean", own->mean, model->output[0], model->output[1]);
}

void mn_show_side_summary(mn_listing *listing, const mn_side sides[2]) {
    mn_show_counts(listing, "basis_size", (const size_t[]){sides[0].basis_size, sides[1].basis_size}, 2);
    mn_show_mark(listing, "eigenvalues", MNPCA_OBJECT);
    for (int side = 0; side < 2; side++)
        mn_show_reals(listing, mn_side_name(side), sides[side].eigenvalues, sides[side].eigenvalue_count);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    mn_show_mark(listing, "explained_variance", MNPCA_OBJECT);
    for (int side = 0; side < 2; side++)
        mn_show_real(listing, mn_side_name(side), sides[side].explained);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}

void mn_describe_sides(mn_listing *listing, const mnpca_model *model) {
    if (mn_wants_arrays(listing))
        show_arrays(listing, model);
    else
        mn_show_side_summary(listing, mn_sided_of(model)->sides);
}

/* A method without sides shows empty ones. */
static const mn_sided *sided_or_empty(const mnpca_model *model) {
    static const mn_sided empty;
    return model->method->sided ? mn_sided_of(model) : &empty;
}

size_t mnpca_basis_size(const mnpca_model *model, mnpca_side side) {
    return sided_or_empty(model)->sides[side].basis_size;
}

double mnpca_explained_variance(const mnpca_model *model, mnpca_side side) {
    return sided_or_empty(model)->sides[side].explained;
}

static const double *shaped(const double *values, size_t rows, size_t cols, size_t shape[2]) {
    shape[0] = shape[1] = 0;
    if (!values || !rows || !cols)
        return NULL;
    shape[0] = rows;
    shape[1] = cols;
    return values;
}

const double *mnpca_model_array(const mnpca_model *model, mnpca_array array, mnpca_side side,
                                size_t shape[2]) {
    const mn_sided *both = sided_or_empty(model);
    const mn_side *own = &both->sides[side];
    switch (array) {
    case MNPCA_EIGENVALUES:
        return shaped(own->eigenvalues, 1, own->eigenvalue_count, shape);
    case MNPCA_BASIS:
        return shaped(own->basis, own->basis_size, own->length, shape);
    case MNPCA_COEFFICIENTS:
        return shaped(own->coefficients, own->dims, own->basis_size, shape);
    case MNPCA_CENTRE:
        return shaped(both->centre, both->centre_rows, model->prepared[1], shape);
    case MNPCA_MEAN:
        return shaped(both->mean, model->output[0], model->output[1], shape);
    }
    return shaped(NULL, 0, 0, shape);
}

mnpca_status mnpca_kernel_matrix(const mnpca_model *model, mnpca_side side, double *matrix,
                                 mnpca_error *error) {
    if (!sided_or_empty(model)->sides[side].basis)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "no_kernel", "", "the %s side of a %s model has no kernel",
                       mn_side_name(side), model->method->name);
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(NULL, &monitor, "describing", error);
    return regularised_kernel(&run, model, side, matrix);
}
