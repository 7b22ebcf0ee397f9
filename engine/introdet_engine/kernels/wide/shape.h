/* How entries are cut into polynomials, and what that costs.
 *
 * An entry is a polynomial in x = 2^(16 piece), whose coefficients are runs of `piece` limbs. If
 * those of row i have at most L_i coefficients, each below 2^b_i in size, the determinant has a
 * degree of at most the sum of L_i - 1. None of its coefficients exceeds its largest value on the
 * unit circle, which by Hadamard's bound is at most the product of sqrt(n) L_i 2^b_i. */
#pragma once

#include "wide/elimination.h"
#include "wide/entries.h"
#include "wide/fourier.h"

typedef struct {
    ptrdiff_t n, piece, points, groups; /* of four primes */
    double seconds, combining_seconds;  /* in all, or infinity if no shape fits; and its end */
    double memory;                      /* bytes */
} Shape;

enum { SHORTEST_PIECE = 4, MOST_TABLED_PRIMES = 2048 /* whose cofactors take 32 MiB */ };

/* Sets the widest of each row and then of each column; returns whichever n have the lesser sum. */
static const ptrdiff_t *line_bits(const Entry *entries, ptrdiff_t n, ptrdiff_t *bits) {
    ptrdiff_t excess = 0;
    memset(bits, 0, 2 * n * sizeof *bits);
    for (ptrdiff_t i = 0; i < n; i++) {
        for (ptrdiff_t j = 0; j < n; j++) {
            ptrdiff_t own = entry_bits(entries[i * n + j]);
            bits[i] = own > bits[i] ? own : bits[i];
            bits[n + j] = own > bits[n + j] ? own : bits[n + j];
        }
    }
    for (ptrdiff_t i = 0; i < n; i++) excess += bits[i] - bits[n + i];
    return excess > 0 ? bits + n : bits;
}

/* Cycles for one point and four primes, as measured with AVX2. */
static double point_cycles(double n) {
    if (n <= LARGEST_BY_MINORS) return n * n * n;
    return n * (90 + n * (7 + 0.4 * n));
}

/* Fills in the costs, for `limbs` in all the entries. A group pays for an inversion, P/p, and the
 * reduction of each digit; a point, for transforms and an elimination. */
static void predict(Shape *shape, double limbs, double levels) {
    double n = shape->n, points = shape->points, m = WIDTH * shape->groups;
    double coefficients = limbs / shape->piece + n * n * (points > 1 ? 0.5 : 1);
    double digits = limbs / DIGIT_LIMBS + coefficients;
    double transforms = points > 1 ? n * n * (5 + 1.4 * fmax(1, levels - log2(n) + 0.5)) : 0;
    double group = 1200 + 5 * m + 1.3 * digits + 10 * coefficients +
                   points * (transforms + point_cycles(n) + 2.5 * levels + 15);
    shape->combining_seconds =
        CYCLE_SECONDS * m * (points > 1 ? points * (0.35 * m + 10) + 10 * m : 0.6 * m + 250);
    shape->seconds = CYCLE_SECONDS * (5 * digits + shape->groups * group) + shape->combining_seconds;
    /* Twice the coefficients for their padding, and twice again for their values. */
    shape->memory = 32 * digits + 128 * (coefficients + n * n) + 128 * n * n + 96 * points +
                    m * (32 * points + (points > 1 ? 8 * m : 0) + 128) + 32 * shape->piece;
}

/* The quickest. `scratch` has room for 2n numbers. */
static Shape choose_shape(const Entry *entries, ptrdiff_t n, ptrdiff_t *scratch) {
    const ptrdiff_t *bits = line_bits(entries, n, scratch);
    ptrdiff_t limbs = 0, widest = 0, total = 0; /* the last two count the limbs after the first */
    for (ptrdiff_t e = 0; e < n * n; e++) limbs += entries[e].count;
    for (ptrdiff_t i = 0; i < n; i++) {
        ptrdiff_t further = bits[i] ? (bits[i] - 1) / 16 : 0;
        total += further, widest = further > widest ? further : widest;
    }
    Shape best = {n, 1, 1, 1, INFINITY, 0, 0};
    for (int levels = 0; levels <= MOST_LEVELS && can_fuse(); levels++) {
        /* Either length keeps the degree, the sum of floor(further/piece), below the points. */
        ptrdiff_t points = (ptrdiff_t)1 << levels, by_total = total / points + 1;
        ptrdiff_t by_widest = widest / ((points - 1) / n + 1) + 1;
        Shape shape = {n, lesser(by_total, by_widest), points};
        if (levels && shape.piece < SHORTEST_PIECE) break;
        if (levels && shape.piece > widest) continue;
        /* The mean of the L_i bounds their product; three more bits leave room for the sign. */
        double needed = n * log2(sqrt(n) * (points - 1 + n) / n) + 3;
        for (ptrdiff_t i = 0; i < n; i++) needed += fmin(bits[i], 16 * shape.piece - 0.99);
        if (needed > (levels ? MOST_TABLED_PRIMES : MOST_PRIMES) * PRIME_BITS) continue;
        shape.groups = (ptrdiff_t)ceil(needed / (WIDTH * PRIME_BITS));
        predict(&shape, limbs, levels);
        if (shape.seconds < best.seconds) best = shape;
    }
    return best;
}
