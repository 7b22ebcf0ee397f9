/* One front of a multifrontal elimination, and its cells.
 *
 * A front is a square of cells, column by column; a symmetric one uses its lower half. A cell holds
 * a residue for each of LANES primes, or a single number. The "prime" 0 reduces nothing, and so
 * stands for floats.
 *
 * The variables are those that its children delayed, then its own pivots, then its border. The
 * first two kinds are "summed": nothing outside the front touches their rows and columns. */
#pragma once

#include "step_callback.h"
#include "sparse/lanes.h"

enum { RAISED = -1, FINISHED, CROWDED, VANISHED };
enum { PRIME_BITS = 26 };

typedef void (*Gemm)(const char *, const char *, const int *, const int *, const int *,
                     const double *, const double *, const int *, const double *, const int *,
                     const double *, double *, const int *);

typedef struct {
    Moduli moduli;
    Lanes exponent_bits[PRIME_BITS]; /* of p - 2 */
    Lanes determinant;
    double local_prime; /* if not 0, the one modulus is a power of this, and pivots must be units */
    int lanes, symmetric, bit_count;
    double *cells;
    ptrdiff_t size;
    /* The columns of L and rows of U of the last `depth` pivots, not yet applied to the cells. */
    double *lower, *upper;
    int depth, full_depth;
    /* A cell is a balanced residue plus so many products. A full panel must always fit on top. */
    int64_t unreduced, exact_terms;
    Gemm gemm;
    StepCallback callback;
    double *progress; /* for the callback: the front's number, plus the share of it that is done */
} Front;

#define FRONT_LANES(l) for (int l = 0; l < f->lanes; l++)

INLINE double *cell(const Front *f, ptrdiff_t i, ptrdiff_t j) {
    return f->cells + (f->symmetric && i < j ? i * f->size + j : j * f->size + i) * f->lanes;
}

/* The target may be the source. */
INLINE int copy_reduced_body(const Front *f, double *target, const double *source,
                             ptrdiff_t cells) {
    const Moduli moduli = f->moduli;
    if (f->lanes == 1)
        for (ptrdiff_t i = 0; i < cells; i++) target[i] = REDUCED(source[i], &moduli, 0);
    else
        for (ptrdiff_t i = 0; i < cells * LANES; i += LANES)
            EACH_LANE(l) target[i + l] = REDUCED(source[i + l], &moduli, l);
    return 0;
}
DISPATCHED(int, copy_reduced,
           (const Front *f, double *target, const double *source, ptrdiff_t cells),
           (f, target, source, cells))

/* Reduces the cells of the variables from `first` on. */
static int reduce_rest(Front *f, ptrdiff_t first) {
    for (ptrdiff_t j = first; f->unreduced && j < f->size; j++) {
        ptrdiff_t top = f->symmetric ? j : first;
        copy_reduced(f, cell(f, top, j), cell(f, top, j), f->size - top);
        if (count_work(&f->callback, f->size - top)) return RAISED;
    }
    f->unreduced = 0;
    return FINISHED;
}

/* Notes that each of those cells has gained `terms` products, or as many residues. */
static int count_terms(Front *f, ptrdiff_t first, int terms) {
    f->unreduced += terms;
    return f->unreduced + f->full_depth > f->exact_terms ? reduce_rest(f, first) : FINISHED;
}

/* Whether a balanced residue is 0 modulo the prime. */
INLINE int is_zero(const Front *f, double value) {
    return (f->local_prime ? balanced(value, f->local_prime, 1 / f->local_prime) : value) == 0;
}

/* Whether a lane whose determinant is not yet known to be 0 holds 0. */
static int vanishes(const Front *f, const double *value) {
    int found = 0;
    FRONT_LANES(l) found |= is_zero(f, value[l]) & (f->determinant[l] != 0);
    return found;
}
