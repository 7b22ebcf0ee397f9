/* The base cases of the modular LU. Matrices are column-major, and hold balanced residues. */
#pragma once

#include "vectors.h"

enum { PANEL_WIDTH = 8, TRIANGLE_SIZE = 16, TILE_WIDTH = 16, SMALL_SIZE = 128 };
/* Entries of a column that the prime does not divide, and yet are no units. Modulo a power of the
 * prime there are none. */
enum { MOST_PIVOT_TRIES = 32 };

typedef struct {
    double *a;
    ptrdiff_t rows, columns;
    double modulus, prime; /* the prime divides the modulus */
    double determinant;    /* the signed product of the pivots so far */
    int64_t *row_order, *column_order;
} Elimination;

static void swap_columns(Elimination *e, ptrdiff_t j, ptrdiff_t k) {
    if (j == k) return;
    double *x = e->a + j * e->rows, *y = e->a + k * e->rows;
    for (ptrdiff_t i = 0; i < e->rows; i++) {
        double held = x[i];
        x[i] = y[i], y[i] = held;
    }
    int64_t index = e->column_order[j];
    e->column_order[j] = e->column_order[k], e->column_order[k] = index;
    e->determinant = -e->determinant;
}

static void swap_rows(Elimination *e, ptrdiff_t i, ptrdiff_t k) {
    for (double *x = e->a; x < e->a + e->columns * e->rows; x += e->rows) {
        double held = x[i];
        x[i] = x[k], x[k] = held;
    }
    int64_t index = e->row_order[i];
    e->row_order[i] = e->row_order[k], e->row_order[k] = index;
    e->determinant = -e->determinant;
}

INLINE int reduce_block_body(double *a, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns,
                             double m) {
    double inverse = 1 / m;
    for (ptrdiff_t j = 0; j < columns; j++, a += stride)
        for (ptrdiff_t i = 0; i < rows; i++) a[i] = balanced(a[i], m, inverse);
    return 0;
}
DISPATCHED(int, reduce_block,
           (double *a, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns, double m),
           (a, stride, rows, columns, m))

/* Eliminates in `width` columns from `first`, and returns how many pivots they hold. Columns
 * without a unit move to the end. An entry gathers at most `width` products unreduced. */
INLINE ptrdiff_t factor_panel_body(Elimination *e, ptrdiff_t first, ptrdiff_t width) {
    double m = e->modulus, inverse = 1 / m, p = e->prime, p_inverse = 1 / p;
    ptrdiff_t rows = e->rows, end = first + width, live = end, j = first;
    while (j < live) {
        double *column = e->a + j * rows;
        for (ptrdiff_t i = j; i < rows; i++) column[i] = balanced(column[i], m, inverse);
        ptrdiff_t pivot = j;
        double scale = 0;
        for (int tries = 0; pivot < rows && tries < MOST_PIVOT_TRIES; pivot++) {
            if (balanced(column[pivot], p, p_inverse) == 0) continue;
            if ((scale = balanced(inverse_modulo(column[pivot], m), m, inverse)) != 0) break;
            tries++;
        }
        if (scale == 0) {
            swap_columns(e, j, --live);
            continue;
        }
        if (pivot != j) swap_rows(e, j, pivot);
        e->determinant = balanced(e->determinant * column[j], m, inverse);
        for (ptrdiff_t i = j + 1; i < rows; i++)
            column[i] = balanced(column[i] * scale, m, inverse);
        for (ptrdiff_t k = j + 1; k < end; k++) {
            double *restrict later = e->a + k * rows;
            double u = later[j] = balanced(later[j], m, inverse);
            for (ptrdiff_t i = j + 1; i < rows; i++) later[i] -= u * column[i];
        }
        j++;
    }
    reduce_block_body(e->a + j * rows + j, rows, rows - j, end - j, m);
    return j - first;
}

/* B <- L^-1 B, for a unit lower triangle of at most TRIANGLE_SIZE rows. The columns of B are
 * turned into rows a tile at a time, so that the substitution runs along vectors. With m = 0
 * nothing is reduced. */
INLINE int solve_triangle_body(const double *l, double *b, ptrdiff_t stride, ptrdiff_t size,
                               ptrdiff_t columns, double m) {
    double inverse = m ? 1 / m : 0, tile[TRIANGLE_SIZE][TILE_WIDTH] = {{0}};
    for (; columns > 0; columns -= TILE_WIDTH, b += TILE_WIDTH * stride) {
        ptrdiff_t width = columns < TILE_WIDTH ? columns : TILE_WIDTH;
        for (ptrdiff_t c = 0; c < width; c++)
            for (ptrdiff_t i = 0; i < size; i++) tile[i][c] = b[c * stride + i];
        for (ptrdiff_t j = 0; j < size; j++) {
            double solved[TILE_WIDTH];
            for (int c = 0; c < TILE_WIDTH; c++)
                tile[j][c] = solved[c] = balanced(tile[j][c], m, inverse);
            for (ptrdiff_t i = j + 1; i < size; i++) {
                double factor = l[j * stride + i];
                KEEP_LOOP
                for (int c = 0; c < TILE_WIDTH; c++) tile[i][c] -= factor * solved[c];
            }
        }
        for (ptrdiff_t c = 0; c < width; c++)
            for (ptrdiff_t i = 1; i < size; i++) b[c * stride + i] = tile[i][c];
    }
    return 0;
}
DISPATCHED(int, solve_triangle,
           (const double *l, double *b, ptrdiff_t stride, ptrdiff_t size, ptrdiff_t columns,
            double m),
           (l, b, stride, size, columns, m))
DISPATCHED(ptrdiff_t, factor_panel, (Elimination * e, ptrdiff_t first, ptrdiff_t width),
           (e, first, width))

/* The determinant of a small square, with no BLAS: four columns at a time update all later ones.
 * An entry gathers fewer than n products unreduced. */
INLINE double factor_small_body(Elimination *e) {
    double m = e->modulus, inverse = 1 / m;
    ptrdiff_t n = e->rows;
    for (ptrdiff_t j = 0; j < n; j += 4) {
        ptrdiff_t width = n - j < 4 ? n - j : 4;
        if (factor_panel_body(e, j, width) < width) return 0;
        const double *restrict l = e->a + j * n;
        for (double *restrict x = e->a + (j + width) * n; x < e->a + n * n; x += n) {
            double u[4];
            for (int r = 0; r < 4; r++) {
                double sum = x[j + r];
                for (int c = 0; c < r; c++) sum -= l[c * n + j + r] * u[c];
                u[r] = balanced(sum, m, inverse);
            }
            for (ptrdiff_t i = j + 4; i < n; i++)
                x[i] = x[i] - l[i] * u[0] - l[n + i] * u[1] - l[2 * n + i] * u[2] -
                       l[3 * n + i] * u[3];
        }
    }
    return e->determinant;
}
DISPATCHED(double, factor_small, (Elimination * e), (e))
