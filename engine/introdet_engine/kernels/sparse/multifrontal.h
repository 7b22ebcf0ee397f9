/* Multifrontal elimination modulo LANES odd primes. See algorithms/residues/sparse_elimination.py.
 *
 * A front is a square of balanced residues, column by column; a symmetric one uses its lower half.
 * Its variables are those its children delayed, then its own pivots, then its border. The first two
 * kinds are "summed": nothing outside the front touches their rows and columns. */
#pragma once

#include "step_callback.h"
#include "sparse/lanes.h"

enum { RAISED = -1, FINISHED, CROWDED };
enum { PANEL = 24, PANEL_STRIDE = PANEL + 1, TILE = 4, PRIME_BITS = 26, STRIP = 128 };

typedef struct {
    ptrdiff_t count;
    int symmetric;
    const int32_t *parents, *in_parent, *entry_rows, *entry_columns;
    const int64_t *first_pivots, *border_starts, *entry_starts;
} Tree;

typedef struct {
    Lanes *cells, *stack, *lower, *upper; /* the panels have PANEL_STRIDE cells a variable */
    int32_t *waiting, *delays, *places;
    int depth; /* the pivots in a full panel: so many products may be summed exactly */
    int most_delays;
    StepCallback callback;
} Workspace;

typedef struct {
    Moduli moduli;
    Lanes exponent_bits[PRIME_BITS]; /* of p - 2 */
    Lanes determinant;
    Lanes *cells;
    ptrdiff_t size;
    int symmetric, bit_count;
} Front;

INLINE double *cell(const Front *f, ptrdiff_t i, ptrdiff_t j) {
    return f->symmetric && i < j ? f->cells[i * f->size + j] : f->cells[j * f->size + i];
}

/* By Fermat, as Euclid's divisions do not vectorise. 0 gives 0. */
INLINE void invert(const Front *f, const double *value, double *restrict result) {
    Lanes square, power;
    EACH_LANE(l) square[l] = value[l], power[l] = 1;
    for (int bit = 0; bit < f->bit_count; bit++) EACH_LANE(l) {
        double factor = 1 + f->exponent_bits[bit][l] * (square[l] - 1);
        power[l] = REDUCED(power[l] * factor, &f->moduli, l);
        square[l] = REDUCED(square[l] * square[l], &f->moduli, l);
    }
    EACH_LANE(l) result[l] = power[l];
}

/* A cell as it would be after the `depth` pivots that wait in the panels. */
INLINE void updated(const Front *f, const double *value, const Lanes *lower, const Lanes *upper,
                    int depth, double *restrict result) {
    Lanes sum;
    EACH_LANE(l) sum[l] = value[l];
    for (ptrdiff_t t = 0; t < depth; t++) EACH_LANE(l) sum[l] -= lower[t][l] * upper[t][l];
    EACH_LANE(l) result[l] = REDUCED(sum[l], &f->moduli, l);
}

/* Reads panel rows past the edge of the front, which exist, but writes no cell there. */
INLINE void update_tile(const Front *f, const Workspace *w, ptrdiff_t i, ptrdiff_t j, int depth,
                        int height, int width) {
    const Lanes *lower = w->lower + i * PANEL_STRIDE, *upper = w->upper + j * PANEL_STRIDE;
    Lanes sum[TILE][TILE];
    UNROLLED for (int b = 0; b < width; b++) UNROLLED for (int a = 0; a < height; a++)
        EACH_LANE(l) sum[b][a][l] = 0;
    for (ptrdiff_t t = 0; t < depth; t++)
        UNROLLED for (int b = 0; b < width; b++) UNROLLED for (int a = 0; a < height; a++)
            EACH_LANE(l)
                sum[b][a][l] += lower[a * PANEL_STRIDE + t][l] * upper[b * PANEL_STRIDE + t][l];
    UNROLLED for (int b = 0; b < width; b++) UNROLLED for (int a = 0; a < height; a++)
        if (i + a < f->size && j + b < f->size && (!f->symmetric || i + a >= j + b)) {
            double *target = f->cells[(j + b) * f->size + i + a];
            EACH_LANE(l) target[l] = REDUCED(target[l] - sum[b][a][l], &f->moduli, l);
        }
}

/* Applies the panels to the variables from `first` on, in strips of rows that stay in cache. */
INLINE int update_rest(const Front *f, Workspace *w, ptrdiff_t first, int depth) {
    int wide = vector_level() == AVX512, side = wide ? TILE : TILE / 2;
    for (ptrdiff_t top = first; depth && top < f->size; top += STRIP) {
        ptrdiff_t bottom = top + STRIP < f->size ? top + STRIP : f->size;
        for (ptrdiff_t j = first; j < (f->symmetric ? bottom : f->size); j += side)
            for (ptrdiff_t i = f->symmetric && j > top ? j : top; i < bottom; i += side) {
                if (wide) update_tile(f, w, i, j, depth, TILE, TILE);
                else update_tile(f, w, i, j, depth, TILE / 2, TILE / 2);
            }
        if (count_work(&w->callback, (bottom - top) * (f->size - first))) return RAISED;
    }
    return FINISHED;
}

