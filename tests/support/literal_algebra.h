/* Textbook linear algebra in long double, sharing nothing with the library or LAPACK. */
#pragma once

#include <stddef.h>

typedef long double real;

typedef struct {
    size_t rows, cols;
    real *cells;
} matrix;

#define AT(m, row, col) ((m).cells[(row) * (m).cols + (col)])

matrix zeros(size_t rows, size_t cols);
matrix from_doubles(const double *values, size_t rows, size_t cols);
void to_doubles(matrix m, double *out);
matrix transposed(matrix m);
matrix product(matrix a, matrix b);
/* sum += weight x m */
void add(matrix sum, real weight, matrix m);
matrix first_rows(matrix m, size_t count);

typedef struct {
    real *values;       /* descending */
    matrix left, right; /* a vector a row */
} decomposition;

/* By one-sided Jacobi rotations. Of a positive semi-definite matrix, `right` holds the eigenvectors. */
decomposition singular_values(matrix m);
