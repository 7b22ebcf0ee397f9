/* The primes just below 2^24, in falling order, and Garner's recombination over the first few. */
#pragma once

#include "vectors.h"

enum {
    PRIME_LIMIT = 1 << 24,
    SIEVED = 1 << 16,   /* numbers below the limit; they hold some 3,900 primes, or 94,000 bits */
    MOST_PRIMES = 4096, /* the largest bound, 1024 rows of 64 bits, has 70,700 */
    MOST_COMBINED = 256
};
#define PRIME_BITS 23.99 /* each has more */

static double primes[MOST_PRIMES], reciprocals[MOST_COMBINED];
static double garner_inverses[MOST_COMBINED]; /* of the product of all earlier primes */

static void find_primes(void) {
    static char composite[SIEVED / 2]; /* [i] is about PRIME_LIMIT - 1 - 2i */
    for (int d = 3; d * d < PRIME_LIMIT; d += 2) {
        int rest = (PRIME_LIMIT - 1) % d;
        for (int i = (rest % 2 ? rest + d : rest) / 2; i < SIEVED / 2; i += d) composite[i] = 1;
    }
    for (int i = 0, count = 0; i < SIEVED / 2; i++)
        if (!composite[i]) primes[count++] = PRIME_LIMIT - 1 - 2 * i;
    double *product = garner_inverses;
    for (int j = 0; j < MOST_COMBINED; j++) reciprocals[j] = 1 / primes[j], product[j] = 1;
    for (int i = 0; i < MOST_COMBINED; i++) {
        for (int j = i + 1; j < MOST_COMBINED; j++)
            product[j] = balanced(product[j] * primes[i], primes[j], reciprocals[j]);
        garner_inverses[i] = inverse_modulo(product[i], primes[i]);
    }
}

/* So many have a product above twice 2^bound_bits. */
INLINE int primes_needed(double bound_bits) {
    return bound_bits < 0 ? 0 : (int)((bound_bits + 1) / PRIME_BITS) + 1;
}

/* The integer of least size with these residues modulo the first `count` primes, as 32-bit words of
 * two's complement, the lowest first. Returns how many: at most count + 1. Spoils the residues.
 *
 * It is the sum of digit[i] primes[0] ... primes[i - 1]. All that is reduced is below 2^49, so each
 * digit is below half its prime in size. */
INLINE int recombine_body(double *restrict residues, int count, uint32_t *words) {
    double product[MOST_COMBINED];
    for (int j = 0; j < count; j++) product[j] = 1;
    for (int i = 0; i < count; i++) {
        double digit = balanced(residues[i] * garner_inverses[i], primes[i], reciprocals[i]);
        residues[i] = digit;
        for (int j = i + 1; j < count; j++) {
            residues[j] = balanced(residues[j] - digit * product[j], primes[j], reciprocals[j]);
            product[j] = balanced(product[j] * primes[i], primes[j], reciprocals[j]);
        }
    }
    int used = 0;
    int64_t top = 0; /* the word that holds the sign */
    for (int i = count - 1; i >= 0; i--) {
        int64_t p = (int64_t)primes[i], carry = (int64_t)residues[i];
        for (int w = 0; w < used; w++, carry >>= 32) words[w] = (uint32_t)(carry += words[w] * p);
        top = top * p + carry;
        if (top != (int32_t)top) words[used++] = (uint32_t)top, top >>= 32;
    }
    words[used] = (uint32_t)top;
    return used + 1;
}
DISPATCHED(int, recombine, (double *residues, int count, uint32_t *words), (residues, count, words))
