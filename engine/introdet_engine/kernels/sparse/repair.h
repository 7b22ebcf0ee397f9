/* What a front does about a pivot that vanishes: it borrows another row, or delays the variable.
 *
 * Modulo a small prime that happens at every other pivot, so the panels are left waiting. A cell's
 * true value is what it holds, less the products of its row in `lower` and its column in `upper`.
 * So an operation on two rows, or two columns, is made on the cells and on that panel alike. */
#pragma once

#include "sparse/blas_panels.h"
#include "sparse/lane_panels.h"

/* What variable i has in a panel for the t-th waiting pivot. */
INLINE double *panel_cell(const Front *f, double *panel, ptrdiff_t i, ptrdiff_t t) {
    return f->lanes == 1 ? panel + t * f->size + i : panel_row(panel, i)[t];
}

/* The true value of cell (i, j), reduced. */
static void true_cell(const Front *f, ptrdiff_t i, ptrdiff_t j, double *value) {
    FRONT_LANES(l) value[l] = cell(f, i, j)[l];
    for (ptrdiff_t t = 0; t < f->depth; t++) {
        const double *lower = panel_cell(f, f->lower, i, t), *upper = panel_cell(f, f->upper, j, t);
        FRONT_LANES(l) value[l] -= lower[l] * upper[l];
    }
    FRONT_LANES(l) value[l] = REDUCED(value[l], &f->moduli, l);
}

/* target += c source, for c in {-1, 0, 1}. The result is reduced, though neither need be. */
INLINE void add_multiple(const Front *f, double *target, const double *c, const double *source) {
    const Moduli *m = &f->moduli;
    FRONT_LANES(l)
        target[l] = REDUCED(REDUCED(target[l], m, l) + c[l] * REDUCED(source[l], m, l), m, l);
}

/* Adds c times row j to row k, and in a symmetric front the same for the columns. Where the pivot
 * is 0 and the link (j, k) is not, c = 1 or -1 makes it nonzero: it becomes c (j, k), or in a
 * symmetric front 2c (j, k) + (j, j), which cannot vanish for both signs modulo an odd prime. */
static void borrow_row(Front *f, ptrdiff_t k, ptrdiff_t j, const double *pivot,
                       const double *link) {
    Lanes c, other;
    true_cell(f, j, j, other);
    FRONT_LANES(l) {
        c[l] = is_zero(f, pivot[l]) && !is_zero(f, link[l]);
        if (is_zero(f, REDUCED(2 * link[l] + other[l], &f->moduli, l))) c[l] = -c[l];
    }
    for (ptrdiff_t i = k; i < f->size; i++) add_multiple(f, cell(f, k, i), c, cell(f, j, i));
    if (f->symmetric) add_multiple(f, cell(f, k, k), c, cell(f, j, k));
    for (ptrdiff_t t = 0; t < f->depth; t++) {
        add_multiple(f, panel_cell(f, f->lower, k, t), c, panel_cell(f, f->lower, j, t));
        if (f->symmetric)
            add_multiple(f, panel_cell(f, f->upper, k, t), c, panel_cell(f, f->upper, j, t));
    }
}

/* The true value of cell (i, k), just after pivot k was refused, and until row i changes. */
INLINE void refused_cell(const Front *f, ptrdiff_t i, ptrdiff_t k, double *value) {
    if (f->lanes == 1) value[0] = REDUCED(*panel_cell(f, f->lower, i, f->depth), &f->moduli, 0);
    else true_cell(f, i, k, value);
}

/* Makes the refused pivot k nonzero from the summed rows, and returns whether it could. A lane
 * whose whole column is zero gets the determinant 0, and needs no pivot. */
static int repair(Front *f, ptrdiff_t k, ptrdiff_t summed) {
    Lanes pivot, link;
    int reached[LANES] = {0}; /* whether the column has an entry */
    ptrdiff_t last = f->local_prime ? summed : f->size;
    refused_cell(f, k, k, pivot);
    for (ptrdiff_t j = k + 1; j < last && vanishes(f, pivot); j++) {
        int useful = 0;
        refused_cell(f, j, k, link);
        FRONT_LANES(l) if (is_zero(f, pivot[l]) && !is_zero(f, link[l])) useful = reached[l] = 1;
        if (!useful || j >= summed) continue;
        borrow_row(f, k, j, pivot, link);
        true_cell(f, k, k, pivot);
    }
    if (!f->local_prime && vanishes(f, pivot))
        FRONT_LANES(l) if (pivot[l] == 0 && !reached[l]) f->determinant[l] = 0;
    return !vanishes(f, pivot);
}

INLINE void swap_cells(const Front *f, double *a, double *b) {
    FRONT_LANES(l) {
        double kept = a[l];
        a[l] = b[l], b[l] = kept;
    }
}

/* Exchanges both the rows and the columns k < j, which keeps the determinant. */
static void exchange(Front *f, ptrdiff_t k, ptrdiff_t j) {
    swap_cells(f, cell(f, k, k), cell(f, j, j));
    if (!f->symmetric) swap_cells(f, cell(f, k, j), cell(f, j, k));
    for (ptrdiff_t i = k + 1; i < f->size; i++) {
        if (i == j) continue;
        swap_cells(f, cell(f, i, k), cell(f, i, j));
        if (!f->symmetric) swap_cells(f, cell(f, k, i), cell(f, j, i));
    }
    for (ptrdiff_t t = 0; t < f->depth; t++) {
        swap_cells(f, panel_cell(f, f->lower, k, t), panel_cell(f, f->lower, j, t));
        swap_cells(f, panel_cell(f, f->upper, k, t), panel_cell(f, f->upper, j, t));
    }
}