/* Whether a lane whose determinant is not yet known to be 0 holds 0. */
INLINE int vanishes(const Front *f, const double *value) {
    int found = 0;
    EACH_LANE(l) found |= (value[l] == 0) & (f->determinant[l] != 0);
    return found;
}

/* Adds c times row j to row k, and in a symmetric front the same for the columns. Where the pivot
 * is 0 and cell (j, k) is not, c = 1 or -1 makes it nonzero: it becomes c (j, k), or in a symmetric
 * front 2c (j, k) + (j, j), which cannot vanish for both signs modulo an odd prime. */
INLINE void borrow_row(Front *f, ptrdiff_t k, ptrdiff_t j) {
    double *pivot = cell(f, k, k), *link = cell(f, j, k), *other = cell(f, j, j);
    Lanes c;
    int useful = 0;
    for (int l = 0; l < LANES; l++) {
        c[l] = pivot[l] == 0 && link[l] != 0;
        if (REDUCED(2 * link[l] + other[l], &f->moduli, l) == 0) c[l] = -c[l];
        useful |= c[l] != 0;
    }
    if (!useful) return;
    for (ptrdiff_t i = k; i < f->size; i++) {
        double *target = cell(f, k, i), *source = cell(f, j, i);
        EACH_LANE(l) target[l] = REDUCED(target[l] + c[l] * source[l], &f->moduli, l);
    }
    if (f->symmetric) EACH_LANE(l) pivot[l] = REDUCED(pivot[l] + c[l] * link[l], &f->moduli, l);
}

/* Makes pivot k nonzero from the summed rows, if it can. A zero column settles its lane. */
INLINE int repair(Front *f, ptrdiff_t k, ptrdiff_t summed) {
    const double *pivot = cell(f, k, k);
    for (ptrdiff_t j = k + 1; j < summed && vanishes(f, pivot); j++) borrow_row(f, k, j);
    for (int l = 0; l < LANES; l++) {
        ptrdiff_t i = k;
        while (i < f->size && cell(f, i, k)[l] == 0) i++;
        if (i == f->size) f->determinant[l] = 0;
    }
    return !vanishes(f, pivot);
}

INLINE void swap_cells(double *a, double *b) {
    EACH_LANE(l) {
        double kept = a[l];
        a[l] = b[l], b[l] = kept;
    }
}

/* Exchanges both the rows and the columns k < j, which keeps the determinant. */
INLINE void exchange(Front *f, ptrdiff_t k, ptrdiff_t j) {
    swap_cells(cell(f, k, k), cell(f, j, j));
    if (!f->symmetric) swap_cells(cell(f, k, j), cell(f, j, k));
    for (ptrdiff_t i = k + 1; i < f->size; i++) {
        if (i == j) continue;
        swap_cells(cell(f, i, k), cell(f, i, j));
        if (!f->symmetric) swap_cells(cell(f, k, i), cell(f, j, i));
    }
}

/* Moves column and row k into place `depth` of the panels. */
INLINE void take_pivot(Front *f, Workspace *w, ptrdiff_t k, int depth, const double *pivot) {
    const Lanes *lower_k = w->lower + k * PANEL_STRIDE, *upper_k = w->upper + k * PANEL_STRIDE;
    Lanes inverse, value;
    EACH_LANE(l) f->determinant[l] = REDUCED(f->determinant[l] * pivot[l], &f->moduli, l);
    invert(f, pivot, inverse);
    for (ptrdiff_t i = k + 1; i < f->size; i++) {
        Lanes *lower = w->lower + i * PANEL_STRIDE, *upper = w->upper + i * PANEL_STRIDE;
        updated(f, f->cells[k * f->size + i], lower, upper_k, depth, value);
        EACH_LANE(l) lower[depth][l] = REDUCED(value[l] * inverse[l], &f->moduli, l);
        if (!f->symmetric) updated(f, f->cells[i * f->size + k], lower_k, upper, depth, value);
        EACH_LANE(l) upper[depth][l] = value[l];
    }
}

/* Eliminates as many summed variables as it can, and returns how many, or RAISED. */
INLINE ptrdiff_t factor_front(Front *f, Workspace *w, ptrdiff_t summed) {
    ptrdiff_t k = 0, untried = summed;
    int depth = 0;
    while (k < untried) {
        Lanes pivot;
        updated(f, cell(f, k, k), w->lower + k * PANEL_STRIDE, w->upper + k * PANEL_STRIDE, depth,
                pivot);
        int stuck = vanishes(f, pivot);
        if (!stuck) take_pivot(f, w, k++, depth++, pivot);
        if (stuck || depth == w->depth) {
            if (update_rest(f, w, k, depth)) return RAISED;
            depth = 0;
        }
        if (stuck && !repair(f, k, summed) && k < --untried) exchange(f, k, untried);
        if (count_work(&w->callback, (f->size - k) * (stuck ? LANES : 1))) return RAISED;
    }
    return update_rest(f, w, k, depth) ? RAISED : k;
}

