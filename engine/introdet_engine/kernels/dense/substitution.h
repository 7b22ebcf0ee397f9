/* Forward and back substitution through packed LU factors, in floats or modulo a prime.
 *
 * The factors are a lower triangle with the pivots on its diagonal and a unit upper triangle, in one
 * square of whole panels. In square blocks F[i][j] of PANEL_ROWS rows, with L and U the triangles
 * of F[i][i]:
 *
 *     y[i] = L^-1 (r[i] - sum of F[i][j] y[j] over j < i)
 *     z[i] = U^-1 (y[i] - sum of F[i][j] z[j] over j > i)
 *
 * The blocks right of the diagonal, and z, are kept from last to first. So both sweeps read memory
 * forwards and need the newest block last, and several threads can each be at work on a panel.
 * Modulo a prime, no sum takes more than PANEL_DEPTH products unreduced. */
#pragma once

#include "dense/packed_product.h"
#include "residues.h"

enum { BLOCK = PANEL_ROWS * PANEL_ROWS };
enum { CACHED_BYTES = 2 * BLOCK * 8 }; /* twice this, in use and being fetched, fits the L1 cache */

INLINE double settled(double x, double modulus) {
    return modulus ? balanced(x, modulus, 1 / modulus) : x;
}

/* The inverses of both triangles of a diagonal block, all three column after column. */
static void invert_triangles(const double *block, double modulus, double *lower, double *upper) {
    double reciprocals[PANEL_ROWS];
    for (int j = 0; j < PANEL_ROWS; j++) {
        double pivot = block[j * PANEL_ROWS + j];
        reciprocals[j] = modulus ? settled(inverse_modulo(pivot, modulus), modulus) : 1 / pivot;
    }
    for (int c = 0; c < PANEL_ROWS; c++, lower += PANEL_ROWS, upper += PANEL_ROWS) {
        for (int i = 0; i < PANEL_ROWS; i++) lower[i] = upper[i] = i == c;
        for (int j = c; j < PANEL_ROWS; j++) {
            double x = lower[j] = settled(settled(lower[j], modulus) * reciprocals[j], modulus);
            for (int i = j + 1; i < PANEL_ROWS; i++) lower[i] -= block[j * PANEL_ROWS + i] * x;
        }
        for (int j = c; j >= 0; j--) {
            double x = upper[j] = settled(upper[j], modulus);
            for (int i = 0; i < j; i++) upper[i] -= block[j * PANEL_ROWS + i] * x;
        }
    }
}

typedef struct {
    char *packed; /* doubles, or int32 if there is a modulus */
    int size;
    ptrdiff_t panels;
    double *inverses; /* two blocks for each panel */
    double modulus;
} Factors;

typedef struct {
    Factors factors;
    ptrdiff_t first; /* panel */
} Arrangement;

/* Brings a panel that lies column after column into the order above, and inverts its triangles. */
static void arrange_panel(void *context, ptrdiff_t item) {
    const Arrangement *a = context;
    const Factors *f = &a->factors;
    ptrdiff_t panel = a->first + item, bytes = BLOCK * f->size;
    char *blocks = f->packed + panel * f->panels * bytes, *diagonal = blocks + panel * bytes;
    double spare[BLOCK];
    for (char *low = diagonal + bytes, *high = blocks + (f->panels - 1) * bytes; low < high;
         low += bytes, high -= bytes)
        memcpy(spare, low, bytes), memcpy(low, high, bytes), memcpy(high, spare, bytes);
    for (int i = 0; i < BLOCK; i++)
        spare[i] = f->size == 4 ? ((int32_t *)diagonal)[i] : ((double *)diagonal)[i];
    double *lower = f->inverses + 2 * panel * BLOCK;
    invert_triangles(spare, f->modulus, lower, lower + BLOCK);
}

static inline void arrange_panels(Team *team, Arrangement *arrangement, ptrdiff_t count) {
    share_loop(team, arrange_panel, arrangement, count);
}

typedef struct {
    Factors factors;
    ptrdiff_t n;
    int count;            /* at most GROUP */
    const double *r;      /* count x n */
    double *work;         /* count x 2 x the width of the factors: y, and then z; on whole lines */
    const int64_t *order; /* where each entry of z belongs */
    double *out;          /* count x n */
    Counter solved;       /* blocks of `work` */
} Substitution;

