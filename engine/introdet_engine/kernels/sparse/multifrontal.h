/* Multifrontal elimination: the walk over a tree of fronts. Under algorithms/, it serves
 * residues/sparse_elimination.py, lifting/sparse/factors.py, divisors/sparse_local_smith.py and
 * bounds/cholesky_bound.py. */
#pragma once

#include "sparse/repair.h"

typedef struct {
    ptrdiff_t count;
    const int32_t *parents, *in_parent, *entry_rows, *entry_columns;
    const int64_t *first_pivots, *border_starts, *entry_starts;
    const double *values; /* for each entry a cell, or one number that serves every lane */
    int value_lanes;
} Tree;

/* The remainders of the fronts that wait for their parents. */
typedef struct {
    double *top, *end;
    int32_t *fronts, *delays, *places;
    int most_delays;
} Stack;

/* Where the next pivot and the next panels go. With no `lower`, only the pivots are kept. */
typedef struct {
    const double *least_pivots;
    double *inverse_pivots, *lower, *upper;
} Kept;

static void set_primes(Front *f, const double *primes) {
    FRONT_LANES(l) {
        f->moduli.prime[l] = primes[l], f->moduli.inverse[l] = primes[l] ? 1 / primes[l] : 0;
        f->determinant[l] = 1;
        for (int bit = 0, rest = (int)primes[l] - 2; rest > 0; bit++, rest >>= 1) {
            f->exponent_bits[bit][l] = rest & 1;
            if (bit == f->bit_count) f->bit_count++;
        }
    }
}

static int apply_panels(Front *f, ptrdiff_t first) {
    int depth = f->depth;
    if (!depth) return FINISHED;
    if (f->lanes == 1 ? apply_single_panels(f, first) : apply_lane_panels(f, first)) return RAISED;
    f->depth = 0;
    return count_terms(f, first, depth);
}

/* Eliminates as many summed variables as it can, and returns how many, or RAISED. */
static ptrdiff_t eliminate_front(Front *f, ptrdiff_t node, ptrdiff_t summed) {
    ptrdiff_t k = 0, untried = summed;
    while (k < untried) {
        if (f->lanes == 1 ? take_single_pivot(f, k, 0) != 0 : take_lane_pivot(f, k)) {
            k++;
            if (++f->depth == f->full_depth && apply_panels(f, k)) return RAISED;
        } else {
            if (!repair(f, k, summed) && k < --untried) exchange(f, k, untried);
            if (!vanishes(f, (const Lanes){0})) return summed; /* every determinant is 0 */
        }
        *f->progress = node + 1 - (double)(untried - k) / summed;
        if (count_work(&f->callback, f->size - k)) return RAISED;
    }
    return apply_panels(f, k) ? RAISED : k;
}

/* Eliminates the pivots in their order, and keeps the factors. */
static int factor_front(Front *f, ptrdiff_t pivots, Kept *kept) {
    for (ptrdiff_t first = 0; first < pivots; first += PANEL_PIVOTS) {
        const double *inverses = kept->inverse_pivots;
        for (; f->depth < PANEL_PIVOTS && first + f->depth < pivots; f->depth++) {
            double inverse = take_single_pivot(f, first + f->depth, *kept->least_pivots++);
            if (inverse == 0) return VANISHED;
            *kept->inverse_pivots++ = inverse;
        }
        if (kept->lower) kept->lower = store_panel(f, f->lower, first, NULL, kept->lower);
        if (kept->lower && !f->symmetric)
            kept->upper = store_panel(f, f->upper, first, inverses, kept->upper);
        if (apply_panels(f, first + f->depth)) return RAISED;
    }
    return FINISHED;
}

INLINE int add_cells_body(const Front *f, double *restrict column, const int32_t *places,
                          const double *restrict source, ptrdiff_t count) {
    if (f->lanes == 1)
        for (ptrdiff_t i = 0; i < count; i++) column[places[i]] += source[i];
    else
        for (ptrdiff_t i = 0; i < count; i++) {
            double *target = column + (ptrdiff_t)places[i] * LANES;
            EACH_LANE(l) target[l] += source[i * LANES + l];
        }
    return 0;
}
DISPATCHED(int, add_cells,
           (const Front *f, double *column, const int32_t *places, const double *source,
            ptrdiff_t count),
           (f, column, places, source, count))

INLINE ptrdiff_t packed_numbers(const Front *f, ptrdiff_t count) {
    return f->lanes * (f->symmetric ? count * (count + 1) / 2 : count * count);
}

