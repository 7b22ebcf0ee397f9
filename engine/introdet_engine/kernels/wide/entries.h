/* An entry as these kernels read it. */
#pragma once

#include "wide/limbs.h"

typedef struct {
    const int16_t *limbs; /* balanced */
    ptrdiff_t count;      /* at least 1 */
} Entry;

enum { RAISED = -1, NO_MEMORY = -2, CONTRADICTED = -3 };
enum { DIGIT_LIMBS = 3, DIGIT_BYTES = 6 };
#define CYCLE_SECONDS 4e-10 /* costs are counted in cycles of the AVX2 loops, stalls aside */

INLINE ptrdiff_t divided_up(ptrdiff_t a, ptrdiff_t b) { return (a + b - 1) / b; }

INLINE ptrdiff_t lesser(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

INLINE ptrdiff_t widest_digits(const Entry *entries, ptrdiff_t count) {
    ptrdiff_t limbs = 0;
    for (ptrdiff_t e = 0; e < count; e++)
        if (entries[e].count > limbs) limbs = entries[e].count;
    return divided_up(limbs, DIGIT_LIMBS);
}

/* |x| < 2^bits, as the lower limbs make up barely more than half a unit of the top one. */
INLINE ptrdiff_t entry_bits(Entry x) {
    ptrdiff_t bits = 16 * (x.count - 1);
    int top = abs(x.limbs[x.count - 1]);
    for (int step = 8; step; step /= 2) {
        int dropped = top >> step ? step : 0;
        top >>= dropped, bits += dropped;
    }
    return bits + top;
}

/* Digits of 48 bits, barely above 2^47 in size at most. Returns how many there are. */
INLINE ptrdiff_t write_digits(Entry x, double *digits) {
    double *next = digits;
    for (; x.count >= DIGIT_LIMBS; x.count -= DIGIT_LIMBS, x.limbs += DIGIT_LIMBS)
        *next++ = (double)(x.limbs[0] + 65536 * (x.limbs[1] + INT64_C(65536) * x.limbs[2]));
    if (x.count) *next++ = (double)(x.limbs[0] + (x.count > 1 ? INT64_C(65536) * x.limbs[1] : 0));
    return next - digits;
}
