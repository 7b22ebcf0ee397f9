/* The determinant of a square of reduced residues, modulo four primes, with no division. */
#pragma once

#include "wide/field.h"
#include "wide/progress.h"

enum {
    LARGEST_BY_MINORS = 4,
    PANEL = REDUCED_TERMS - 1,
    STRIP = 32, /* columns, so that the panel's part of them stays in the first cache */
    PAIRS = 4,  /* of entries at a time, with AVX-512 */
};

/* a b - c d, reduced. */
FUSING_INLINE Quad cross(Quad a, Quad b, Quad c, Quad d, Field f) {
    return reduce_sum(without_product(with_product(no_terms(), a, b), c, d), f);
}

/* Laplace's expansion along the top two rows. */
FUSING_INLINE Quad by_minors(const Quad *a, ptrdiff_t n, Field f) {
#define MINOR(row, i, j) \
    cross(a[(row) * n + i], a[(row + 1) * n + j], a[(row) * n + j], a[(row + 1) * n + i], f)
    if (n <= 2) return n == 1 ? a[0] : MINOR(0, 0, 1);
    Sum s = with_product(no_terms(), MINOR(0, 0, 1), n == 3 ? a[8] : MINOR(2, 2, 3));
    s = with_product(s, MINOR(0, 2, 0), n == 3 ? a[7] : MINOR(2, 1, 3));
    s = with_product(s, MINOR(0, 1, 2), n == 3 ? a[6] : MINOR(2, 0, 3));
    if (n == 4) {
        s = with_product(s, MINOR(0, 0, 3), MINOR(2, 1, 2));
        s = with_product(s, MINOR(0, 3, 1), MINOR(2, 0, 2));
        s = with_product(s, MINOR(0, 2, 3), MINOR(2, 0, 1));
    }
    return reduce_sum(s, f);
}

/* x[i step] = scale x[i step] + the sum of weights[t] lines[t gap + i step], for i < count. */
FUSING_INLINE void update(Quad *x, ptrdiff_t step, ptrdiff_t count, Quad scale, const Quad *weights,
                          const Quad *lines, ptrdiff_t gap, ptrdiff_t terms, Field f) {
    /* Four sums at a time hide the latency of each. */
    for (; count >= 4; count -= 4, x += 4 * step, lines += 4 * step) {
        Sum s0 = with_product(no_terms(), scale, x[0]);
        Sum s1 = with_product(no_terms(), scale, x[step]);
        Sum s2 = with_product(no_terms(), scale, x[2 * step]);
        Sum s3 = with_product(no_terms(), scale, x[3 * step]);
        for (ptrdiff_t t = 0; t < terms; t++) {
            const Quad *line = lines + t * gap;
            s0 = with_product(s0, weights[t], line[0]);
            s1 = with_product(s1, weights[t], line[step]);
            s2 = with_product(s2, weights[t], line[2 * step]);
            s3 = with_product(s3, weights[t], line[3 * step]);
        }
        x[0] = reduce_sum(s0, f), x[step] = reduce_sum(s1, f);
        x[2 * step] = reduce_sum(s2, f), x[3 * step] = reduce_sum(s3, f);
    }
    for (; count; count--, x += step, lines += step) {
        Sum s = with_product(no_terms(), scale, *x);
        for (ptrdiff_t t = 0; t < terms; t++) s = with_product(s, weights[t], lines[t * gap]);
        *x = reduce_sum(s, f);
    }
}

#if HAS_X86_VECTORS
/* `update` of adjacent entries by a whole panel, two to a vector, with the operations of
 * `with_product` and `reduce_sum` in their order. Returns how many it took. */
TARGET_AVX512 static ptrdiff_t update_pairs(Quad *x, ptrdiff_t count, const Quad *scale,
                                            const Quad *weights, const Quad *lines, ptrdiff_t gap,
                                            const Field *f) {
    const __m512d p = _mm512_broadcast_f64x4(f->p), inverse = _mm512_broadcast_f64x4(f->inverse);
    ptrdiff_t i = 0;
    for (; i + 2 * PAIRS <= count; i += 2 * PAIRS) {
        __m512d high[PAIRS], low[PAIRS];
        for (int k = 0; k < PAIRS; k++) high[k] = _mm512_set1_pd(SUM_BIAS), low[k] = (__m512d){0};
        for (ptrdiff_t t = -1; t < PANEL; t++) {
            __m512d weight = _mm512_broadcast_f64x4(t < 0 ? *scale : weights[t]);
            const Quad *line = t < 0 ? x + i : lines + t * gap + i;
            for (int k = 0; k < PAIRS; k++) {
                __m512d entry = _mm512_loadu_pd(line + 2 * k), before = high[k];
                __asm__("" : "+v"(entry));
                high[k] = _mm512_fmadd_pd(weight, entry, before);
                low[k] += _mm512_fmadd_pd(weight, entry, before - high[k]);
            }
        }
#define REDUCED(y) _mm512_fnmadd_pd(_mm512_fmadd_pd(y, inverse, rounder) - rounder, p, y)
        for (int k = 0; k < PAIRS; k++) {
            __m512d rounder = _mm512_set1_pd(ROUNDER), upper = high[k] - SUM_BIAS;
            __m512d sum = REDUCED(upper) + low[k];
            _mm512_storeu_pd(x + i + 2 * k, REDUCED(sum));
        }
#undef REDUCED
    }
    return i;
}
#else
#define update_pairs(...) 0
#endif

