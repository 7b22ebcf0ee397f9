/* LLL on a small basis of doubles. Only its speed matters: no proof rests on what it returns.
 *
 * The usual walk from row to row is a chain of scalar steps. Here a sweep treats all pairs of
 * neighbours at once, even pairs and odd pairs in turn, with a basis vector to each vector lane.
 * So a line of the work area holds one coordinate of every row: the even rows, a gap, and the odd
 * rows. The first d lines are the transform, the next d the Gram-Schmidt coordinates. */
#pragma once

#include "vectors.h"

enum { MOST_DIMENSIONS = 64, MOST_PAIRS = MOST_DIMENSIONS / 2, GAP = 8, MOST_SWEEPS = 20000 };

#define LOVASZ 0.75
#define MOST_GROWTH 1e6 /* of the coefficients, between two full size reductions */

/* `pairs` is a constant multiple of 8 wherever these are used. */
#define LINE (2 * pairs + GAP)
#define LANE(row) ((row) / 2 + ((row) % 2 ? pairs + GAP : 0))
#define AT(row, coordinate) work[(d + (coordinate)) * LINE + LANE(row)]

/* Runs a statement for each i below `count`, or for each i of a line but its gap. Every loop counts
 * from zero to a constant, or under Python's -fwrapv it would not become plain vector code. */
#define IN_EIGHTS(count, skipped, ...)                      \
    for (ptrdiff_t first = 0; first < (count); first += 8)  \
        KEEP_LOOP for (int lane = 0; lane < 8; lane++) {    \
            ptrdiff_t i = first + (skipped) + lane;         \
            __VA_ARGS__;                                    \
        }
#define EACH_PAIR(...) IN_EIGHTS(pairs, 0, __VA_ARGS__)
#define EACH_LANE(...) IN_EIGHTS(2 * pairs, first < pairs ? 0 : GAP, __VA_ARGS__)

/* Householder reflections, after which row j has no coordinate beyond j. */
INLINE int triangulate(double *restrict work, int d, const int pairs) {
    for (int j = 0; j < d; j++) {
        double normal[MOST_DIMENSIONS], along[2 * MOST_PAIRS + GAP] = {0}, square = 0;
        for (int c = j; c < d; c++) normal[c] = AT(j, c), square += normal[c] * normal[c];
        if (!(square > 0 && isfinite(square))) return 0;
        double length = copysign(sqrt(square), normal[j]);
        normal[j] += length;
        double scale = 1 / (length * normal[j]);
        for (int c = j; c < d; c++) EACH_LANE(along[i] += normal[c] * work[(d + c) * LINE + i])
        for (int c = j; c < d; c++)
            EACH_LANE(work[(d + c) * LINE + i] -= scale * normal[c] * along[i])
        for (int c = j + 1; c < d; c++) AT(j, c) = 0;
    }
    return 1;
}

INLINE void size_reduce(double *restrict work, int d, const int pairs) {
    double later[2 * MOST_PAIRS + GAP] = {0}, factors[2 * MOST_PAIRS + GAP];
    for (int j = d - 2; j >= 0; j--) {
        double inverse = 1 / AT(j, j);
        later[LANE(j + 1)] = 1;
        EACH_LANE(factors[i] = nearest(work[(d + j) * LINE + i] * inverse) * later[i])
        for (double *line = work; line <= work + (d + j) * LINE; line += LINE) {
            double own = line[LANE(j)];
            EACH_LANE(line[i] -= factors[i] * own)
        }
    }
}

/* (upper, lower) becomes its product with a 2 x 2 matrix of integers, a matrix for each pair. */
INLINE void exchange(double *restrict upper, double *restrict lower,
                     double (*restrict matrix)[MOST_PAIRS], const int pairs) {
    EACH_PAIR({
        double x = upper[i];
        double y = lower[i];
        upper[i] = matrix[0][i] * x + matrix[1][i] * y;
        lower[i] = matrix[2][i] * x + matrix[3][i] * y;
    })
}

INLINE void rotate(double *restrict x, double *restrict y, double cosine, double sine,
                   const int pairs) {
    EACH_LANE({
        double along = cosine * x[i] + sine * y[i];
        y[i] = sine * x[i] - cosine * y[i];
        x[i] = along;
    })
}

/* One step of Euclid's on the rows (j, j + 1) for each j of this parity. Returns how many pairs
 * were swapped, and multiplies `growth` by what their coefficients may have grown. */
