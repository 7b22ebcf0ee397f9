/* The entrywise halves of a step of numeric lifting, each one pass that a team shares by strips. */
#pragma once

#include "dense/team.h"

enum { STRIP = 4096 };

INLINE ptrdiff_t strips_of(ptrdiff_t count) { return (count + STRIP - 1) / STRIP; }
INLINE ptrdiff_t strip_length(ptrdiff_t count, ptrdiff_t first) {
    return count - first < STRIP ? count - first : STRIP;
}

typedef struct {
    double *x, *high, *low;
    ptrdiff_t count;
    double scale, limit, base;
    int64_t misses; /* strips with an entry beyond the limit */
} Rounding;

/* x = round(scale x) = high base + low. The limit must be below 2^51; a NaN is beyond it. */
INLINE int round_strip_body(Rounding *r, ptrdiff_t first) {
    double *restrict x = r->x + first, *restrict high = r->high + first;
    double *restrict low = r->low + first;
    const double scale = r->scale, limit = r->limit, base = r->base, inverse = 1 / base;
    const ptrdiff_t count = strip_length(r->count, first);
    int64_t within = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        within += fabs(x[i] * scale) <= limit;
        x[i] = nearest(x[i] * scale);
        high[i] = nearest(x[i] * inverse);
        low[i] = x[i] - high[i] * base;
    }
    return within == count;
}
DISPATCHED(int, round_strip, (Rounding *r, ptrdiff_t first), (r, first))

static void round_item(void *context, ptrdiff_t strip) {
    Rounding *r = context;
    if (!round_strip(r, strip * STRIP)) FETCH_ADD(&r->misses, 1);
}

static inline void round_and_split(Rounding *r, Team *team) {
    share_loop(team, round_item, r, strips_of(r->count));
}

typedef struct {
    const double *residual; /* vectors x limbs x width, like `product` */
    double *product;
    ptrdiff_t vectors, limbs, width;
    double scale, limit, base;
    int64_t misses; /* strips with an entry of scale residual beyond the limit */
} Update;

/* product = scale residual - product, carried so that every limb but the last is balanced. */
INLINE int update_strip_body(Update *u, ptrdiff_t vector, ptrdiff_t first) {
    const double scale = u->scale, limit = u->limit, base = u->base, inverse = 1 / base;
    const ptrdiff_t count = strip_length(u->width, first);
    int64_t within = 0;
    for (ptrdiff_t j = 0; j < u->limbs; j++) {
        const ptrdiff_t at = (vector * u->limbs + j) * u->width + first;
        const double *restrict residual = u->residual + at;
        double *restrict limb = u->product + at;
        for (ptrdiff_t i = 0; i < count; i++) {
            within += fabs(residual[i] * scale) <= limit;
            limb[i] = residual[i] * scale - limb[i];
        }
        if (!j) continue;
        double *restrict below = limb - u->width;
        for (ptrdiff_t i = 0; i < count; i++) {
            double carried = nearest(below[i] * inverse);
            below[i] -= carried * base;
            limb[i] += carried;
        }
    }
    return within == count * u->limbs;
}
DISPATCHED(int, update_strip, (Update *u, ptrdiff_t vector, ptrdiff_t first), (u, vector, first))

static void update_item(void *context, ptrdiff_t item) {
    Update *u = context;
    const ptrdiff_t strips = strips_of(u->width);
    if (!update_strip(u, item / strips, item % strips * STRIP)) FETCH_ADD(&u->misses, 1);
}

static inline void update_residual(Update *u, Team *team) {
    share_loop(team, update_item, u, u->vectors * strips_of(u->width));
}
