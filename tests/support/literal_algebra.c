#include "tests/support/literal_algebra.h"

#include <float.h>

#include "tests/support/check.h"

matrix zeros(size_t rows, size_t cols) {
    return (matrix){rows, cols, scratch(rows * cols, sizeof(real))};
}

matrix from_doubles(const double *values, size_t rows, size_t cols) {
    matrix m = zeros(rows, cols);
    for (size_t i = 0; i < rows * cols; i++)
        m.cells[i] = values[i];
    return m;
}

void to_doubles(matrix m, double *out) {
    for (size_t i = 0; i < m.rows * m.cols; i++)
        out[i] = (double)m.cells[i];
}

matrix transposed(matrix m) {
    matrix t = zeros(m.cols, m.rows);
    for (size_t row = 0; row < m.rows; row++)
        for (size_t col = 0; col < m.cols; col++)
            AT(t, col, row) = AT(m, row, col);
    return t;
}

matrix product(matrix a, matrix b) {
    matrix c = zeros(a.rows, b.cols);
    for (size_t row = 0; row < a.rows; row++)
        for (size_t col = 0; col < b.cols; col++) {
            real sum = 0;
            for (size_t k = 0; k < a.cols; k++)
                sum += AT(a, row, k) * AT(b, k, col);
            AT(c, row, col) = sum;
        }
    return c;
}

void add(matrix sum, real weight, matrix m) {
    for (size_t i = 0; i < m.rows * m.cols; i++)
        sum.cells[i] += weight * m.cells[i];
}

matrix first_rows(matrix m, size_t count) {
    return (matrix){count, m.cols, m.cells};
}

static real row_dot(matrix m, size_t a, size_t b) {
    real sum = 0;
    for (size_t k = 0; k < m.cols; k++)
        sum += AT(m, a, k) * AT(m, b, k);
    return sum;
}

static void rotate(matrix m, size_t a, size_t b, real cosine, real sine) {
    for (size_t k = 0; k < m.cols; k++) {
        real x = AT(m, a, k), y = AT(m, b, k);
        AT(m, a, k) = cosine * x - sine * y;
        AT(m, b, k) = sine * x + cosine * y;
    }
}

static bool sweep(matrix columns, matrix rotations) {
    bool rotated = false;
    for (size_t a = 0; a < columns.rows; a++)
        for (size_t b = a + 1; b < columns.rows; b++) {
            real aa = row_dot(columns, a, a), bb = row_dot(columns, b, b), ab = row_dot(columns, a, b);
            if (fabsl(ab) <= 64 * LDBL_EPSILON * sqrtl(aa * bb))
                continue;
            real zeta = (bb - aa) / (2 * ab),
                 tangent = copysignl(1, zeta) / (fabsl(zeta) + sqrtl(1 + zeta * zeta));
            real cosine = 1 / sqrtl(1 + tangent * tangent);
            rotate(columns, a, b, cosine, cosine * tangent);
            rotate(rotations, a, b, cosine, cosine * tangent);
            rotated = true;
        }
    return rotated;
}

decomposition singular_values(matrix m) {
    bool wide = m.rows < m.cols;
    matrix columns = wide ? transposed(transposed(m)) : transposed(m);
    size_t count = columns.rows;
    matrix rotations = zeros(count, count);
    for (size_t i = 0; i < count; i++)
        AT(rotations, i, i) = 1;
    for (int sweeps = 0; sweeps < 40 && sweep(columns, rotations);)
        sweeps++;

    real *norms = scratch(count, sizeof(real)), *values = scratch(count, sizeof(real));
    matrix longer = zeros(count, columns.cols), shorter = zeros(count, count);
    for (size_t i = 0; i < count; i++)
        norms[i] = sqrtl(row_dot(columns, i, i));
    for (size_t place = 0; place < count; place++) {
        size_t next = 0;
        for (size_t i = 1; i < count; i++)
            next = norms[i] > norms[next] ? i : next;
        values[place] = norms[next];
        for (size_t k = 0; k < columns.cols && norms[next] > 0; k++)
            AT(longer, place, k) = AT(columns, next, k) / norms[next];
        for (size_t k = 0; k < count; k++)
            AT(shorter, place, k) = AT(rotations, next, k);
        norms[next] = -1;
    }
    return (decomposition){values, wide ? shorter : longer, wide ? longer : shorter};
}
