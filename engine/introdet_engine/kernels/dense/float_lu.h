/* The base cases of LU with partial pivoting, in floats. Matrices are column-major squares. */
#pragma once

#include "dense/prefetch.h"
#include "dense/team.h"

enum { EXCHANGED_COLUMNS = 16 }; /* in one item of a team's loop */

/* The bits of |x|. They are ordered as the sizes are, with NaN last, and compare in vectors. */
INLINE int64_t size_rank(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits & INT64_MAX;
}

/* The first i in [first, n) with the largest |x[i]|. */
INLINE ptrdiff_t largest_at(const double *x, ptrdiff_t first, ptrdiff_t n) {
    int64_t largest = 0, found = n;
    for (ptrdiff_t i = first; i < n; i++)
        largest = size_rank(x[i]) > largest ? size_rank(x[i]) : largest;
    for (int64_t i = first; i < n; i++) {
        int64_t place = size_rank(x[i]) == largest ? i : n;
        found = place < found ? place : found;
    }
    return (ptrdiff_t)found;
}

/* Eliminates in `width` columns from `first`. Row j is exchanged with row partners[j], in these
 * columns alone. Returns 0 if a pivot is zero or not finite. */
INLINE int factor_float_panel_body(double *a, ptrdiff_t n, ptrdiff_t first, ptrdiff_t width,
                                   int64_t *partners) {
    for (ptrdiff_t j = first, end = first + width; j < end; j++) {
        double *column = a + j * n;
        ptrdiff_t partner = largest_at(column, j, n);
        double pivot = column[partner], scale = 1 / pivot;
        if (!isfinite(pivot) || !isfinite(scale)) return 0;
        partners[j] = partner;
        for (ptrdiff_t k = first - j; k < end - j; k++) {
            double held = column[k * n + j];
            column[k * n + j] = column[k * n + partner], column[k * n + partner] = held;
        }
        for (ptrdiff_t i = j + 1; i < n; i++) column[i] *= scale;
        for (ptrdiff_t k = 1; k < end - j; k++) {
            double *later = column + k * n, u = later[j];
            for (ptrdiff_t i = j + 1; i < n; i++) later[i] -= u * column[i];
        }
    }
    return 1;
}
DISPATCHED(int, factor_float_panel,
           (double *a, ptrdiff_t n, ptrdiff_t first, ptrdiff_t width, int64_t *partners),
           (a, n, first, width, partners))

/* In `width` columns from `columns`, row j goes with row partners[j], for `count` j from `first`. */
typedef struct {
    double *columns;
    ptrdiff_t n, width;
    const int64_t *partners;
    ptrdiff_t first, count;
} Exchange;

/* The exchanges jump about, so the next column is fetched meanwhile. */
static void exchange_in_columns(void *context, ptrdiff_t item) {
    const Exchange e = *(Exchange *)context;
    double *column = e.columns + item * EXCHANGED_COLUMNS * e.n;
    for (ptrdiff_t left = least(e.width - item * EXCHANGED_COLUMNS, EXCHANGED_COLUMNS); left > 0;
         left--, column += e.n) {
        for (ptrdiff_t j = e.first; j < e.first + e.count; j++) {
            double held = column[j], *partner = column + e.partners[j];
            PREFETCH(partner + e.n);
            column[j] = *partner, *partner = held;
        }
    }
}

static inline void exchange_rows(Team *team, Exchange *e) {
    share_loop(team, exchange_in_columns, e, (e->width + EXCHANGED_COLUMNS - 1) / EXCHANGED_COLUMNS);
}
