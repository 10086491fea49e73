#include "tests/support/literal.h"

#include <float.h>

#include "tests/support/check.h"
#include "tests/support/literal_algebra.h"

literal_options literal_defaults(void) {
    return (literal_options){.dims = {2, 2},
                             .sigma2_scale = {1, 1},
                             .degree = {3, 3},
                             .coef0 = {1, 1},
                             .epsilon = 0.2,
                             .rank = 2,
                             .basis_rank = 1};
}

static matrix *read_all(const mnpca_matrices *view) {
    matrix *all = scratch(view->count, sizeof(matrix));
    for (size_t i = 0; i < view->count; i++)
        all[i] =
            from_doubles((const double *)view->data + i * view->rows * view->cols, view->rows, view->cols);
    return all;
}

/* k(flip x, y) for each row x of a and y of b. */
static matrix plain_kernel(const literal_options *options, int side, real sigma2, real flip, matrix a,
                           matrix b) {
    matrix k = zeros(a.rows, b.rows);
    for (size_t cell = 0; cell < a.rows * b.rows; cell++) {
        real inner = 0, distance2 = 0;
        for (size_t n = 0; n < a.cols; n++) {
            real x = flip * AT(a, cell / b.rows, n), y = AT(b, cell % b.rows, n);
            inner += x * y;
            distance2 += (x - y) * (x - y);
        }
        mnpca_kernel kernel = options->kernel[side];
        k.cells[cell] = kernel == MNPCA_GAUSSIAN  ? expl(-distance2 / (2 * sigma2))
                        : kernel == MNPCA_LAPLACE ? expl(-sqrtl(distance2 / sigma2))
                        : kernel == MNPCA_POLYNOMIAL
                            ? powl(inner + options->coef0[side], options->degree[side])
                            : inner;
    }
    return k;
}

static matrix sided_kernel(const literal_options *options, int side, real sigma2, matrix a, matrix b) {
    matrix k = plain_kernel(options, side, sigma2, 1, a, b);
    if (options->kernel[side] != MNPCA_LINEAR)
        add(k, options->parity == MNPCA_ODD ? -1 : 1, plain_kernel(options, side, sigma2, -1, a, b));
    return k;
}

static matrix inverse_root(matrix k, real epsilon) {
    decomposition eigen = singular_values(k);
    matrix scaled = zeros(k.rows, k.rows);
    for (size_t i = 0; i < k.rows; i++) {
        real value = eigen.values[i] + epsilon * eigen.values[0];
        for (size_t j = 0; j < k.rows && value > (real)k.rows * DBL_EPSILON * eigen.values[0]; j++)
            AT(scaled, i, j) = AT(eigen.right, i, j) / sqrtl(value);
    }
    return product(transposed(eigen.right), scaled);
}

static matrix with_fixed_signs(matrix m) {
    for (size_t row = 0; row < m.rows; row++) {
        real largest = 0;
        for (size_t k = 0; k < m.cols; k++)
            largest = fabsl(AT(m, row, k)) > fabsl(largest) ? AT(m, row, k) : largest;
        for (size_t k = 0; k < m.cols && largest < 0; k++)
            AT(m, row, k) *= -1;
    }
    return m;
}

/* The kept eigenvectors of a covariance matrix, as rows; records its eigenvalues. */
static matrix leading_axes(matrix covariance, size_t dims, int side, literal_result *result) {
    decomposition eigen = singular_values(covariance);
    size_t count = covariance.rows;
    real mean = 0, squares = 0;
    for (size_t i = 0; i < count; i++)
        mean += eigen.values[i] / (real)count;
    for (size_t i = 0; i < count; i++)
        squares += (eigen.values[i] - mean) * (eigen.values[i] - mean);
    if (!dims)
        for (dims = 1; dims < count && eigen.values[dims] > mean + 2 * sqrtl(squares / (real)(count - 1));)
            dims++;
    result->dims[side] = dims;
    result->eigenvalue_count[side] = count;
    result->eigenvalues[side] = doubles(count);
    to_doubles((matrix){1, count, eigen.values}, result->eigenvalues[side]);
    return first_rows(eigen.right, dims);
}

static void subtract_mean(matrix *all, size_t count, size_t train) {
    matrix mean = zeros(all[0].rows, all[0].cols);
    for (size_t i = 0; i < train; i++)
        add(mean, 1 / (real)train, all[i]);
    for (size_t i = 0; i < count; i++)
        add(all[i], -1, mean);
}

/* The mean of C C' on the left, of C'C on the right. */
static matrix second_moment(const matrix *centred, size_t train, int side) {
    size_t size = side ? centred[0].cols : centred[0].rows;
    matrix sum = zeros(size, size);
    for (size_t i = 0; i < train; i++) {
        matrix c = side ? transposed(centred[i]) : centred[i];
        add(sum, 1 / (real)train, product(c, transposed(c)));
    }
    return sum;
}

static matrix identity(size_t size) {
    matrix m = zeros(size, size);
    for (size_t i = 0; i < size; i++)
        AT(m, i, i) = 1;
    return m;
}

static void project_all(const matrix *centred, size_t count, matrix left, matrix right,
                        literal_result *result) {
    result->dims[0] = left.rows;
    result->features = doubles(count * left.rows * right.rows);
    for (size_t i = 0; i < count; i++)
        to_doubles(product(product(left, centred[i]), transposed(right)),
                   result->features + i * left.rows * right.rows);
}

