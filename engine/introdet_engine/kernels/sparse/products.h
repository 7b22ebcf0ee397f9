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

INLINE int multiply_rows_body(Rows a, const Lanes *x, Lanes *out) {
    for (ptrdiff_t i = 0; i < a.count; i++) {
        Lanes sum;
        row_product(&a, a.starts[i], a.starts[i + 1], x, sum);
        EACH_LANE(l) out[i][l] = sum[l];
    }
    return 0;
}
DISPATCHED(int, multiply_rows, (Rows a, const Lanes *x, Lanes *out), (a, x, out))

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

/* Row k of `upper` holds pivot k and then row k of U; `lower` has column k of L in its place. */
INLINE int substitute_rows_body(Rows upper, const double *lower, Lanes *x) {
    Lanes known;
    for (ptrdiff_t k = 0; k < upper.count; k++) {
        EACH_LANE(l) known[l] = x[k][l];
        for (int64_t at = upper.starts[k] + 1; at < upper.starts[k + 1]; at++) {
            double *target = x[upper.columns[at]], factor = lower[at];
            EACH_LANE(l) target[l] -= factor * known[l];
        }
    }
    for (ptrdiff_t k = upper.count - 1; k >= 0; k--) {
        double inverse = 1 / upper.values[upper.starts[k]];
        row_product(&upper, upper.starts[k] + 1, upper.starts[k + 1], x, known);
        EACH_LANE(l) x[k][l] = x[k][l] * inverse - known[l];
    }
    return 0;
}
DISPATCHED(int, substitute_rows, (Rows upper, const double *lower, Lanes *x), (upper, lower, x))

INLINE int weighted_dots_body(ptrdiff_t n, const double *weights, const Lanes *x, const Lanes *y,
                              double *out) {
    Lanes sum;
    EACH_LANE(l) sum[l] = 0;
    for (ptrdiff_t i = 0; i < n; i++) EACH_LANE(l) sum[l] += weights[i] * x[i][l] * y[i][l];
    EACH_LANE(l) out[l] = sum[l];
    return 0;
}
DISPATCHED(int, weighted_dots,
           (ptrdiff_t n, const double *weights, const Lanes *x, const Lanes *y, double *out),
           (n, weights, x, y, out))

INLINE int add_multiples_body(ptrdiff_t n, const Lanes *x, const double *factors, const Lanes *y,
                              Lanes *out) {
    Lanes factor;
    EACH_LANE(l) factor[l] = factors[l];
    for (ptrdiff_t i = 0; i < n; i++) EACH_LANE(l) out[i][l] = x[i][l] + factor[l] * y[i][l];
    return 0;
}
DISPATCHED(int, add_multiples,
           (ptrdiff_t n, const Lanes *x, const double *factors, const Lanes *y, Lanes *out),
           (n, x, factors, y, out))

/* Rounds each lane so that errors reach 2^-bits of its largest entry. */
INLINE int round_lanes_body(ptrdiff_t n, Lanes *x, double bits) {
    Lanes unit, inverse;
    double share = exp2(1 - (bits < 50 ? bits : 50));
    EACH_LANE(l) unit[l] = 1e-200;
    for (ptrdiff_t i = 0; i < n; i++)
        EACH_LANE(l) unit[l] = fabs(x[i][l]) > unit[l] ? fabs(x[i][l]) : unit[l];
    EACH_LANE(l) unit[l] *= share, inverse[l] = 1 / unit[l];
    for (ptrdiff_t i = 0; i < n; i++)
        EACH_LANE(l) x[i][l] = unit[l] * nearest(x[i][l] * inverse[l]);
    return 0;
}
DISPATCHED(int, round_lanes, (ptrdiff_t n, Lanes *x, double bits), (n, x, bits))
