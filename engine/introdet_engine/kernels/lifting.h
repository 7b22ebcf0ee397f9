/* The entrywise halves of a step of numeric lifting, each in one pass. */
#pragma once

#include "residues.h"

/* Rounds x in place, and splits it as high base + low. Returns whether all of it is within the
 * limit, which must be below 2^51; a NaN is not. */
INLINE int round_and_split_body(double *restrict x, ptrdiff_t count, double limit, double base,
                                double *restrict high, double *restrict low) {
    double inverse = 1 / base;
    int64_t within = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        within += fabs(x[i]) <= limit;
        x[i] = nearest(x[i]);
        high[i] = nearest(x[i] * inverse);
        low[i] = x[i] - high[i] * base;
    }
    return within == count;
}
DISPATCHED(int, round_and_split,
           (double *x, ptrdiff_t count, double limit, double base, double *high, double *low),
           (x, count, limit, base, high, low))

/* out = scale residual - product. Returns whether all of scale residual is within the limit. */
INLINE int scale_and_subtract_body(const double *restrict residual, const double *restrict product,
                                   ptrdiff_t count, double scale, double limit,
                                   double *restrict out) {
    int64_t within = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        double scaled = residual[i] * scale;
        within += fabs(scaled) <= limit;
        out[i] = scaled - product[i];
    }
    return within == count;
}
DISPATCHED(int, scale_and_subtract,
           (const double *residual, const double *product, ptrdiff_t count, double scale,
            double limit, double *out),
           (residual, product, count, scale, limit, out))