static matrix gather_basis(const decomposition *svds, size_t train, const literal_options *options,
                           int side) {
    size_t length = side ? svds[0].right.cols : svds[0].left.cols, size = 0;
    if (options->basis[side])
        return from_doubles(options->basis[side], options->basis_size, length);
    matrix basis = zeros(train * options->basis_rank, length);
    real zero =
        (real)(svds[0].left.cols > svds[0].right.cols ? svds[0].left.cols : svds[0].right.cols) * DBL_EPSILON;
    for (size_t i = 0; i < train; i++)
        for (size_t j = 0; j < options->basis_rank && svds[i].values[j] > zero * svds[i].values[0];
             j++, size++)
            for (size_t k = 0; k < length; k++)
                AT(basis, size, k) = AT(side ? svds[i].right : svds[i].left, j, k);
    return with_fixed_signs(first_rows(basis, size));
}

literal_result literal_mnpca(const mnpca_matrices *matrices, size_t train, const literal_options *options) {
    literal_result result = {0};
    size_t count = matrices->count;
    matrix *f = read_all(matrices), basis[2], roots[2], coefficients[2];
    decomposition *svds = scratch(count, sizeof *svds);
    for (size_t i = 0; i < count; i++)
        svds[i] = singular_values(f[i]);
    real sigma2[2];
    for (int side = 0; side < 2; side++) {
        basis[side] = gather_basis(svds, train, options, side);
        matrix gram = product(basis[side], transposed(basis[side]));
        real squares = 0;
        for (size_t cell = 0; cell < gram.rows * gram.cols; cell++)
            squares += gram.cells[cell] * gram.cells[cell];
        result.sigma2[side] = (double)(sqrtl(squares) / (real)gram.rows);
        sigma2[side] = result.sigma2[side] * options->sigma2_scale[side];
        roots[side] = inverse_root(sided_kernel(options, side, sigma2[side], basis[side], basis[side]),
                                   options->epsilon);
    }
    for (size_t i = 0; i < count; i++) {
        matrix a = sided_kernel(options, 0, sigma2[0], first_rows(svds[i].left, options->rank), basis[0]);
        matrix b = sided_kernel(options, 1, sigma2[1], first_rows(svds[i].right, options->rank), basis[1]);
        for (size_t cell = 0; cell < a.rows * a.cols; cell++)
            a.cells[cell] *= svds[i].values[cell / a.cols];
        f[i] = product(transposed(a), b);
    }
    subtract_mean(f, count, train);
    matrix *whitened = scratch(train, sizeof(matrix));
    for (size_t i = 0; i < train; i++)
        whitened[i] = product(product(roots[0], f[i]), roots[1]);
    for (int side = 0; side < 2; side++) {
        matrix axes = leading_axes(second_moment(whitened, train, side), options->dims[side], side, &result);
        coefficients[side] = with_fixed_signs(product(axes, roots[side]));
    }
    project_all(f, count, coefficients[0], coefficients[1], &result);
    return result;
}

literal_result literal_2d2pca(const mnpca_matrices *matrices, size_t train, const size_t dims[2],
                              bool one_sided) {
    literal_result result = {0};
    matrix *x = read_all(matrices), axes[2] = {identity(matrices->rows)};
    subtract_mean(x, matrices->count, train);
    for (int side = one_sided; side < 2; side++)
        axes[side] = with_fixed_signs(leading_axes(second_moment(x, train, side), dims[side], side, &result));
    project_all(x, matrices->count, axes[0], axes[1], &result);
    return result;
}

literal_result literal_k2dpca(const mnpca_matrices *matrices, size_t train, const literal_options *options) {
    literal_result result = {0};
    size_t rows = matrices->rows, cells = rows * matrices->cols, size = train * rows;
    matrix vectorised = from_doubles(matrices->data, train, cells);
    real distance2 = 0;
    for (size_t pair = 0; pair < train * train; pair++)
        for (size_t k = 0; k < cells; k++)
            distance2 += powl(AT(vectorised, pair / train, k) - AT(vectorised, pair % train, k), 2);
    result.sigma2[0] = result.sigma2[1] = (double)(distance2 / (real)(train * train));

    /* With H the centring matrix, kernel PCA takes the eigenvectors of H K H. */
    matrix all_rows = from_doubles(matrices->data, matrices->count * rows, matrices->cols),
           centring = identity(size);
    for (size_t cell = 0; cell < size * size; cell++)
        centring.cells[cell] -= 1 / (real)size;
    matrix k = plain_kernel(options, 1, result.sigma2[1] * options->sigma2_scale[1], 1, all_rows,
                            first_rows(all_rows, size));
    matrix *kernel_rows = scratch(k.rows, sizeof(matrix)), covariance = zeros(size, size);
    for (size_t row = 0; row < k.rows; row++)
        kernel_rows[row] = (matrix){1, size, k.cells + row * size};
    subtract_mean(kernel_rows, k.rows, size);
    k = product(k, centring);
    add(covariance, 1 / (real)size, first_rows(k, size));
    matrix axes = with_fixed_signs(leading_axes(covariance, options->dims[1], 1, &result));
    for (size_t cell = 0; cell < axes.rows * size; cell++)
        axes.cells[cell] /= sqrtl((real)size * result.eigenvalues[1][cell / size]);

    matrix scores = product(k, transposed(axes)), left = identity(rows);
    matrix *halves = scratch(matrices->count, sizeof(matrix));
    for (size_t i = 0; i < matrices->count; i++)
        halves[i] = (matrix){rows, scores.cols, scores.cells + i * rows * scores.cols};
    if (options->dims[0] != rows) {
        subtract_mean(halves, matrices->count, train);
        left = with_fixed_signs(leading_axes(second_moment(halves, train, 0), options->dims[0], 0, &result));
    }
    project_all(halves, matrices->count, left, identity(scores.cols), &result);
    return result;
}
