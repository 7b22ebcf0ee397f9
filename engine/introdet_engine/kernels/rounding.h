/* What exact arithmetic in doubles needs: each operation rounded once, to the nearest double, in
 * the order written. A product may be fused with a sum. Subnormal numbers may be flushed to zero. */
#pragma once

#include <float.h>
#include <stddef.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    defined(_M_FP_FAST) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "introdet needs IEEE arithmetic: build it without -ffast-math, -Ofast or their parts"
#endif

#if defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD < 0 || FLT_EVAL_METHOD == 2)
#error "introdet needs IEEE arithmetic without excess precision: use -msse2 -mfpmath=sse"
#endif

/* Fails under -fsingle-precision-constant. */
typedef char introdet_needs_IEEE_double_constants[sizeof 1.0 == 8 && DBL_MANT_DIG == 53 ? 1 : -1];

/* What is wrong with this thread's arithmetic, or NULL. It takes a few nanoseconds. Not every
 * compiler announces its liberties, and any library can change the rounding mode. */
static inline const char *rounding_fault(void) {
    volatile double one = 1, quarter = 0.25, five = 5, sum;
    const double shift = 6755399441055744.0; /* doubles near it are 1 apart */
    sum = quarter + shift;
    int down = sum == shift;
    sum = 3 * quarter + shift;
    if (!down || sum != shift + 1) return "the rounding mode is not round-to-nearest";
    if ((quarter + shift) - shift != 0 || five / 3 != 1.6666666666666667)
        return "the kernels were compiled with fast math or with excess precision";
    sum = one + DBL_EPSILON;
    return sum == 1 ? "doubles are rounded to fewer than 53 bits" : NULL;
}
