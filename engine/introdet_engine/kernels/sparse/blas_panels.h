/* The panels of a front with one number in a cell: each pivot has a column of `size` numbers. */
#pragma once

#include "sparse/front.h"
#include "sparse/substitution.h"

enum { FEWEST_BLAS_PRODUCTS = 2000 }; /* below this a call costs more than it saves */
enum { NARROWEST_STRIP = 16, WIDEST_STRIP = 256, STRIPS = 8 };

/* line[i] -= sum of panel[t][i] factors[t][0] over the waiting pivots, for first <= i < size. */
INLINE void subtract_pivots(const Front *f, double *restrict line, const double *panel,
                            const double *factors, ptrdiff_t first) {
    const ptrdiff_t size = f->size, end = f->depth * size;
    ptrdiff_t t = 0;
    for (; t + 3 * size < end; t += 4 * size) {
        const double *p = panel + t, *q = factors + t;
        const double a = q[0], b = q[size], c = q[2 * size], d = q[3 * size];
        INDEPENDENT for (ptrdiff_t i = first; i < size; i++)
            line[i] = line[i] - a * p[i] - b * p[size + i] - c * p[2 * size + i] -
                      d * p[3 * size + i];
    }
    for (; t < end; t += size) {
        const double a = factors[t];
        INDEPENDENT for (ptrdiff_t i = first; i < size; i++) line[i] -= a * panel[t + i];
    }
}

/* Moves column and row k into the panels, and returns the inverse of the pivot: 0 if it has none.
 * Then the true column, unreduced, is left in the next column of `lower`. A float pivot is raised
 * to `least` in size. */
INLINE double take_single_pivot_body(Front *f, ptrdiff_t k, double least) {
    const ptrdiff_t size = f->size;
    const double prime = f->moduli.prime[0], reciprocal = f->moduli.inverse[0];
    double *restrict lower = f->lower + f->depth * size;
    double *restrict upper = f->upper + f->depth * size;
    memcpy(lower + k, f->cells + k * size + k, (size - k) * sizeof(double));
    subtract_pivots(f, lower, f->lower, f->upper + k, k);
    double pivot = balanced(lower[k], prime, reciprocal);
    if (fabs(pivot) < least) pivot = copysign(least, pivot);
    if (pivot == 0) return 0;
    const double inverse = prime ? inverse_modulo(pivot, prime) : 1 / pivot;
    if (inverse == 0) return 0;
    if (prime) f->determinant[0] = balanced(f->determinant[0] * pivot, prime, reciprocal);
    for (ptrdiff_t i = k + 1; i < size; i++) {
        upper[i] = balanced(lower[i], prime, reciprocal);
        lower[i] = balanced(upper[i] * inverse, prime, reciprocal);
    }
    if (!f->symmetric) {
        for (ptrdiff_t i = k + 1; i < size; i++) upper[i] = f->cells[i * size + k];
        subtract_pivots(f, upper, f->upper, f->lower + k, k + 1);
        for (ptrdiff_t i = k + 1; i < size; i++) upper[i] = balanced(upper[i], prime, reciprocal);
    }
    return inverse;
}
DISPATCHED(double, take_single_pivot, (Front *f, ptrdiff_t k, double least), (f, k, least))

/* Applies the panels to the variables from `first` on. A strip of columns of a symmetric front
 * starts at the diagonal, so narrow strips waste less, and wide ones suit BLAS better. */
INLINE int apply_single_panels_body(Front *f, ptrdiff_t first) {
    const int size = (int)f->size, rest = size - (int)first;
    if ((int64_t)rest * rest * f->depth < FEWEST_BLAS_PRODUCTS) {
        for (ptrdiff_t j = first; j < size; j++)
            subtract_pivots(f, f->cells + j * size, f->lower, f->upper + j,
                            f->symmetric ? j : first);
        return FINISHED;
    }
    const double minus_one = -1, one = 1;
    int strip = (rest / STRIPS / NARROWEST_STRIP + 1) * NARROWEST_STRIP;
    if (!f->symmetric || strip > WIDEST_STRIP) strip = WIDEST_STRIP;
    for (ptrdiff_t j = first; j < size; j += strip) {
        ptrdiff_t top = f->symmetric ? j : first;
        int height = (int)(size - top), width = j + strip < size ? strip : (int)(size - j);
        f->gemm("N", "T", &height, &width, &f->depth, &minus_one, f->lower + top, &size,
                f->upper + j, &size, &one, f->cells + j * size + top, &size);
        if (count_work(&f->callback, (int64_t)height * width)) return RAISED;
    }
    return FINISHED;
}
DISPATCHED(int, apply_single_panels, (Front *f, ptrdiff_t first), (f, first))

/* Writes a panel whose first pivot is `first` in the tiles of substitution.h, each column times its
 * scale if there are scales. Returns the end of what it wrote. */
static double *store_panel(const Front *f, const double *panel, ptrdiff_t first,
                           const double *scales, double *tiles) {
    for (ptrdiff_t top = first; top < f->size; top += TILE_ROWS)
        for (ptrdiff_t t = 0; t < f->depth; t++)
            for (ptrdiff_t i = top; i < top + TILE_ROWS; i++) {
                double value = i > first + t && i < f->size ? panel[t * f->size + i] : 0;
                *tiles++ = scales ? REDUCED(value * scales[t], &f->moduli, 0) : value;
            }
    return tiles;
}
