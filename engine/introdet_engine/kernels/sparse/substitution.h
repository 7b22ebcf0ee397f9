/* Solves with a sparse L D U, for LANES vectors, in floats or modulo one prime.
 *
 * The factors come in panels of consecutive pivots. A panel's rows are its pivots, then the later
 * variables of their front, in tiles of TILE_ROWS. A tile lists its entries pivot by pivot, with
 * zeros on and above the diagonal and in the padding. U is stored transposed, like L.
 *
 * Threads share the work in two ways. Branches of the tree are independent, given that each has its
 * own copies of the variables above it. Each panel above them is shared by rows. Neither division
 * depends on the number of threads, so the result does not. */
#pragma once

#include "dense/prefetch.h"
#include "dense/team.h"
#include "sparse/lanes.h"

enum { PANEL_PIVOTS = 64, TILE_ROWS = 4 };
enum { MOST_SHARES = 8, ENTRIES_A_SHARE = 12000 }; /* of a panel; so many take about 5 us */
enum { ENTRIES_AHEAD = 768 }; /* large factors come from memory, and are asked for so early */

typedef struct {
    int64_t first_pivot, pivots, tiles, first_row, first_entry;
} Panel;

typedef struct {
    const Panel *panels;
    const int32_t *rows;
    const double *lower, *upper, *inverse_pivots;
    double prime; /* 0 for floats */
    Lanes *x;
    int backward;
    const int64_t *branch_starts; /* in the panels */
    const Panel *shared;
    ptrdiff_t shares;
    Lanes (*sums)[PANEL_PIVOTS]; /* what each share takes from the pivots, going backward */
} Solve;

#define EACH_ROW(a) UNROLLED for (int a = 0; a < TILE_ROWS; a++)
/* `prime` is the constant 0 in the code for floats. */
#define SETTLED(x) (modular ? balanced(x, prime, reciprocal) : (x))

/* x[rows] -= L x[pivots], for some tiles of a panel. */
INLINE void forward_tiles(const Solve *s, const Panel *p, ptrdiff_t first, ptrdiff_t end,
                          int modular) {
    const double prime = s->prime, reciprocal = modular ? 1 / prime : 0;
    Lanes *x = s->x, *known = x + p->first_pivot;
    for (ptrdiff_t top = first * TILE_ROWS; top < end * TILE_ROWS; top += TILE_ROWS) {
        const double *tile = s->lower + p->first_entry + top * p->pivots;
        const int32_t *rows = s->rows + p->first_row + top;
        const ptrdiff_t solved = top < p->pivots ? top : p->pivots, inside = p->pivots - solved;
        Lanes sum[TILE_ROWS];
        EACH_ROW(a) EACH_LANE(l) sum[a][l] = x[rows[a]][l];
        for (ptrdiff_t t = 0; t < solved; t++, tile += TILE_ROWS) {
            PREFETCH(tile + ENTRIES_AHEAD);
            EACH_ROW(a) EACH_LANE(l) sum[a][l] -= tile[a] * known[t][l];
        }
        EACH_ROW(t) {
            EACH_LANE(l) x[rows[t]][l] = sum[t][l] = SETTLED(sum[t][l]);
            if (t < inside) EACH_ROW(a) if (a > t)
                EACH_LANE(l) sum[a][l] -= tile[t * TILE_ROWS + a] * sum[t][l];
        }
    }
}

/* sums[pivots] -= U x[rows], for some tiles of a panel. For those that hold pivots, `sums` must be
 * the pivots' own part of x. A sum is reduced after every PANEL_PIVOTS products or so. */
INLINE void backward_tiles(const Solve *s, const Panel *p, ptrdiff_t first, ptrdiff_t end,
                           Lanes *sums, int modular) {
    const double prime = s->prime, reciprocal = modular ? 1 / prime : 0;
    Lanes *x = s->x;
    for (ptrdiff_t top = (end - 1) * TILE_ROWS; top >= first * TILE_ROWS; top -= TILE_ROWS) {
        const double *tile = s->upper + p->first_entry + top * p->pivots;
        const int32_t *rows = s->rows + p->first_row + top;
        const ptrdiff_t open = top < p->pivots ? top : p->pivots, inside = p->pivots - open;
        Lanes known[TILE_ROWS];
        EACH_ROW(a) EACH_LANE(l) known[a][l] = x[rows[a]][l];
        UNROLLED for (int t = TILE_ROWS - 1; t >= 0; t--) if (t < inside) {
            EACH_ROW(a) if (a > t)
                EACH_LANE(l) known[t][l] -= tile[(top + t) * TILE_ROWS + a] * known[a][l];
            EACH_LANE(l) sums[top + t][l] = known[t][l] = SETTLED(known[t][l]);
        }
        for (ptrdiff_t t = open - 1; t >= 0; t--) {
            const double *u = tile + t * TILE_ROWS, a = u[0], b = u[1], c = u[2], d = u[3];
            PREFETCH(u - ENTRIES_AHEAD);
            EACH_LANE(l) sums[t][l] = sums[t][l] - a * known[0][l] - b * known[1][l] -
                                      c * known[2][l] - d * known[3][l];
        }
        if (modular && top % PANEL_PIVOTS == 0)
            for (ptrdiff_t t = 0; t < open; t++) EACH_LANE(l) sums[t][l] = SETTLED(sums[t][l]);
    }
}

