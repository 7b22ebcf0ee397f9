/* The base case of Cholesky's factorisation, by plain substitution. Matrices are row-major. */
#pragma once

#include "vectors.h"

enum { CHOLESKY_ROWS = 16, CHOLESKY_TILE = 16 };

/* r[i][j] = (g[i][j] - sum of r[k][i] r[k][j] over k < i) / r[i][i], for `width` columns j from
 * `first`, all of them right of the corner. The division is a product with the reciprocal. */
INLINE void substitute_tile(double *g, ptrdiff_t stride, ptrdiff_t height, ptrdiff_t first,
                            const ptrdiff_t width, const double *corner,
                            const double *reciprocals) {
    double tile[CHOLESKY_ROWS][CHOLESKY_TILE];
    for (ptrdiff_t i = 0; i < height; i++) {
        double *row = g + i * stride + first, sum[CHOLESKY_TILE];
        for (ptrdiff_t j = 0; j < width; j++) sum[j] = row[j];
        for (ptrdiff_t k = 0; k < i; k++) {
            double factor = corner[i * CHOLESKY_ROWS + k];
            KEEP_LOOP
            for (ptrdiff_t j = 0; j < width; j++) sum[j] -= factor * tile[k][j];
        }
        for (ptrdiff_t j = 0; j < width; j++) row[j] = tile[i][j] = sum[j] * reciprocals[i];
    }
}

/* Overwrites the first rows of a symmetric matrix, at most CHOLESKY_ROWS, with those of its upper
 * factor. Nothing left of the diagonal is touched. Returns 0 if a pivot is not positive. */
INLINE int factor_rows_body(double *g, ptrdiff_t stride, ptrdiff_t height, ptrdiff_t width) {
    double corner[CHOLESKY_ROWS * CHOLESKY_ROWS], reciprocals[CHOLESKY_ROWS]; /* by columns */
    for (ptrdiff_t j = 0; j < height; j++) {
        double *column = corner + j * CHOLESKY_ROWS, pivot = g[j * stride + j];
        for (ptrdiff_t i = 0; i < j; i++) {
            double sum = g[i * stride + j];
            for (ptrdiff_t k = 0; k < i; k++) sum -= corner[i * CHOLESKY_ROWS + k] * column[k];
            g[i * stride + j] = column[i] = sum * reciprocals[i];
            pivot -= column[i] * column[i];
        }
        if (!(pivot >= DBL_MIN && pivot <= DBL_MAX)) return 0;
        g[j * stride + j] = sqrt(pivot);
        reciprocals[j] = 1 / g[j * stride + j];
    }
    ptrdiff_t first = height;
    for (; first + CHOLESKY_TILE <= width; first += CHOLESKY_TILE)
        substitute_tile(g, stride, height, first, CHOLESKY_TILE, corner, reciprocals);
    substitute_tile(g, stride, height, first, width - first, corner, reciprocals);
    return 1;
}
DISPATCHED(int, factor_rows, (double *g, ptrdiff_t stride, ptrdiff_t height, ptrdiff_t width),
           (g, stride, height, width))
