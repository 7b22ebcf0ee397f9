/* Karatsuba's product, over the schoolbook one. With x = 2^(48 h),
 * (a0 + a1 x)(b0 + b1 x) = a0 b0 (1 + x) + a1 b1 (x + x^2) + (a0 - a1)(b1 - b0) x. */
#pragma once

#include "wide/schoolbook.h"

enum {
    SHORTEST_HALVED = 150, /* digits */
    /* In one place of a total. Each halving may double what that place takes, and there are at
     * most four. */
    MOST_HALVED_PRODUCTS = MOST_PRODUCTS / 17,
};

/* Of the schoolbook's work, the share that is left. */
static inline double halved_share(ptrdiff_t count) {
    return count < SHORTEST_HALVED ? 1 : 0.82 * halved_share(count / 2);
}

/* Doubles of scratch for factors of up to `count` digits. */
static inline ptrdiff_t halving_room(ptrdiff_t count) {
    return count < SHORTEST_HALVED ? 0 : 4 * count + 8 * TILE + halving_room(count / 2 + 2);
}

/* x - y, with a TILE of zeros after it; x.count + 1 or y.count + 1 digits, whichever is more. */
FUSING Number difference(Number x, Number y, double *digits) {
    ptrdiff_t count = x.count > y.count ? x.count : y.count;
    double carry = 0;
    for (ptrdiff_t j = 0; j < count; j++) {
        double digit = (j < x.count ? x.digits[j] : 0) - (j < y.count ? y.digits[j] : 0);
        double above = nearest(digit * 0x1p-48);
        digits[j] = digit - above * 0x1p48 + carry, carry = above;
    }
    digits[count] = carry;
    memset(digits + count + 1, 0, 8 * TILE);
    return (Number){digits, count + 1};
}

/* As add_product. Only factors of nearly one length are halved. */
FUSING void add_long_product(Total total, Number a, Number b, double *room) {
    ptrdiff_t longer = a.count > b.count ? a.count : b.count, h = (longer + 1) / 2;
    if (longer < SHORTEST_HALVED || 8 * (a.count + b.count) < 15 * longer) {
        add_product(total, a, b);
        return;
    }
    Number as[] = {{a.digits, h}, {a.digits + h, a.count - h}};
    Number bs[] = {{b.digits, h}, {b.digits + h, b.count - h}};
    ptrdiff_t places = 2 * h + TILE;
    Total part = {(int64_t *)room, (int64_t *)room + places};
    double *first = room + 2 * places, *second = first + h + 1 + TILE;
    double *rest = second + h + 1 + TILE;
    Number a_gap = difference(as[0], as[1], first), b_gap = difference(bs[1], bs[0], second);
    add_long_product((Total){total.lows + h, total.highs + h}, a_gap, b_gap, rest);
    for (int i = 0; i < 2; i++) {
        memset(room, 0, 2 * 8 * places);
        memcpy(second, bs[i].digits, 8 * bs[i].count), memset(second + bs[i].count, 0, 8 * TILE);
        add_long_product(part, as[i], (Number){second, bs[i].count}, rest);
        for (ptrdiff_t start = i * h; start <= (i + 1) * h; start += h) {
            for (ptrdiff_t j = 0; j < as[i].count + bs[i].count - 1; j++)
                total.lows[start + j] += part.lows[j], total.highs[start + j] += part.highs[j];
        }
    }
}
