/* Arithmetic modulo four primes between 0.92 2^48 and 2^48 at once, in doubles.
 *
 * A residue is "reduced" if it is at most 0.53 p in size. A fused multiply-add gives the exact
 * rounding error of a product, so products of 96 bits lose nothing. No plain product here feeds a
 * plain sum, so there is nothing else for a compiler to fuse. */
#pragma once

#include "vectors.h"

enum { WIDTH = 4 };
#define EACH(l) for (int l = 0; l < WIDTH; l++)

/* All this is compiled once, for processors that can fuse; on x86, those with AVX2. Elsewhere the
 * worst case is a call to the C library's `fma`. */
#if HAS_X86_VECTORS
#include <immintrin.h>
#endif
#define FUSING TARGET_AVX2 static
#define FUSING_INLINE TARGET_AVX2 INLINE

static inline int can_fuse(void) { return !HAS_X86_VECTORS || vector_level() != PORTABLE; }

#if defined(__GNUC__)
typedef double Quad __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
#define LANE(x, l) (x)[l]
#define LANEWISE(a, operator, b) return a operator b
#else
typedef struct {
    double lanes[WIDTH];
} Quad;
#define LANE(x, l) (x).lanes[l]
#define LANEWISE(a, operator, b) EACH(l) LANE(a, l) = LANE(a, l) operator LANE(b, l); return a
#endif

FUSING_INLINE Quad all(double x) { return (Quad){x, x, x, x}; }
FUSING_INLINE Quad plus(Quad a, Quad b) { LANEWISE(a, +, b); }
FUSING_INLINE Quad minus(Quad a, Quad b) { LANEWISE(a, -, b); }
FUSING_INLINE Quad times(Quad a, Quad b) { LANEWISE(a, *, b); }

/* a b + c, c - a b and a b - c, each rounded once. */
#if HAS_X86_VECTORS
FUSING_INLINE Quad fused(Quad a, Quad b, Quad c) { return _mm256_fmadd_pd(a, b, c); }
FUSING_INLINE Quad less_product(Quad c, Quad a, Quad b) { return _mm256_fnmadd_pd(a, b, c); }
FUSING_INLINE Quad product_less(Quad a, Quad b, Quad c) { return _mm256_fmsub_pd(a, b, c); }
#else
FUSING_INLINE Quad fused(Quad a, Quad b, Quad c) {
    EACH(l) LANE(c, l) = fma(LANE(a, l), LANE(b, l), LANE(c, l));
    return c;
}
FUSING_INLINE Quad less_product(Quad c, Quad a, Quad b) { return fused(times(a, all(-1)), b, c); }
FUSING_INLINE Quad product_less(Quad a, Quad b, Quad c) { return fused(a, b, times(c, all(-1))); }
#endif

typedef struct {
    Quad p, inverse;
} Field;

FUSING_INLINE Field field_of(Quad p) {
    Field f = {p, p};
    EACH(l) LANE(f.inverse, l) = 1 / LANE(p, l);
    return f;
}

#define ROUNDER 0x1.8p52 /* doubles near it are 1 apart */

/* Within 1/2 + |x/p|/2^52 of x/p, for |x/p| < 2^51. */
FUSING_INLINE Quad quotient(Quad x, Field f) {
    return minus(fused(x, f.inverse, all(ROUNDER)), all(ROUNDER));
}

/* For an integer |x| < 2^51 p, exactly; reduced if |x| < 2^94. */
FUSING_INLINE Quad reduce(Quad x, Field f) { return less_product(x, quotient(x, f), f.p); }

/* x w, for a reduced w and |x| < 15 p. It is at most p/2 + |x|/20, so reduced if x is. */
FUSING_INLINE Quad multiply(Quad x, Quad w, Field f) {
    Quad high = times(x, w);
    return plus(reduce(high, f), product_less(x, w, high));
}

/* Each lane to its own power, below 2^48. */
FUSING_INLINE Quad power(Quad x, Quad exponents, Field f) {
    Quad result = all(1);
    for (int place = 0; place < 48; place++) {
        /* e/2 - 1/4 rounds to floor(e/2). */
        Quad half = minus(plus(fused(exponents, all(0.5), all(-0.25)), all(ROUNDER)), all(ROUNDER));
        Quad bit = fused(half, all(-2), exponents);
        result = multiply(result, fused(bit, minus(x, all(1)), all(1)), f);
        x = multiply(x, x, f), exponents = half;
    }
    return result;
}

/* An exact sum of products, high - SUM_BIAS + low. While their sizes total less than 0.98 2^99,
 * `high` stays among the doubles that are 2^48 apart, so each adds at most 2^47 to `low`. */
typedef struct {
    Quad high, low;
} Sum;

#define SUM_BIAS 0x1.8p100
enum {
    REDUCED_TERMS = 25, /* products of two reduced residues: 25 0.53^2 2^96 < 0.88 2^99 */
    DIGIT_TERMS = 14,   /* of a residue and a number below 2^48: 14 0.53 2^96 < 0.93 2^99 */
};

FUSING_INLINE Sum no_terms(void) { return (Sum){all(SUM_BIAS), all(0)}; }

FUSING_INLINE Sum with_product(Sum s, Quad a, Quad b) {
#if HAS_X86_VECTORS
    __asm__("" : "+x"(b)); /* or GCC loads it once for each use */
#endif
    Quad high = fused(a, b, s.high);
    return (Sum){high, plus(s.low, fused(a, b, minus(s.high, high)))};
}

FUSING_INLINE Sum without_product(Sum s, Quad a, Quad b) {
    Quad high = less_product(s.high, a, b);
    return (Sum){high, plus(s.low, less_product(minus(s.high, high), a, b))};
}

FUSING_INLINE Quad reduce_sum(Sum s, Field f) {
    return reduce(plus(reduce(minus(s.high, all(SUM_BIAS)), f), s.low), f);
}

/* The same modulo p, with room for REDUCED_TERMS more. */
FUSING_INLINE Sum folded(Sum s, Field f) { return (Sum){all(SUM_BIAS), reduce_sum(s, f)}; }

/* A sum of up to DIGIT_TERMS products that `count_sum` can turn into integers. */
FUSING_INLINE Sum countable_sum(void) { return (Sum){all(SUM_BIAS), all(ROUNDER)}; }

/* Adds the sum to lows + 2^48 highs. Doubles of one exponent have consecutive bit patterns. */
FUSING_INLINE void count_sum(Sum s, int64_t *lows, int64_t *highs) {
#if defined(__GNUC__)
    typedef int64_t Counts __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
    *(Counts *)lows += (Counts)s.low - (Counts)all(ROUNDER);
    *(Counts *)highs += (Counts)s.high - (Counts)all(SUM_BIAS);
#else
    EACH(l) lows[l] += (int64_t)(LANE(s.low, l) - ROUNDER);
    EACH(l) highs[l] += (int64_t)((LANE(s.high, l) - SUM_BIAS) * 0x1p-48);
#endif
}
