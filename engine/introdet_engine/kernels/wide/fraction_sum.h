/* Chinese remaindering of one number, with no table: the sum of y_i/p_i, by halves. */
#pragma once

#include "wide/fourier.h"
#include "wide/progress.h"
#include "wide/schoolbook.h"

typedef struct {
    Number numerator, denominator;
} Ratio;

/* For the result, and after it those of the halves, and so on down. */
static inline ptrdiff_t fraction_room(ptrdiff_t count) {
    ptrdiff_t own = 2 * (count + 1 + TILE);
    return count == 1 ? own : own + 2 * (count / 2 + 1 + TILE) + fraction_room(count - count / 2);
}

/* Over the product of the primes. Each number has at most count + 1 digits, and is written to
 * `room`, which follows a TILE of zeros. Returns -1 if the callback raised. */
FUSING int sum_fractions(const double *y, ptrdiff_t first, ptrdiff_t count, Total total,
                         double *room, Ratio *sum, StepCallback *callback) {
    ptrdiff_t each = count + 1 + TILE, half = count / 2;
    if (count == 1) {
        memset(room, 0, 2 * 8 * (2 + TILE));
        room[0] = y[first], room[each] = LANE(prime_groups[first / WIDTH].p, first % WIDTH);
        *sum = (Ratio){{room, 1}, {room + each, 1}};
        return 0;
    }
    Ratio a, b;
    double *left = room + 2 * each, *right = left + 2 * (half + 1 + TILE);
    memset(left - TILE, 0, 8 * TILE);
    if (sum_fractions(y, first, half, total, left, &a, callback) < 0 ||
        sum_fractions(y, first + half, count - half, total, right, &b, callback) < 0)
        return -1;
    add_product(total, a.numerator, b.denominator), add_product(total, a.denominator, b.numerator);
    sum->numerator = take_total(total, room, count + 1);
    add_product(total, a.denominator, b.denominator);
    sum->denominator = take_total(total, room + each, count + 1);
    return count_cycles(callback, count * count / 4);
}

/* The sum of y_i P/p_i over m primes, less q P, as m + 1 digits of two's complement. */
FUSING int remainder_one(const double *y, ptrdiff_t m, double q, uint8_t *bytes,
                         StepCallback *callback) {
    ptrdiff_t places = m + 1 + TILE;
    int64_t *block = calloc(2 * places + TILE + fraction_room(m), 8);
    if (!block) return NO_MEMORY;
    Total total = {block, block + places};
    double *room = (double *)(block + 2 * places) + TILE, weights[] = {1, -q};
    Ratio sum;
    int status = sum_fractions(y, 0, m, total, room, &sum, callback);
    if (!status) {
        add_product(total, (Number){weights, 1}, sum.numerator);
        add_product(total, (Number){weights + 1, 1}, sum.denominator);
        store_number(take_total(total, room, m + 1), bytes, m + 1);
    }
    free(block);
    return status;
}
