/* Dixon's lifting, through the factors that one lane holds.
 *
 * Each step takes a digit x = A^-1 r mod p, and replaces r by (r - A x)/p. It checks that this
 * division is exact, so nothing that follows from the digits rests on the factors.
 *
 * A and r are cut into limbs of a base B <= 2^30/n. Those of A are at most B/2 in size, so a sum of
 * products with a digit is at most 2^52 + 2^31, and a remainder times B adds at most 2^47 + 2^25. */
#pragma once

#include "small/lanes.h"

enum { MOST_LIMB_BITS = 24, MOST_LIMBS = 4 }; /* a float holds such a limb, as it does a residue */

typedef struct {
    ptrdiff_t n; /* padded */
    int limbs;
    double p, base;
    float *factors, *matrix; /* by columns; one matrix for each limb, in the rows' new order */
    double *residual;        /* n for each limb, the lowest first */
    double *digit;           /* before a step, what is to be solved for: r mod p */
    void *memory;
    char is_used[MOST_LIMBS][LARGEST_ORDER / BLOCK]; /* by blocks of columns, if not all 0 */
} Lifting;

static inline size_t lifting_bytes(ptrdiff_t n, int limbs) {
    return (limbs + 1) * n * (sizeof(double) + n * sizeof(float));
}

/* Starts with r = 0. Returns 0 if there is no memory. The caller frees `memory`. */
static int open_lifting(Lifting *s, const Lanes *e, int lane) {
    const Square *square = e->squares[lane];
    ptrdiff_t n = s->n = e->padded;
    int bits = MOST_LIMB_BITS;
    while (n << bits > 1 << 30) bits--;
    s->p = e->primes[lane], s->base = 1 << bits, s->limbs = 1;
    for (double largest = square->largest; largest + 2 > s->base / 2; largest /= s->base) s->limbs++;
    s->digit = s->memory = calloc(lifting_bytes(n, s->limbs), 1);
    if (!s->memory) return 0;
    s->residual = s->digit + n;
    s->factors = (float *)(s->residual + s->limbs * n), s->matrix = s->factors + n * n;
    double scale = 1 / s->base;
    memset(s->is_used, 0, sizeof s->is_used);
    for (ptrdiff_t i = 0; i < n; i++) {
        for (ptrdiff_t j = 0; j < n; j++) s->factors[j * n + i] = (float)*lane_entry(e, lane, i, j);
        ptrdiff_t row = e->order[i * e->lanes + lane] * n;
        for (ptrdiff_t j = 0; i < e->n && j < e->n; j++) {
            double rest = square->low[row + j];
            double high = square->is_wide ? square->high[row + j] * HALF_WORD : 0;
            for (int limb = 0; limb < s->limbs; limb++) {
                double above = high ? rint(high * scale) : 0; /* too large for `nearest` */
                rest += high - above * s->base, high = above;
                double carried = limb + 1 < s->limbs ? nearest(rest * scale) : -above;
                s->matrix[(limb * n + j) * n + i] = (float)(rest - carried * s->base);
                s->is_used[limb][j / BLOCK] |= rest != carried * s->base;
                rest = carried;
            }
        }
    }
    return 1;
}

/* y[top:bottom] -= four columns times x; both ends are multiples of 4. */
INLINE void subtract_columns(double *restrict y, ptrdiff_t top, ptrdiff_t bottom,
                             const float *restrict columns, ptrdiff_t n, const double *x) {
    double x0 = x[0], x1 = x[1], x2 = x[2], x3 = x[3];
    for (ptrdiff_t i = top; i < bottom; i++)
        y[i] = y[i] - columns[i] * x0 - columns[n + i] * x1 - columns[2 * n + i] * x2 -
               columns[3 * n + i] * x3;
}

INLINE void reduce_range(double *y, ptrdiff_t top, ptrdiff_t bottom, double p, double inverse) {
    for (ptrdiff_t i = top; i < bottom; i++) y[i] = balanced(y[i], p, inverse);
}

/* digit <- U^-1 L^-1 digit */
INLINE int find_digit_body(Lifting *s) {
    ptrdiff_t n = s->n;
    double *y = s->digit, p = s->p, inverse = 1 / p;
    for (ptrdiff_t j = 0; j < n; j += BLOCK) {
        if (j % DEPTH) reduce_range(y + j, 0, BLOCK, p, inverse);
        else reduce_range(y, j, n, p, inverse);
        subtract_columns(y, j + BLOCK, n, s->factors + j * n, n, y + j);
    }
    for (ptrdiff_t j = n - BLOCK; j >= 0; j -= BLOCK) {
        double x[BLOCK] = {0};
        if (j % DEPTH == 0) reduce_range(y, 0, j, p, inverse);
        reduce_range(y + j, 0, BLOCK, p, inverse);
        subtract_columns(x, 0, BLOCK, s->factors + j * n + j, n, y + j);
        for (int c = 0; c < BLOCK; c++) y[j + c] = balanced(-x[c], p, inverse);
        subtract_columns(y, 0, j, s->factors + j * n, n, y + j);
    }
    return 0;
}
DISPATCHED(int, find_digit, (Lifting *s), (s))

/* r <- (r - A digit)/p, and digit <- r mod p. Returns whether the division was exact. */
INLINE int advance_residual_body(Lifting *s) {
    ptrdiff_t n = s->n;
    double p = s->p, inverse = 1 / p, base = s->base, *restrict digit = s->digit;
    double remainder[LARGEST_ORDER];
    memset(remainder, 0, n * sizeof *remainder);
    for (int limb = s->limbs - 1; limb >= 0; limb--) {
        double *restrict r = s->residual + limb * n;
        for (ptrdiff_t j = 0; j < n; j += BLOCK)
            if (s->is_used[limb][j / BLOCK])
                subtract_columns(r, 0, n, s->matrix + (limb * n + j) * n, n, digit + j);
        for (ptrdiff_t i = 0; i < n; i++) {
            double dividend = remainder[i] * base + r[i];
            r[i] = nearest(dividend * inverse);
            remainder[i] = dividend - r[i] * p;
        }
    }
    int exact = 1;
    for (ptrdiff_t i = 0; i < n; i++) exact &= remainder[i] == 0, digit[i] = 0;
    for (int limb = s->limbs - 1; limb >= 0; limb--)
        for (ptrdiff_t i = 0; i < n; i++)
            digit[i] = balanced(digit[i] * base + s->residual[limb * n + i], p, inverse);
    return exact;
}
DISPATCHED(int, advance_residual, (Lifting *s), (s))

/* Exact for weights up to 2^19. */
static inline double weighted_sum(const Lifting *s, const double *weights) {
    double sum = 0;
    for (ptrdiff_t i = 0; i < s->n; i++) sum += weights[i] * s->digit[i];
    return sum;
}