/* In one lane, exchanges row k for a later one with a pivot, from column `first` on.
 * Returns the factor that this gives the determinant: 0 if there is none, and 1 stands in. */
FUSING double find_pivot(Quad *a, ptrdiff_t n, ptrdiff_t first, ptrdiff_t k, int lane) {
    ptrdiff_t i = k + 1;
    while (i < n && !LANE(a[i * n + k], lane)) i++;
    if (i == n) {
        LANE(a[k * n + k], lane) = 1;
        return 0;
    }
    for (ptrdiff_t j = first; j < n; j++) {
        double above = LANE(a[k * n + j], lane);
        LANE(a[k * n + j], lane) = LANE(a[i * n + j], lane), LANE(a[i * n + j], lane) = above;
    }
    return -1;
}

/* Overwrites `a`, and sets det = numerator/denominator. Returns -1 if the callback raised.
 *
 * Crout's elimination in panels. With d the pivots of this panel so far, and `scale` their product,
 * scale times the Schur complement is  scale A + the sum over t of factors[t] column[t] row[t],
 * where factors[t] is minus the product of the d after the t-th. Each panel leaves A multiplied
 * by its scale, so a true pivot is d over `carried`, the product of all the d before it. */
FUSING int eliminate(Quad *a, ptrdiff_t n, const Field *field, Quad *numerator,
                     Quad *denominator, StepCallback *callback) {
    Field f = *field;
    Quad pivots = all(1), scales = all(1), carried = all(1), factors[PANEL], weights[PANEL];
    for (ptrdiff_t first = 0; first < n; first += PANEL) {
        ptrdiff_t end = first + PANEL < n ? first + PANEL : n;
        Quad scale = all(1), *top = a + first * n;
        for (ptrdiff_t k = first; k < end; k++) {
            ptrdiff_t terms = k - first;
            Quad *row = a + k * n;
            for (ptrdiff_t t = 0; t < terms; t++)
                weights[t] = multiply(factors[t], top[t * n + k], f);
            if (terms) update(row + k, n, n - k, scale, weights, row + first, 1, terms, f);
            EACH(l) if (!LANE(row[k], l)) {
                Quad sign = all(1);
                LANE(sign, l) = find_pivot(a, n, first, k, l);
                pivots = times(pivots, sign);
            }
            for (ptrdiff_t t = 0; t < terms; t++) {
                weights[t] = multiply(factors[t], row[first + t], f);
                factors[t] = multiply(factors[t], row[k], f);
            }
            if (terms) update(row + k + 1, 1, n - k - 1, scale, weights, top + k + 1, n, terms, f);
            factors[terms] = all(-1);
            pivots = multiply(pivots, row[k], f), scales = multiply(scales, carried, f);
            scale = multiply(scale, row[k], f), carried = multiply(carried, row[k], f);
        }
        for (ptrdiff_t i = end; i < n; i++)
            for (ptrdiff_t t = 0; t < PANEL; t++)
                a[i * n + first + t] = multiply(a[i * n + first + t], factors[t], f);
        const Quad whole = scale; /* so that `scale` need not live in memory */
        for (ptrdiff_t j = end; j < n; j += STRIP) {
            ptrdiff_t count = n - j < STRIP ? n - j : STRIP, done = 0;
            for (Quad *row = a + end * n; row < a + n * n; row += n) {
                if (vector_level() == AVX512)
                    done = update_pairs(row + j, count, &whole, row + first, top + j, n, field);
                update(row + j + done, 1, count - done, whole, row + first, top + j + done, n,
                       PANEL, f);
            }
        }
        if (count_cycles(callback, (n - first) * (n - first) * (end - first)) < 0) return -1;
    }
    *numerator = pivots, *denominator = scales;
    return 0;
}
