/* The steps of Wiedemann's method beside the sparse product, for primes below 2^26. */
#pragma once

#include "step_callback.h"
#include "sparse/lanes.h"

/* Sets x = M y, and two dot products: y with the old x, and y (or the probe) with the new x.
 * bands[i] is M's entry (i, i), its entry (i, i + 1) and the probe's entry, each below 2^22.
 * A product of residues is barely above 2^50, so four of them and a residue sum exactly. */
INLINE void precondition_rows(ptrdiff_t n, const double (*bands)[3], int symmetric,
                              const Moduli *moduli, const Lanes *y, Lanes *x, Lanes *dots) {
    Lanes carried, before, after;
    EACH_LANE(l) carried[l] = before[l] = after[l] = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        const double *next = y[i + 1 < n ? i + 1 : i];
        double diagonal = bands[i][0], beside = i + 1 < n ? bands[i][1] : 0, probe = bands[i][2];
        EACH_LANE(l) {
            double here = y[i][l];
            double value = REDUCED(carried[l] + diagonal * here + beside * next[l], moduli, l);
            if (symmetric) before[l] += x[i][l] * here;
            after[l] += value * (symmetric ? here : probe);
            carried[l] = beside * here;
            x[i][l] = value;
        }
        if (i % 4 == 3 || i + 1 == n) EACH_LANE(l) {
            before[l] = REDUCED(before[l], moduli, l);
            after[l] = REDUCED(after[l], moduli, l);
        }
    }
    EACH_LANE(l) dots[0][l] = before[l], dots[1][l] = after[l];
}

INLINE int precondition_lanes_body(ptrdiff_t n, const double *bands, int symmetric,
                                   const double *primes, const Lanes *y, Lanes *x, Lanes *dots) {
    Moduli moduli = moduli_of(primes);
    if (symmetric) precondition_rows(n, (const double(*)[3])bands, 1, &moduli, y, x, dots);
    else precondition_rows(n, (const double(*)[3])bands, 0, &moduli, y, x, dots);
    return 0;
}
DISPATCHED(int, precondition_lanes,
           (ptrdiff_t n, const double *bands, int symmetric, const double *primes, const Lanes *y,
            Lanes *x, Lanes *dots),
           (n, bands, symmetric, primes, y, x, dots))

/* Each of the running sums takes four products between reductions. */
INLINE double residue_dot(const double *a, const double *b, ptrdiff_t count, double p) {
    enum { SUMS = 2, STRIDE = SUMS * LANES };
    double inverse = 1 / p, total = 0;
    Lanes sum[SUMS];
    UNROLLED for (int s = 0; s < SUMS; s++) EACH_LANE(l) sum[s][l] = 0;
    for (; count >= 4 * STRIDE; count -= 4 * STRIDE, a += 4 * STRIDE, b += 4 * STRIDE)
        UNROLLED for (ptrdiff_t s = 0; s < SUMS; s++) EACH_LANE(l) {
            const double *u = a + s * LANES + l, *v = b + s * LANES + l;
            double four = u[0] * v[0] + u[STRIDE] * v[STRIDE] + u[2 * STRIDE] * v[2 * STRIDE] +
                          u[3 * STRIDE] * v[3 * STRIDE];
            sum[s][l] = balanced(sum[s][l] + four, p, inverse);
        }
    for (ptrdiff_t i = 0; i < count; i++) total += balanced(a[i] * b[i], p, inverse);
    UNROLLED for (int s = 0; s < SUMS; s++) EACH_LANE(l) total += sum[s][l];
    return balanced(total, p, inverse);
}

/* Berlekamp and Massey's shortest recurrence of `count` terms, given last to first. `work` is three
 * zeroed arrays of count + 1. Returns the length, or -1 if the callback raised. */
INLINE ptrdiff_t shortest_recurrence_body(const double *reversed, ptrdiff_t count, double p,
                                          double *work, double *constant, StepCallback *callback) {
    double *current = work, *previous = work + count + 1, *spare = previous + count + 1;
    double inverse = 1 / p, scale = 1;
    ptrdiff_t length = 0, previous_length = 0, shift = 1;
    current[0] = previous[0] = 1;
    for (ptrdiff_t t = 0; t < count; t++, shift++) {
        if (count_work(callback, 1 + length / 16)) return -1;
        double discrepancy = residue_dot(current, reversed + count - 1 - t, length + 1, p);
        if (discrepancy == 0) continue;
        int grows = 2 * length <= t;
        if (grows) memcpy(spare, current, (length + 1) * sizeof *spare);
        double factor = balanced(discrepancy * scale, p, inverse);
        double *restrict target = current + shift;
        for (ptrdiff_t i = 0; i <= previous_length; i++)
            target[i] = balanced(target[i] - factor * previous[i], p, inverse);
        if (grows) {
            double *kept = spare;
            spare = previous, previous = kept;
            previous_length = length, length = t + 1 - length, shift = 0;
            scale = balanced(inverse_modulo(discrepancy, p), p, inverse);
        }
    }
    *constant = current[length];
    return length;
}
DISPATCHED(ptrdiff_t, shortest_recurrence,
           (const double *reversed, ptrdiff_t count, double p, double *work, double *constant,
            StepCallback *callback),
           (reversed, count, p, work, constant, callback))