INLINE int substitute_tiles_body(const Solve *s, const Panel *p, ptrdiff_t first, ptrdiff_t end,
                                 Lanes *sums) {
    if (s->prime && s->backward) backward_tiles(s, p, first, end, sums, 1);
    else if (s->backward) backward_tiles(s, p, first, end, sums, 0);
    else if (s->prime) forward_tiles(s, p, first, end, 1);
    else forward_tiles(s, p, first, end, 0);
    return 0;
}
DISPATCHED(int, substitute_tiles,
           (const Solve *s, const Panel *p, ptrdiff_t first, ptrdiff_t end, Lanes *sums),
           (s, p, first, end, sums))

/* x[pivots] /= D. */
INLINE int divide_pivots_body(const Solve *s, const Panel *p) {
    const double prime = s->prime, reciprocal = prime ? 1 / prime : 0;
    for (ptrdiff_t k = p->first_pivot; k < p->first_pivot + p->pivots; k++) {
        double *x = s->x[k], inverse = s->inverse_pivots[k];
        EACH_LANE(l) x[l] = balanced(x[l] * inverse, prime, reciprocal);
    }
    return 0;
}
DISPATCHED(int, divide_pivots, (const Solve *s, const Panel *p), (s, p))

static void substitute_alone(const Solve *s, const Panel *p) {
    substitute_tiles(s, p, 0, p->tiles, s->x + p->first_pivot);
    if (!s->backward) divide_pivots(s, p);
}

static void substitute_branch(void *context, ptrdiff_t branch) {
    const Solve *s = context;
    const int64_t first = s->branch_starts[branch], end = s->branch_starts[branch + 1];
    for (int64_t i = 0; i < end - first; i++)
        substitute_alone(s, s->panels + (s->backward ? end - 1 - i : first + i));
}

INLINE ptrdiff_t pivot_tiles(const Panel *p) { return (p->pivots + TILE_ROWS - 1) / TILE_ROWS; }

static void substitute_share(void *context, ptrdiff_t share) {
    const Solve *s = context;
    const Panel *p = s->shared;
    const ptrdiff_t first = pivot_tiles(p), count = p->tiles - first;
    if (s->backward) memset(s->sums[share], 0, p->pivots * sizeof(Lanes));
    substitute_tiles(s, p, first + count * share / s->shares,
                     first + count * (share + 1) / s->shares, s->sums[share]);
}

/* x[targets[i]] += addends[i], or x[i] += addends[i] without targets. */
INLINE int add_rows_body(double prime, Lanes *x, const int32_t *targets, const Lanes *addends,
                         ptrdiff_t count) {
    const double reciprocal = prime ? 1 / prime : 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        double *target = x[targets ? targets[i] : i];
        EACH_LANE(l) target[l] = balanced(target[l] + addends[i][l], prime, reciprocal);
    }
    return 0;
}
DISPATCHED(int, add_rows,
           (double prime, Lanes *x, const int32_t *targets, const Lanes *addends, ptrdiff_t count),
           (prime, x, targets, addends, count))

static inline void substitute_shared(Solve *s, const Panel *p, Team *team) {
    ptrdiff_t shares = (p->tiles - pivot_tiles(p)) * TILE_ROWS * p->pivots / ENTRIES_A_SHARE;
    if (shares < 2) {
        substitute_alone(s, p);
        return;
    }
    Lanes *pivots = s->x + p->first_pivot;
    s->shared = p, s->shares = shares < MOST_SHARES ? shares / 2 * 2 : MOST_SHARES;
    if (!s->backward) substitute_tiles(s, p, 0, pivot_tiles(p), pivots);
    share_loop(team, substitute_share, s, s->shares);
    if (!s->backward) {
        divide_pivots(s, p);
        return;
    }
    for (ptrdiff_t share = 0; share < s->shares; share++)
        add_rows(s->prime, pivots, NULL, s->sums[share], p->pivots);
    substitute_tiles(s, p, 0, pivot_tiles(p), pivots);
}

/* The branches' part of a pass. Their copies of the variables `copied` stand at `copies`. */
static inline void substitute_branches(Solve *s, ptrdiff_t branches, Lanes *copies,
                                       const int32_t *copied, ptrdiff_t count, Team *team) {
    if (!s->backward) memset(copies, 0, count * sizeof(Lanes));
    else for (ptrdiff_t i = 0; i < count; i++) memcpy(copies[i], s->x[copied[i]], sizeof(Lanes));
    share_loop(team, substitute_branch, s, branches);
    if (!s->backward) add_rows(s->prime, s->x, copied, copies, count);
}