/* Pops a child's remainder, and adds it where its variables stand: at the ascending `places`. */
static int add_remainder(Front *f, Stack *stack, ptrdiff_t count) {
    const double *source = stack->top -= packed_numbers(f, count);
    for (ptrdiff_t j = 0; j < count; j++) {
        ptrdiff_t top = f->symmetric ? j : 0;
        double *column = f->cells + stack->places[j] * f->size * f->lanes;
        add_cells(f, column, stack->places + top, source, count - top);
        source += (count - top) * f->lanes;
        if (count_work(&f->callback, count)) return RAISED;
    }
    return count_terms(f, 0, 1);
}

static int push_remainder(Front *f, Stack *stack, ptrdiff_t first) {
    for (ptrdiff_t j = first; j < f->size; j++) {
        ptrdiff_t top = f->symmetric ? j : first;
        copy_reduced(f, stack->top, cell(f, top, j), f->size - top);
        stack->top += (f->size - top) * f->lanes;
        if (count_work(&f->callback, f->size)) return RAISED;
    }
    return FINISHED;
}

/* Clears the front, and puts in the node's own entries. */
INLINE int start_front_body(Front *f, const Tree *tree, ptrdiff_t node, ptrdiff_t delayed) {
    const Moduli moduli = f->moduli;
    for (ptrdiff_t j = 0; j < f->size; j++) {
        ptrdiff_t top = f->symmetric ? j : 0;
        memset(cell(f, top, j), 0, (f->size - top) * f->lanes * sizeof(double));
        if (count_work(&f->callback, f->size)) return RAISED;
    }
    for (int64_t at = tree->entry_starts[node]; at < tree->entry_starts[node + 1]; at++) {
        double *target = cell(f, delayed + tree->entry_rows[at], delayed + tree->entry_columns[at]);
        const double *value = tree->values + at * tree->value_lanes, first = value[0];
        if (f->lanes == 1) target[0] = REDUCED(first, &moduli, 0);
        else if (tree->value_lanes == 1) EACH_LANE(l) target[l] = REDUCED(first, &moduli, l);
        else EACH_LANE(l) target[l] = REDUCED(value[l], &moduli, l);
    }
    f->unreduced = 0;
    return FINISHED;
}
DISPATCHED(int, start_front, (Front *f, const Tree *tree, ptrdiff_t node, ptrdiff_t delayed),
           (f, tree, node, delayed))

/* More delayed columns than rows to hold their entries show that some determinant is 0. */
static int too_many(const Front *f, const Stack *stack, ptrdiff_t delayed, ptrdiff_t rows) {
    return delayed > stack->most_delays || (delayed > rows && !f->local_prime);
}

/* Leaves the determinants in the front, and what the root delayed on the stack. With `kept`, no
 * pivot is repaired or delayed. */
static int eliminate_tree(const Tree *tree, Front *f, Stack *stack, Kept *kept) {
    ptrdiff_t height = 0;
    for (ptrdiff_t node = 0; node < tree->count; node++) {
        ptrdiff_t pivots = tree->first_pivots[node + 1] - tree->first_pivots[node];
        ptrdiff_t border = tree->border_starts[node + 1] - tree->border_starts[node];
        ptrdiff_t delayed = 0, first_child = height;
        while (first_child && tree->parents[stack->fronts[first_child - 1]] == node)
            delayed += stack->delays[--first_child];
        if (too_many(f, stack, delayed, pivots + border)) return CROWDED;
        f->size = delayed + pivots + border;
        if (start_front(f, tree, node, delayed)) return RAISED;
        for (int32_t next = 0; height > first_child;) {
            ptrdiff_t child = stack->fronts[--height], count = 0;
            while (count < stack->delays[height]) stack->places[count++] = next++;
            for (int64_t at = tree->border_starts[child]; at < tree->border_starts[child + 1]; at++)
                stack->places[count++] = (int32_t)delayed + tree->in_parent[at];
            if (add_remainder(f, stack, count)) return RAISED;
        }
        int status = kept ? factor_front(f, pivots, kept) : FINISHED;
        if (status != FINISHED) return status;
        ptrdiff_t done = kept ? pivots : eliminate_front(f, node, delayed + pivots);
        if (done == RAISED) return RAISED;
        if (!vanishes(f, (const Lanes){0})) break;
        delayed += pivots - done;
        if (too_many(f, stack, delayed, border)) return CROWDED;
        if (packed_numbers(f, delayed + border) > stack->end - stack->top) return CROWDED;
        if (push_remainder(f, stack, done)) return RAISED;
        stack->fronts[height] = (int32_t)node;
        stack->delays[height++] = (int32_t)delayed;
    }
    return FINISHED;
}
