/* From the images of a polynomial to its value at 2^(16 piece).
 *
 * With P the product of the primes and y_i = c/(P/p_i) modulo p_i, a coefficient c is the sum of
 * y_i P/p_i, less q P. Since |c| < P/8, q is the integer nearest to the sum of y_i/p_i. */
#pragma once

#include "wide/fraction_sum.h"
#include "wide/images.h"

enum { HALF_DIGIT = (1 << 24) - 1 };

static inline ptrdiff_t value_size(Shape shape) {
    return 2 * shape.piece * (shape.points - 1) + DIGIT_BYTES * (WIDTH * shape.groups + 1);
}

/* Each P/p_i and then P, in digits of 48 bits: table[v (m + 1) + i] has digits 4v to 4v + 3 of the
 * i-th. A prime is 1 + c 2^24, so in `halves`, the 2m digits of P in base 2^24, both a product by
 * it and an exact division go from the lowest digit up. */
FUSING void fill_cofactors(Quad *table, ptrdiff_t groups, int64_t *halves) {
    ptrdiff_t m = WIDTH * groups;
    memset(halves, 0, 2 * m * sizeof *halves);
    halves[0] = 1;
    for (ptrdiff_t i = 0; i < m; i++) {
        int64_t c = (int64_t)LANE(prime_groups[i / WIDTH].p, i % WIDTH) >> 24, carry = 0;
        for (ptrdiff_t j = 0; j < 2 * i + 2; j++) {
            int64_t sum = halves[j] + carry;
            carry = (sum >> 24) + c * halves[j], halves[j] = sum & HALF_DIGIT;
        }
    }
    for (ptrdiff_t j = 0; j < m; j++)
        LANE(table[j / WIDTH * (m + 1) + m], j % WIDTH) = halves[2 * j] + (halves[2 * j + 1] << 24);
    for (ptrdiff_t group = 0; group < groups; group++) {
        int64_t c[WIDTH], carry[WIDTH] = {0};
        EACH(l) c[l] = (int64_t)LANE(prime_groups[group].p, l) >> 24;
        for (size_t j = 0; j < (size_t)m; j++) {
            double *digit = (double *)(table + j / WIDTH * (m + 1) + WIDTH * group) + j % WIDTH;
            EACH(l) {
                int64_t sum = halves[2 * j] + carry[l], low = sum & HALF_DIGIT;
                sum = halves[2 * j + 1] + (sum >> 24) - c[l] * low;
                carry[l] = (sum >> 24) - c[l] * (sum & HALF_DIGIT);
                digit[WIDTH * l] = (double)(low + ((sum & HALF_DIGIT) << 24));
            }
        }
    }
}

/* The sum of y[i] times number i of the table is that of (lows[j] + highs[j - 1]) 2^(48 j). */
FUSING_INLINE void weigh_cofactors(const Quad *table, ptrdiff_t groups, const double *y,
                                   int64_t *restrict lows, int64_t *restrict highs) {
    ptrdiff_t terms = WIDTH * groups + 1;
    for (ptrdiff_t v = 0; v < groups; v++, table += terms) {
        int64_t low[WIDTH] = {0}, high[WIDTH] = {0};
        for (ptrdiff_t i = 0; i < terms;) {
            Sum s = countable_sum();
            for (ptrdiff_t stop = lesser(i + DIGIT_TERMS, terms); i < stop; i++)
                s = with_product(s, all(y[i]), table[i]);
            count_sum(s, low, high);
        }
        memcpy(lows + WIDTH * v, low, sizeof low), memcpy(highs + WIDTH * v, high, sizeof high);
    }
}

/* Gathers the y_i of the t-th coefficient, and after them -q. Returns whether |c| < P/4. */
FUSING_INLINE int gather_weights(const Shape *shape, const Quad *images, ptrdiff_t t, Quad *y) {
    Quad shares = all(0);
    for (ptrdiff_t g = 0; g < shape->groups; g++)
        y[g] = images[g * shape->points + t], shares = fused(y[g], prime_groups[g].inverse, shares);
    double share = LANE(shares, 0) + LANE(shares, 1) + (LANE(shares, 2) + LANE(shares, 3));
    y[shape->groups] = all(-nearest(share));
    return fabs(share - nearest(share)) < 0.25;
}

/* Adds the coefficients into `bytes`, which start at 0, and leaves two's complement there. */
FUSING int add_coefficients(const Shape *shape, const Quad *images, Quad *table,
                            uint8_t *bytes, StepCallback *callback) {
    ptrdiff_t groups = shape->groups, m = WIDTH * groups, stride = 2 * shape->piece;
    Quad *y = table + groups * (m + 1);
    int64_t *lows = (int64_t *)(y + groups + 1), *highs = lows + m, carry = 0;
    fill_cofactors(table, groups, lows);
    ptrdiff_t overlap = DIGIT_BYTES * m - stride; /* where the carry out of one falls in the next */
    for (ptrdiff_t t = 0; t < shape->points; t++) {
        if (!gather_weights(shape, images, t, y)) return CONTRADICTED;
        weigh_cofactors(table, groups, (const double *)y, lows, highs);
        if (t) lows[overlap / DIGIT_BYTES] += carry * ((int64_t)1 << 8 * (overlap % DIGIT_BYTES));
        carry = 0;
        uint8_t *digit = bytes + t * stride;
        for (ptrdiff_t j = 0; j < m; j++, digit += DIGIT_BYTES) {
            int64_t sum = lows[j] + (int64_t)(load_bytes(digit, 8) << 16 >> 16) + carry;
            store_bytes(digit, DIGIT_BYTES, sum);
            carry = (sum >> 48) + highs[j];
        }
        if (count_cycles(callback, m * m / 3) < 0) return RAISED;
    }
    store_bytes(bytes + value_size(*shape) - DIGIT_BYTES, DIGIT_BYTES, carry);
    return 0;
}

/* Writes value_size(shape) bytes. A table pays only if there are several coefficients. */
FUSING int recombine(Shape shape, const double *images, uint8_t *bytes, StepCallback *callback) {
    ptrdiff_t m = WIDTH * shape.groups, rows = shape.points > 1 ? m + 4 : 1;
    char *block = malloc(LINE_BYTES + (shape.groups * rows + 1) * sizeof(Quad));
    if (!block) return NO_MEMORY;
    Quad *room = (Quad *)(block + LINE_BYTES - (uintptr_t)block % LINE_BYTES);
    int status = CONTRADICTED;
    memset(bytes, 0, value_size(shape));
    if (shape.points > 1)
        status = add_coefficients(&shape, (const Quad *)images, room, bytes, callback);
    else if (gather_weights(&shape, (const Quad *)images, 0, room))
        status = remainder_one(images, m, -LANE(room[shape.groups], 0), bytes, callback);
    free(block);
    return status;
}
