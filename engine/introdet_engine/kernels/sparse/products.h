/* Compressed rows times LANES vectors, in floats or modulo primes. */
#pragma once

#include "sparse/lanes.h"

typedef struct {
    ptrdiff_t count;
    const int64_t *starts;
    const int32_t *columns;
    const double *values;
} Rows;

/* Adds the entries from `at` to `end` times x. An entry has `width` values: 1, or one a lane. */
INLINE void add_products(const Rows *a, int64_t at, int64_t end, const Lanes *x, ptrdiff_t width,
                         double *restrict sum) {
    Lanes second;
    EACH_LANE(l) second[l] = 0;
#define TERM(at) a->values[width * (at) + (width > 1 ? l : 0)] * x[a->columns[at]][l]
    for (; at + 3 < end; at += 4) EACH_LANE(l) {
        sum[l] += TERM(at), second[l] += TERM(at + 1);
        sum[l] += TERM(at + 2), second[l] += TERM(at + 3);
    }
    for (; at < end; at++) EACH_LANE(l) sum[l] += TERM(at);
#undef TERM
    EACH_LANE(l) sum[l] += second[l];
}

INLINE void row_product(Rows *a, int64_t at, int64_t end, const Lanes *x, double *restrict sum) {
    EACH_LANE(l) sum[l] = 0;
    add_products(a, at, end, x, 1, sum);
}

INLINE void reduced_rows(Rows *a, ptrdiff_t width, const Moduli *moduli, int64_t terms,
                         const Lanes *x, Lanes *out) {
    for (ptrdiff_t i = 0; i < a->count; i++) {
        Lanes sum;
        EACH_LANE(l) sum[l] = 0;
        for (int64_t at = a->starts[i], end = a->starts[i + 1]; at < end; at += terms) {
            add_products(a, at, at + terms < end ? at + terms : end, x, width, sum);
            EACH_LANE(l) sum[l] = REDUCED(sum[l], moduli, l);
        }
        EACH_LANE(l) out[i][l] = sum[l];
    }
}

INLINE int multiply_residues_body(Rows a, int by_lane, const double *primes, int64_t terms,
                                  const Lanes *x, Lanes *out) {
    Moduli moduli = moduli_of(primes);
    if (by_lane) reduced_rows(&a, LANES, &moduli, terms, x, out);
    else reduced_rows(&a, 1, &moduli, terms, x, out);
    return 0;
}
DISPATCHED(int, multiply_residues,
           (Rows a, int by_lane, const double *primes, int64_t terms, const Lanes *x, Lanes *out),
           (a, by_lane, primes, terms, x, out))

INLINE int relax_rows_body(Rows a, const int32_t *targets, const Lanes *b, Lanes *x) {
    for (ptrdiff_t i = 0; i < a.count; i++) {
        if (targets[i] < 0) continue;
        Lanes sum;
        row_product(&a, a.starts[i], a.starts[i + 1], x, sum);
        EACH_LANE(l) x[targets[i]][l] += b[i][l] - sum[l];
    }
    return 0;
}
DISPATCHED(int, relax_rows, (Rows a, const int32_t *targets, const Lanes *b, Lanes *x),
           (a, targets, b, x))
