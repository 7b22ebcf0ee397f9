/* Passes in floats over the rows of LANES vectors, which a team of threads shares. The shares, and
 * so the order of every sum, depend on the number of rows alone. */
#pragma once

#include "dense/team.h"
#include "sparse/products.h"

/* Fewer rows stay in a core's cache, and to move them to another takes longer than the pass. */
enum { MOST_SHARES = 16, FEWEST_SHARED_ROWS = 12000 };

typedef struct {
    ptrdiff_t count, shares;
    Rows a;
    const Lanes *x, *y;
    Lanes *out, *second_out;
    const double *weights, *factors;
    double *block; /* `width` vectors: entry i of vector l is block[l * down + i * across] */
    ptrdiff_t width, down, across;
    const int32_t *places;
    Lanes *sums; /* of each share */
} Pass;

/* Defines name(pass, team), which runs name##_rows on each share and adds their sums in sums[0]. */
#define SHARED_PASS(name)                                                                  \
    INLINE int name##_share_body(Pass *p, ptrdiff_t share) {                               \
        Lanes sum;                                                                         \
        EACH_LANE(l) sum[l] = 0;                                                           \
        name##_rows(*p, p->count * share / p->shares, p->count * (share + 1) / p->shares, sum); \
        EACH_LANE(l) p->sums[share][l] = sum[l];                                           \
        return 0;                                                                          \
    }                                                                                      \
    DISPATCHED(int, name##_share, (Pass *p, ptrdiff_t share), (p, share))                  \
    static void name##_item(void *p, ptrdiff_t share) { name##_share(p, share); }          \
    static void name(Pass *p, Team *team) { run_pass(p, name##_item, team); }

static void run_pass(Pass *p, LoopBody body, Team *team) {
    p->shares = p->count < FEWEST_SHARED_ROWS ? 1 : MOST_SHARES;
    share_loop(team, body, p, p->shares);
    for (ptrdiff_t share = 1; share < p->shares; share++)
        EACH_LANE(l) p->sums[0][l] += p->sums[share][l];
}

#define OVER_ROWS(name) \
    INLINE void name##_rows(Pass p, ptrdiff_t first, ptrdiff_t end, double *restrict sum)

/* out = A x; with weights, the sum is that of weights x out. */
OVER_ROWS(multiply) {
    for (ptrdiff_t i = first; i < end; i++) {
        Lanes product;
        row_product(&p.a, p.a.starts[i], p.a.starts[i + 1], p.x, product);
        EACH_LANE(l) p.out[i][l] = product[l];
        if (p.weights) EACH_LANE(l) sum[l] += p.weights[i] * p.x[i][l] * product[l];
    }
}
SHARED_PASS(multiply)

OVER_ROWS(weighted_dots) {
    for (ptrdiff_t i = first; i < end; i++)
        EACH_LANE(l) sum[l] += p.weights[i] * p.x[i][l] * p.y[i][l];
}
SHARED_PASS(weighted_dots)

/* out = x + factors y. */
OVER_ROWS(add_multiples) {
    Lanes factor;
    EACH_LANE(l) factor[l] = p.factors[l];
    for (ptrdiff_t i = first; i < end; i++)
        EACH_LANE(l) p.out[i][l] = p.x[i][l] + factor[l] * p.y[i][l];
}
SHARED_PASS(add_multiples)

/* out += factors x, then second_out -= factors y; the sum is that of weights second_out^2. */
OVER_ROWS(advance) {
    Lanes factor;
    EACH_LANE(l) factor[l] = p.factors[l];
    for (ptrdiff_t i = first; i < end; i++) EACH_LANE(l) {
        p.out[i][l] += factor[l] * p.x[i][l];
        double residual = p.second_out[i][l] -= factor[l] * p.y[i][l];
        sum[l] += p.weights[i] * residual * residual;
    }
}
SHARED_PASS(advance)

/* Entry i of each vector of the block goes to row places[i] of out. Spare lanes get 0. */
OVER_ROWS(load_block) {
    for (ptrdiff_t i = first; i < end; i++) {
        double *row = p.out[p.places ? p.places[i] : i];
        const double *entries = p.block + i * p.across;
        if (p.width == LANES) UNROLLED for (int l = 0; l < LANES; l++) row[l] = entries[l * p.down];
        else for (int l = 0; l < LANES; l++) row[l] = l < p.width ? entries[l * p.down] : 0;
    }
}
SHARED_PASS(load_block)

/* The reverse, from x. The vectors may lie a power of two apart, and so compete for the cache:
 * each is written a run at a time. */
OVER_ROWS(store_block) {
    enum { RUN = 64 };
    for (ptrdiff_t top = first; top < end; top += RUN)
        for (ptrdiff_t l = 0, bottom = top + RUN < end ? top + RUN : end; l < p.width; l++)
            for (ptrdiff_t i = top; i < bottom; i++)
                p.block[l * p.down + i * p.across] = p.x[p.places ? p.places[i] : i][l];
}
SHARED_PASS(store_block)

/* Weights of a byte each, times x. They come in groups of LANES, and those of group g that multiply
 * row i of x stand at (g count + i) LANES. */
typedef struct {
    ptrdiff_t count, shares, groups;
    const int8_t *weights;
    const Lanes *x;
    Lanes *sums; /* groups LANES of them for each share, zero to begin with */
} Projection;

INLINE int project_share_body(Projection *projection, ptrdiff_t share) {
    enum { RUN = 128 }; /* rows of x, which stay in the first cache for all the groups */
    const Projection p = *projection;
    const ptrdiff_t end = p.count * (share + 1) / p.shares;
    for (ptrdiff_t top = p.count * share / p.shares; top < end; top += RUN)
        for (ptrdiff_t g = 0, rows = end - top < RUN ? end - top : RUN; g < p.groups; g++) {
            const int8_t *bytes = p.weights + (g * p.count + top) * LANES;
            Lanes *total = p.sums + (share * p.groups + g) * LANES, sum[LANES];
            double weights[RUN * LANES];
            for (ptrdiff_t i = 0; i < rows * LANES; i++) weights[i] = bytes[i];
            UNROLLED for (int j = 0; j < LANES; j++) EACH_LANE(l) sum[j][l] = total[j][l];
            for (ptrdiff_t i = 0; i < rows; i++)
                UNROLLED for (int j = 0; j < LANES; j++)
                    EACH_LANE(l) sum[j][l] += weights[i * LANES + j] * p.x[top + i][l];
            UNROLLED for (int j = 0; j < LANES; j++) EACH_LANE(l) total[j][l] = sum[j][l];
        }
    return 0;
}
DISPATCHED(int, project_share, (Projection *p, ptrdiff_t share), (p, share))

static void project_item(void *p, ptrdiff_t share) { project_share(p, share); }
static inline void project_lanes(Projection *p, Team *team) {
    share_loop(team, project_item, p, p->shares);
}
