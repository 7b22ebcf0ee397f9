/* Predicted seconds, from the order and Hadamard's bound. They were fitted with AVX2. */
#pragma once

#include "small/remaindering.h"

#define PRODUCT_SECONDS 7.5e-11      /* of one product of residues, in a full vector */
#define ENTRY_SECONDS 7e-10          /* to load and reduce an entry for one prime */
#define PIVOT_SECONDS 2e-8           /* a column's share of an inversion */
#define LIFTED_ENTRY_SECONDS 1.3e-10 /* of the factors or of a limb, in one step */
#define LIFTED_ROW_SECONDS 1.5e-8    /* the wait for each reduction in a substitution */
#define OPENING_RESIDUES 8           /* the cost of the first elimination and the tight bound */

static inline double slowness(void) {
#if defined(__x86_64__)
    return vector_level() == PORTABLE ? 3 : 1; /* with no fused multiply-add */
#else
    return 2;
#endif
}

static inline double residue_seconds(double n) {
    return slowness() * n * (PIVOT_SECONDS + n * (ENTRY_SECONDS + n / 3 * PRODUCT_SECONDS));
}

static inline double remaindering_seconds(double n, double bound_bits) {
    return primes_needed(bound_bits) * residue_seconds(n);
}

/* If the divisor is nearly the whole determinant. */
static inline double lifting_seconds(double n, double bound_bits) {
    double limbs = 1 + (int)(bound_bits / n / 22), steps = 2 * primes_needed(bound_bits) + 8;
    double step = slowness() * n * (LIFTED_ROW_SECONDS + n * (limbs + 1) * LIFTED_ENTRY_SECONDS);
    return steps * step + OPENING_RESIDUES * residue_seconds(n);
}

static inline int lifting_pays(double n, double bound_bits) {
    return n > LARGEST_REMAINDERED &&
           lifting_seconds(n, bound_bits) < remaindering_seconds(n, bound_bits);
}

static inline double predicted_seconds(double n, double bound_bits) {
    return (lifting_pays(n, bound_bits) ? lifting_seconds : remaindering_seconds)(n, bound_bits);
}
