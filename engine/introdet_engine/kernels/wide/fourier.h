/* Primes of the form c 2^24 + 1, and Fourier transforms modulo them.
 *
 * A transform splits polynomials down a binary tree. Block j of any level is a remainder modulo
 * x^size - w[j]^2; its halves, blocks 2j and 2j + 1, are modulo x^(size/2) -+ w[j]. */
#pragma once

#include "wide/field.h"

enum {
    MOST_LEVELS = 17, /* a value grows from 0.53 p to below 15 p in so many, with no reduction */
    MOST_PRIMES = 32768,
};
#define PRIME_BITS 47.89 /* each of those primes has more */

typedef struct {
    Quad p, inverse, roots[MOST_LEVELS - 1]; /* roots[s] has order 2^(s + 2) */
} PrimeGroup;

/* It grows only under the GIL, and what is in it never changes. */
static PrimeGroup prime_groups[MOST_PRIMES / WIDTH];

/* Proth's theorem: p is prime if 3^((p - 1)/2) = -1. For a prime with c = 1 modulo 3 that does
 * hold, and then 3^c has order 2^24. */
FUSING int find_primes(ptrdiff_t wanted) {
    static ptrdiff_t found = 0;
    static double next = 0x1p24 - 3;
    while (found < wanted) {
        Quad c, squares[24];
        EACH(l) LANE(c, l) = next, next -= 3;
        Field f = field_of(fused(c, all(0x1p24), all(1)));
        squares[23] = power(all(3), c, f);
        for (int s = 23; s; s--) squares[s - 1] = multiply(squares[s], squares[s], f);
        EACH(l) {
            if (LANE(squares[0], l) != -1 || found == MOST_PRIMES) continue;
            PrimeGroup *group = &prime_groups[found / WIDTH];
            int lane = found++ % WIDTH;
            LANE(group->p, lane) = LANE(f.p, l), LANE(group->inverse, lane) = LANE(f.inverse, l);
            for (int s = 0; s < MOST_LEVELS - 1; s++)
                LANE(group->roots[s], lane) = LANE(squares[s + 1], l);
        }
    }
    return 0;
}

/* The first `count` of w, a power of two. */
FUSING_INLINE void fill_twiddles(Quad *w, ptrdiff_t count, const PrimeGroup *group, Field f) {
    w[0] = all(1);
    for (ptrdiff_t known = 1, s = 0; known < count; known *= 2, s++)
        for (ptrdiff_t j = 0; j < known; j++) w[known + j] = multiply(w[j], group->roots[s], f);
}

/* From `size` >= 2 reduced coefficients to the unreduced values at the points of a block. */
FUSING_INLINE void transform(const Quad *source, Quad *values, ptrdiff_t size, ptrdiff_t block,
                             const Quad *w, Field f) {
    ptrdiff_t part = size, j = block;
    for (; part >= 4; part /= 4, block *= 4, source = values) { /* two levels at a time */
        ptrdiff_t q = part / 4;
        j = block;
        for (ptrdiff_t start = 0; start < size; start += part, j++) {
            Quad outer = w[j], left = w[2 * j], right = w[2 * j + 1];
            for (ptrdiff_t i = start; i < start + q; i++) {
                Quad x0 = source[i], x2 = multiply(source[i + 2 * q], outer, f);
                Quad x1 = source[i + q], x3 = multiply(source[i + 3 * q], outer, f);
                Quad y0 = plus(x0, x2), y1 = multiply(plus(x1, x3), left, f);
                Quad y2 = minus(x0, x2), y3 = multiply(minus(x1, x3), right, f);
                values[i] = plus(y0, y1), values[i + q] = minus(y0, y1);
                values[i + 2 * q] = plus(y2, y3), values[i + 3 * q] = minus(y2, y3);
            }
        }
    }
    for (ptrdiff_t i = 0; part == 2 && i < size; i += 2) {
        Quad x = source[i], y = multiply(source[i + 1], w[block + i / 2], f);
        values[i] = plus(x, y), values[i + 1] = minus(x, y);
    }
}

/* From reduced values at all `size` points to `size` times the coefficients, reduced.
 * For 2^s <= j < 2^(s + 1), the inverse of w[j] is -w[3 2^s - 1 - j]. */
FUSING_INLINE void interpolate(Quad *values, ptrdiff_t size, const Quad *w, Field f) {
    for (ptrdiff_t half = 1; half < size; half *= 2) {
        for (ptrdiff_t start = 0, j = 0, top = 1; start < size; start += 2 * half, j++) {
            if (j == 2 * top) top = j;
            Quad root = j ? w[3 * top - 1 - j] : all(-1);
            for (ptrdiff_t i = start; i < start + half; i++) {
                Quad x = values[i], y = values[i + half];
                values[i] = reduce(plus(x, y), f);
                values[i + half] = multiply(reduce(minus(y, x), f), root, f);
            }
        }
    }
}
