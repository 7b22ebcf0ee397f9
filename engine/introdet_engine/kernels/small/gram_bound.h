/* The tight bound of algorithms/bounds/tight_bound.py, in one thread and without BLAS.
 *
 * Let G = A^T A have the diagonal D >= 1. A float Cholesky factor of G + shift D has
 * R^T R = G + shift D + E, with |E_ij| <= eta sqrt(D_i D_j) and eta = (2n + 32)/2^53, which allows
 * for rounded entries and for reciprocals. With shift = 2 n eta, R^T R - G - D/2^54 is positive
 * definite. So the product of R's diagonal bounds |det A|, and 2^27 times it bounds each cofactor. */
#pragma once

#include "small/lanes.h"

enum { COFACTOR_EXCESS_BITS = 27, STRIP = 16 }; /* two of the widest vectors */

/* Rows are an odd number of cache lines apart. */
INLINE ptrdiff_t gram_stride(ptrdiff_t n) { return (n + STRIP - 1) / STRIP * STRIP + 8; }

static inline size_t gram_bytes(ptrdiff_t n) {
    return 64 + (padded_order(n) + DEPTH) * gram_stride(n) * sizeof(double);
}

/* Rows top:bottom of the upper triangle of g, and a little more, lose those of x^T x. */
INLINE void subtract_gram(double *g, ptrdiff_t n, ptrdiff_t top, ptrdiff_t bottom, const double *x,
                          ptrdiff_t depth) {
    AT_VECTOR_LEVEL(subtract_gram, (g, gram_stride(n), n, top, bottom, x, depth));
}

/* Sets `bits` to log2 of the bound, or to infinity. `memory` holds gram_bytes(n) zeros. Returns -1
 * if the callback, if any, raised. */
INLINE int gram_bound_body(const Square *square, ptrdiff_t n, char *memory, double *bits,
                           StepCallback *callback) {
    ptrdiff_t padded = padded_order(n), stride = gram_stride(n);
    double *g = aligned(memory), *rows = g + padded * stride, sum = 0;
    for (ptrdiff_t first = 0; first < n; first += DEPTH) {
        ptrdiff_t depth = n - first < DEPTH ? n - first : DEPTH;
        for (ptrdiff_t k = 0, at = first * padded; k < depth; k++, at += padded)
            for (ptrdiff_t j = 0; j < n; j++)
                rows[k * stride + j] =
                    square->low[at + j] + (square->is_wide ? square->high[at + j] * HALF_WORD : 0);
        subtract_gram(g, n, 0, n, rows, depth);
        if (counts_products(callback, n * n * depth / 8)) return -1;
    }
    for (ptrdiff_t i = 0; i < padded * stride; i++) g[i] = -g[i];
    for (ptrdiff_t i = 0; i < n; i++) g[i * stride + i] *= 1 + 2 * n * (2 * n + 32) * 0x1p-53;
    *bits = INFINITY;
    for (ptrdiff_t i = 0; i < n; i++) {
        ptrdiff_t first = i - i % DEPTH;
        if (i && i == first) {
            subtract_gram(g, n, i, n, g + (i - DEPTH) * stride, DEPTH);
            if (counts_products(callback, (n - i) * (n - i) * DEPTH / 8)) return -1;
        } else if (i % BLOCK == 0) {
            subtract_gram(g, n, i, i + BLOCK, g + first * stride, i - first);
        }
        double *row = g + i * stride;
        for (const double *above = row - i % BLOCK * stride; above < row; above += stride) {
            double factor = above[i];
            for (ptrdiff_t j = i; j < n; j++) row[j] -= factor * above[j];
        }
        if (!(row[i] > 0)) return 0;
        double root = sqrt(row[i]), scale = 1 / root;
        for (ptrdiff_t j = i; j < n; j++) row[j] *= scale;
        sum += log2(root);
    }
    *bits = sum + LOGARITHM_MARGIN;
    return 0;
}
DISPATCHED(int, gram_bound,
           (const Square *square, ptrdiff_t n, char *memory, double *bits, StepCallback *callback),
           (square, n, memory, bits, callback))
