/* Sums of products of numbers in balanced digits of 48 bits, which are held in doubles. */
#pragma once

#include "wide/entries.h"
#include "wide/field.h"

enum {
    TILE = 4 * WIDTH,     /* digits of a product at a time */
    MOST_PRODUCTS = 40000 /* in one place: each adds at most 2^47 + 2^46 to an int64 */
};

/* It has a TILE of zeros on either side, if it is to be a second factor. */
typedef struct {
    double *digits;
    ptrdiff_t count;
} Number;

/* The sum of (lows[j] + highs[j - 1]) 2^(48 j). Each has a TILE more places than the products. */
typedef struct {
    int64_t *lows, *highs;
} Total;

FUSING void add_product(Total total, Number a, Number b) {
    for (ptrdiff_t j = 0; j < a.count + b.count - 1; j += TILE) {
        ptrdiff_t i = j < b.count ? 0 : j - b.count + 1, end = lesser(j + TILE, a.count);
        while (i < end) {
            Sum s0 = countable_sum(), s1 = s0, s2 = s0, s3 = s0;
            for (ptrdiff_t stop = lesser(i + DIGIT_TERMS, end); i < stop; i++) {
                const Quad digit = all(a.digits[i]), *others = (const Quad *)(b.digits + j - i);
                s0 = with_product(s0, digit, others[0]), s1 = with_product(s1, digit, others[1]);
                s2 = with_product(s2, digit, others[2]), s3 = with_product(s3, digit, others[3]);
            }
            count_sum(s0, total.lows + j, total.highs + j);
            count_sum(s1, total.lows + j + WIDTH, total.highs + j + WIDTH);
            count_sum(s2, total.lows + j + 2 * WIDTH, total.highs + j + 2 * WIDTH);
            count_sum(s3, total.lows + j + 3 * WIDTH, total.highs + j + 3 * WIDTH);
        }
    }
}

/* Moves a total that fits `count` digits to `digits`, with a TILE of zeros after them. Its products
 * must have had no more places than that. */
FUSING Number take_total(Total total, double *digits, ptrdiff_t count) {
    int64_t carry = 0;
    for (ptrdiff_t j = 0; j < count; j++) {
        int64_t sum = total.lows[j] + carry, above = (sum + (INT64_C(1) << 47)) >> 48;
        digits[j] = (double)(sum - above * (INT64_C(1) << 48)), carry = above + total.highs[j];
    }
    memset(total.lows, 0, 8 * count), memset(total.highs, 0, 8 * count);
    memset(digits + count, 0, 8 * TILE);
    while (count > 1 && !digits[count - 1]) count--;
    return (Number){digits, count};
}

/* In two's complement, as `count` digits: more than x has, or as many if its top one is small. */
FUSING void store_number(Number x, uint8_t *bytes, ptrdiff_t count) {
    int64_t carry = 0;
    for (ptrdiff_t j = 0; j < count; j++, carry >>= 48) {
        carry += j < x.count ? (int64_t)x.digits[j] : 0;
        store_bytes(bytes + DIGIT_BYTES * j, DIGIT_BYTES, carry);
    }
}