INLINE void prefetch_block(const double *block, ptrdiff_t stride, int count) {
    for (int c = 0; c < count; c++)
        for (int i = 0; i < PANEL_ROWS; i += CACHE_LINE / sizeof *block)
            PREFETCH(block + c * stride + i);
}

/* Block `item` of the work area. Every thread waits while the newest block is taken in and this one
 * is finished, so whatever that needs is fetched beforehand. */
static void substitute_panel(void *context, ptrdiff_t item) {
    Substitution *s = context;
    const Factors f = s->factors;
    int back = item >= f.panels, count = s->count, size = f.size;
    ptrdiff_t first = back ? f.panels : 0, panel = back ? 2 * f.panels - 1 - item : item;
    ptrdiff_t row = panel * PANEL_ROWS, height = least(s->n - row, PANEL_ROWS);
    ptrdiff_t stride = 2 * f.panels * PANEL_ROWS, taken = CACHED_BYTES / (BLOCK * size);
    const char *blocks = f.packed + (panel * f.panels + (back ? panel + 1 : 0)) * BLOCK * size;
    int64_t solved = 0; /* as last seen */
    const double *inverse = f.inverses + (2 * panel + back) * BLOCK;
    double sums[GROUP * PANEL_ROWS], rest[GROUP * PANEL_ROWS], *own = s->work + item * PANEL_ROWS;
    memset(sums, 0, count * PANEL_ROWS * sizeof *sums);
    for (ptrdiff_t j = first, end; j < item; blocks += (end - j) * BLOCK * size, j = end) {
        end = j == item - 1 ? item : least(j + taken, item - 1);
        if (end == item) {
            prefetch_block(inverse, PANEL_ROWS, PANEL_ROWS);
            for (int c = 0; c < count; c++) memset(own + c * stride, 0, PANEL_ROWS * sizeof *own);
        }
        if (solved < end) solved = await_count(&s->solved.value, end);
        if (end == item) prefetch_block(s->work + j * PANEL_ROWS, stride, count);
        sum_panel(blocks, size, (end - j) * PANEL_ROWS, s->work + j * PANEL_ROWS, stride, count,
                  sums);
        if (f.modulus) reduce_floats(sums, count * PANEL_ROWS, f.modulus);
    }
    if (solved < item) await_count(&s->solved.value, item);
    for (int c = 0; c < count; c++) {
        const double *given = back ? s->work + c * stride + row : s->r + c * s->n + row;
        double *left = rest + c * PANEL_ROWS, *sum = sums + c * PANEL_ROWS;
        for (ptrdiff_t i = 0; i < height; i++) left[i] = given[i] - sum[i];
        for (ptrdiff_t i = height; i < PANEL_ROWS; i++) left[i] = 0;
    }
    memset(sums, 0, count * PANEL_ROWS * sizeof *sums);
    sum_panel((const char *)inverse, sizeof(double), PANEL_ROWS, rest, PANEL_ROWS, count, sums);
    if (f.modulus) reduce_floats(sums, count * PANEL_ROWS, f.modulus);
    for (int c = 0; c < count; c++)
        memcpy(own + c * stride, sums + c * PANEL_ROWS, PANEL_ROWS * sizeof *sums);
    FETCH_ADD(&s->solved.value, 1);
}

static void substitute(Team *team, Substitution *s) {
    ptrdiff_t panels = s->factors.panels;
    s->solved.value = 0;
    share_loop(team, substitute_panel, s, 2 * panels);
    /* On one thread, since several that scatter would fight over every cache line. */
    for (int c = 0; c < s->count; c++) {
        const double *z = s->work + (2 * (c + 1) * panels - 1) * PANEL_ROWS;
        for (ptrdiff_t row = 0; row < s->n; row += PANEL_ROWS, z -= PANEL_ROWS)
            for (ptrdiff_t i = 0; i < least(s->n - row, PANEL_ROWS); i++)
                s->out[c * s->n + s->order[row + i]] = z[i];
    }
}