INLINE int sweep(double *restrict work, int d, const int pairs, int parity, double *growth) {
    double upper[MOST_PAIRS], along[MOST_PAIRS], across[MOST_PAIRS];
    double factors[MOST_PAIRS], swaps[MOST_PAIRS], matrix[4][MOST_PAIRS], largest = 0;
    int count = (d - parity) / 2, swapped[MOST_PAIRS], total = 0;
    for (int i = 0; i < pairs; i++) upper[i] = across[i] = 1, along[i] = 0;
    for (int i = 0, j = parity; i < count; i++, j += 2)
        upper[i] = AT(j, j), along[i] = AT(j + 1, j), across[i] = AT(j + 1, j + 1);
    KEEP_LOOP
    for (int i = 0; i < pairs; i++) {
        factors[i] = nearest(along[i] / upper[i]);
        double rest = along[i] - factors[i] * upper[i];
        double square = rest * rest + across[i] * across[i], inverse = 1 / sqrt(square);
        swaps[i] = 0.5 + copysign(0.5, LOVASZ * upper[i] * upper[i] - square);
        along[i] = rest * inverse, across[i] *= inverse;
        matrix[0][i] = 1 - swaps[i] - swaps[i] * factors[i], matrix[1][i] = swaps[i];
        matrix[2][i] = swaps[i] - (1 - swaps[i]) * factors[i], matrix[3][i] = 1 - swaps[i];
    }
    for (int i = 0; i < count; i++) {
        largest = fabs(factors[i]) > largest ? fabs(factors[i]) : largest;
        swapped[total] = i, total += swaps[i] != 0;
    }
    int upper_lane = LANE(parity), lower_lane = LANE(parity + 1);
    for (double *line = work; line < work + 2 * d * LINE; line += LINE)
        exchange(line + upper_lane, line + lower_lane, matrix, pairs);
    for (int s = 0; s < total; s++) {
        double *line = work + (d + 2 * swapped[s] + parity) * LINE;
        rotate(line, line + LINE, along[swapped[s]], across[swapped[s]], pairs);
    }
    *growth *= 1 + largest;
    return total;
}

INLINE int reduce_in_lanes(const double *basis, int d, double *transform, double *lengths,
                           const int pairs) {
    double space[2 * MOST_DIMENSIONS * (2 * MOST_PAIRS + GAP) + 8], growth = 1;
    double *work = (double *)(((uintptr_t)space + 63) & ~(uintptr_t)63);
    memset(work, 0, 2 * d * LINE * sizeof *work);
    for (int row = 0; row < d; row++) {
        work[row * LINE + LANE(row)] = 1;
        for (int c = 0; c < d; c++) AT(row, c) = basis[row * d + c];
    }
    if (!triangulate(work, d, pairs)) return 0;
    size_reduce(work, d, pairs);
    for (int sweeps = 0, quiet = 0; quiet < 2; sweeps++) {
        if (sweeps == MOST_SWEEPS) return 0;
        quiet = sweep(work, d, pairs, sweeps % 2, &growth) ? 0 : quiet + 1;
        if (growth > MOST_GROWTH || quiet == 2) size_reduce(work, d, pairs), growth = 1;
    }
    for (int row = 0; row < d; row++) {
        for (int c = 0; c < d; c++) transform[row * d + c] = work[c * LINE + LANE(row)];
        lengths[row] = fabs(AT(row, row));
    }
    return 1;
}

/* Writes the transform and the Gram-Schmidt lengths of the result; returns 0 on breakdown. */
INLINE int reduce_basis_body(const double *basis, int d, double *transform, double *lengths) {
    if (d <= 16) return reduce_in_lanes(basis, d, transform, lengths, 8);
    if (d <= 32) return reduce_in_lanes(basis, d, transform, lengths, 16);
    if (d <= 48) return reduce_in_lanes(basis, d, transform, lengths, 24);
    return reduce_in_lanes(basis, d, transform, lengths, MOST_PAIRS);
}
DISPATCHED(int, reduce_basis, (const double *basis, int d, double *transform, double *lengths),
           (basis, d, transform, lengths))

/* Limbs lie `width` apart, the lowest first. Each keeps its remainder and takes the carry of the one
 * below, all at once; the last must have no carry of its own. */
INLINE int pass_carries_body(const double *restrict limbs, ptrdiff_t size, ptrdiff_t width,
                             double base, double *restrict out) {
    double inverse = 1 / base;
    for (ptrdiff_t i = 0; i < width; i++) out[i] = balanced(limbs[i], base, inverse);
    for (ptrdiff_t i = width; i < size; i++)
        out[i] = balanced(limbs[i], base, inverse) + nearest(limbs[i - width] * inverse);
    return 0;
}
DISPATCHED(int, pass_carries,
           (const double *limbs, ptrdiff_t size, ptrdiff_t width, double base, double *out),
           (limbs, size, width, base, out))
