/* Loops over arrays of integers held in doubles. */
#pragma once

#include "vectors.h"

INLINE int reduce_floats_body(double *values, ptrdiff_t count, double m) {
    double inverse = 1 / m;
    for (ptrdiff_t i = 0; i < count; i++) values[i] = balanced(values[i], m, inverse);
    return 0;
}
DISPATCHED(int, reduce_floats, (double *values, ptrdiff_t count, double m), (values, count, m))

INLINE int reduce_integers_body(const void *source, int size, double *restrict out,
                                ptrdiff_t count, double m) {
    double inverse = 1 / m;
#define REDUCE_ALL(type)                  \
    for (ptrdiff_t i = 0; i < count; i++) \
    out[i] = balanced((int32_t)((const type *)source)[i], m, inverse)
    if (size == 1) {
        REDUCE_ALL(int8_t);
    } else if (size == 2) {
        REDUCE_ALL(int16_t);
    } else if (size == 4) {
        REDUCE_ALL(int32_t);
    } else {
        /* x = high 2^32 + low + 2^31, with both halves signed; the sum stays below 2^51. */
        double shift = balanced(4294967296.0, m, inverse);
        for (ptrdiff_t i = 0; i < count; i++) {
            int64_t x = ((const int64_t *)source)[i];
            double high = (int32_t)(x >> 32), low = (int32_t)((uint32_t)x ^ 0x80000000u);
            out[i] = balanced(balanced(high, m, inverse) * shift + low + 2147483648.0, m, inverse);
        }
    }
    return 0;
}
DISPATCHED(int, reduce_integers,
           (const void *source, int size, double *out, ptrdiff_t count, double m),
           (source, size, out, count, m))

/* `width` numbers side by side, each of `count` limbs, the lowest first. */
INLINE int carry_limbs_body(double *limbs, ptrdiff_t count, ptrdiff_t width, double base) {
    double inverse = 1 / base;
    for (ptrdiff_t j = 0; j + 1 < count; j++) {
        double *restrict low = limbs + j * width, *restrict high = low + width;
        for (ptrdiff_t i = 0; i < width; i++) {
            double carried = nearest(low[i] * inverse);
            low[i] -= carried * base;
            high[i] += carried;
        }
    }
    return 0;
}
DISPATCHED(int, carry_limbs, (double *limbs, ptrdiff_t count, ptrdiff_t width, double base),
           (limbs, count, width, base))

INLINE int divide_limbs_body(double *limbs, ptrdiff_t count, ptrdiff_t width, double base,
                             double divisor, double *restrict remainder) {
    double inverse = 1 / divisor;
    memset(remainder, 0, width * sizeof *remainder);
    for (ptrdiff_t j = count - 1; j >= 0; j--) {
        double *restrict limb = limbs + j * width;
        for (ptrdiff_t i = 0; i < width; i++) {
            double dividend = remainder[i] * base + limb[i];
            limb[i] = nearest(dividend * inverse);
            remainder[i] = dividend - limb[i] * divisor;
        }
    }
    return 0;
}
DISPATCHED(int, divide_limbs,
           (double *limbs, ptrdiff_t count, ptrdiff_t width, double base, double divisor,
            double *remainder),
           (limbs, count, width, base, divisor, remainder))
