/* Predicted seconds, from the order and Hadamard's bound. They were fitted with AVX2. */
#pragma once

#include "small/remaindering.h"

static double vector_step; /* the rate VECTOR_STEP, in seconds; direct.pyx sets it */

/* In vector steps. */
#define PRODUCT 0.075     /* one product of residues, in a full vector */
#define ENTRY 0.7         /* to load and reduce an entry for one prime */
#define PIVOT 20          /* a column's share of an inversion */
#define LIFTED_ENTRY 0.13 /* an entry of the factors or of a limb, in one step of a lifting */
#define LIFTED_ROW 15     /* the wait for each reduction in a substitution */

#define OPENING_RESIDUES 8 /* the cost of the first elimination and the tight bound */

static inline double step_seconds(void) {
#if defined(__x86_64__)
    return vector_step * (vector_level() == PORTABLE ? 3 : 1); /* with no fused multiply-add */
#else
    return vector_step * 2;
#endif
}

static inline double residue_seconds(double n) {
    return step_seconds() * n * (PIVOT + n * (ENTRY + n / 3 * PRODUCT));
}

static inline double remaindering_seconds(double n, double bound_bits) {
    return primes_needed(bound_bits) * residue_seconds(n);
}

/* If the divisor is nearly the whole determinant. */
static inline double lifting_seconds(double n, double bound_bits) {
    double limbs = 1 + (int)(bound_bits / n / 22), steps = 2 * primes_needed(bound_bits) + 8;
    double step = step_seconds() * n * (LIFTED_ROW + n * (limbs + 1) * LIFTED_ENTRY);
    return steps * step + OPENING_RESIDUES * residue_seconds(n);
}

static inline int lifting_pays(double n, double bound_bits) {
    return n > LARGEST_REMAINDERED &&
           lifting_seconds(n, bound_bits) < remaindering_seconds(n, bound_bits);
}

static inline double predicted_seconds(double n, double bound_bits) {
    return (lifting_pays(n, bound_bits) ? lifting_seconds : remaindering_seconds)(n, bound_bits);
}