INLINE ptrdiff_t cell_count(const Tree *tree, ptrdiff_t size) {
    return tree->symmetric ? size * (size + 1) / 2 : size * size;
}

INLINE ptrdiff_t border_of(const Tree *tree, ptrdiff_t node) {
    return tree->border_starts[node + 1] - tree->border_starts[node];
}

/* Adds a child's packed remainder, whose variables stand at the ascending `places`. */
INLINE int add_remainder(Front *f, Workspace *w, const Lanes *source, ptrdiff_t count) {
    const int32_t *places = w->places;
    for (ptrdiff_t j = 0; j < count; j++) {
        Lanes *column = f->cells + places[j] * f->size;
        for (ptrdiff_t i = f->symmetric ? j : 0; i < count; i++, source++) {
            double *target = column[places[i]];
            EACH_LANE(l) target[l] = REDUCED(target[l] + (*source)[l], &f->moduli, l);
        }
        if (count_work(&w->callback, count)) return RAISED;
    }
    return FINISHED;
}

INLINE int start_front(Front *f, Workspace *w, const Tree *tree, const Lanes *values,
                       ptrdiff_t node, ptrdiff_t delayed) {
    for (ptrdiff_t j = 0; j < f->size; j++) {
        ptrdiff_t top = f->symmetric ? j : 0;
        memset(f->cells + j * f->size + top, 0, (f->size - top) * sizeof(Lanes));
        if (count_work(&w->callback, f->size)) return RAISED;
    }
    for (int64_t at = tree->entry_starts[node]; at < tree->entry_starts[node + 1]; at++) {
        double *target = cell(f, delayed + tree->entry_rows[at], delayed + tree->entry_columns[at]);
        EACH_LANE(l) target[l] = REDUCED(values[at][l], &f->moduli, l);
    }
    return FINISHED;
}

INLINE int eliminate_tree_body(const Tree *tree, Workspace *w, const Lanes *values,
                               const double *primes, double *determinants) {
    Front front = {.moduli = moduli_of(primes), .cells = w->cells, .symmetric = tree->symmetric};
    Front *f = &front;
    for (int l = 0; l < LANES; l++) {
        f->determinant[l] = 1;
        for (int bit = 0, rest = (int)primes[l] - 2; rest; bit++, rest >>= 1) {
            f->exponent_bits[bit][l] = rest & 1;
            if (bit == f->bit_count) f->bit_count++;
        }
    }
    Lanes *top = w->stack;
    ptrdiff_t height = 0;
    for (ptrdiff_t node = 0, alive = 1; node < tree->count && alive; node++) {
        ptrdiff_t pivots = tree->first_pivots[node + 1] - tree->first_pivots[node];
        ptrdiff_t border = border_of(tree, node), delayed = 0, first_child = height;
        while (first_child && tree->parents[w->waiting[first_child - 1]] == node)
            delayed += w->delays[--first_child];
        if (delayed > pivots + border || delayed > w->most_delays) return CROWDED;
        f->size = delayed + pivots + border;
        if (start_front(f, w, tree, values, node, delayed)) return RAISED;
        for (int32_t next = 0; height > first_child;) {
            ptrdiff_t child = w->waiting[--height], count = 0;
            while (count < w->delays[height]) w->places[count++] = next++;
            for (int64_t at = tree->border_starts[child]; at < tree->border_starts[child + 1]; at++)
                w->places[count++] = (int32_t)delayed + tree->in_parent[at];
            top -= cell_count(tree, count);
            if (add_remainder(f, w, top, count)) return RAISED;
        }
        ptrdiff_t done = factor_front(f, w, delayed + pivots);
        if (done == RAISED) return RAISED;
        delayed += pivots - done;
        if (delayed > border || delayed > w->most_delays) return CROWDED;
        for (ptrdiff_t j = done; j < f->size; j++) {
            ptrdiff_t first = f->symmetric ? j : done;
            memcpy(top, f->cells + j * f->size + first, (f->size - first) * sizeof(Lanes));
            top += f->size - first;
            if (count_work(&w->callback, f->size)) return RAISED;
        }
        w->waiting[height] = (int32_t)node;
        w->delays[height++] = (int32_t)delayed;
        alive = vanishes(f, (const Lanes){0});
    }
    memcpy(determinants, f->determinant, sizeof(Lanes));
    return FINISHED;
}
DISPATCHED(int, eliminate_tree,
           (const Tree *tree, Workspace *w, const Lanes *values, const double *primes,
            double *determinants),
           (tree, w, values, primes, determinants))
