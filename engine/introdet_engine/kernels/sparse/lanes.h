/* Eight numbers side by side: one for each of eight primes, or of eight vectors. */
#pragma once

/* Both passes would rewrite lane loops before they are vectorised, and push sums into memory. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#pragma GCC optimize("no-tree-loop-distribute-patterns", "no-loop-unroll-and-jam")
#endif

#include "vectors.h"

#define LANES 8
typedef double Lanes[LANES];

/* GCC vectorises a lane loop well only if it has not unrolled it first, hence a count below LANES.
 * Lanes never depend on each other. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define EACH_LANE(l) _Pragma("GCC ivdep") _Pragma("GCC unroll 4") for (int l = 0; l < LANES; l++)
#define UNROLLED _Pragma("GCC unroll 8")
#define INDEPENDENT _Pragma("GCC ivdep")
#else
#define EACH_LANE(l) for (int l = 0; l < LANES; l++)
#define UNROLLED
#define INDEPENDENT
#endif

typedef struct {
    Lanes prime, inverse;
} Moduli;

#define REDUCED(x, moduli, l) balanced(x, (moduli)->prime[l], (moduli)->inverse[l])

INLINE Moduli moduli_of(const double *primes) {
    Moduli moduli;
    EACH_LANE(l) moduli.prime[l] = primes[l], moduli.inverse[l] = 1 / primes[l];
    return moduli;
}
