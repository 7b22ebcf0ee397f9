/* The panels of a front that holds LANES primes: each variable has a row of LANE_STRIDE cells. */
#pragma once

#include "sparse/front.h"

/* The rows of a tile and of a strip then fit the first and the second cache. */
enum { LANE_DEPTH = 40, LANE_STRIDE = LANE_DEPTH + 1, LANE_TILE = 4, LANE_STRIP = 96 };

INLINE Lanes *panel_row(double *panel, ptrdiff_t i) { return (Lanes *)panel + i * LANE_STRIDE; }

/* By Fermat, as Euclid's divisions do not vectorise. 0 gives 0. */
INLINE void invert_lanes(const Front *f, const double *value, double *restrict result) {
    Lanes square, power;
    EACH_LANE(l) square[l] = value[l], power[l] = 1;
    for (int bit = 0; bit < f->bit_count; bit++) EACH_LANE(l) {
        double factor = 1 + f->exponent_bits[bit][l] * (square[l] - 1);
        power[l] = REDUCED(power[l] * factor, &f->moduli, l);
        square[l] = REDUCED(square[l] * square[l], &f->moduli, l);
    }
    EACH_LANE(l) result[l] = power[l];
}

/* A cell as it would be after the pivots that wait in the panels. */
INLINE void updated(const Moduli *moduli, const double *value, const Lanes *lower,
                    const Lanes *upper, int depth, double *restrict result) {
    Lanes sum, second;
    EACH_LANE(l) sum[l] = value[l], second[l] = 0;
    ptrdiff_t t = 0;
    for (; t + 1 < depth; t += 2) EACH_LANE(l) {
        sum[l] -= lower[t][l] * upper[t][l];
        second[l] -= lower[t + 1][l] * upper[t + 1][l];
    }
    if (t < depth) EACH_LANE(l) sum[l] -= lower[t][l] * upper[t][l];
    EACH_LANE(l) result[l] = REDUCED(sum[l] + second[l], moduli, l);
}

/* Moves column and row k into the panels, unless the pivot vanishes. Returns whether it did. */
INLINE int take_lane_pivot_body(Front *f, ptrdiff_t k) {
    const Moduli moduli = f->moduli;
    const Lanes *cells = (Lanes *)f->cells;
    const Lanes *lower_k = panel_row(f->lower, k), *upper_k = panel_row(f->upper, k);
    const ptrdiff_t size = f->size;
    const int depth = f->depth, symmetric = f->symmetric;
    Lanes pivot, inverse, value;
    updated(&moduli, cells[k * size + k], lower_k, upper_k, depth, pivot);
    if (vanishes(f, pivot)) return 0;
    EACH_LANE(l) f->determinant[l] = REDUCED(f->determinant[l] * pivot[l], &moduli, l);
    invert_lanes(f, pivot, inverse);
    for (ptrdiff_t i = k + 1; i < size; i++) {
        Lanes *lower = panel_row(f->lower, i), *upper = panel_row(f->upper, i);
        updated(&moduli, cells[k * size + i], lower, upper_k, depth, value);
        EACH_LANE(l) lower[depth][l] = REDUCED(value[l] * inverse[l], &moduli, l);
        if (!symmetric) updated(&moduli, cells[i * size + k], lower_k, upper, depth, value);
        EACH_LANE(l) upper[depth][l] = value[l];
    }
    return 1;
}
DISPATCHED(int, take_lane_pivot, (Front *f, ptrdiff_t k), (f, k))

/* Updates `height` by LANE_TILE cells, `span` lanes at a time, so that the sums fill the registers.
 * It reads panel rows past the edge of the front, which exist, but writes no cell there. */
INLINE void update_tile(const Front *f, ptrdiff_t i, ptrdiff_t j, int height, int span) {
    const Lanes *lower = panel_row(f->lower, i), *upper = panel_row(f->upper, j);
    const ptrdiff_t size = f->size, depth = f->depth;
    Lanes *corner = (Lanes *)f->cells + j * size + i;
    KEEP_LOOP for (int first = 0; first < LANES; first += span) {
        Lanes sum[LANE_TILE][LANE_TILE];
#define EACH_CELL \
    UNROLLED for (int b = 0; b < LANE_TILE; b++) UNROLLED for (int a = 0; a < height; a++)
#define IN_SPAN INDEPENDENT KEEP_LOOP for (int l = 0; l < span; l++)
        EACH_CELL IN_SPAN sum[b][a][l] = 0;
        for (ptrdiff_t t = 0; t < depth; t++)
            EACH_CELL IN_SPAN sum[b][a][l] +=
                lower[a * LANE_STRIDE + t][first + l] * upper[b * LANE_STRIDE + t][first + l];
        EACH_CELL if (i + a < size && j + b < size)
            IN_SPAN corner[b * size + a][first + l] -= sum[b][a][l];
#undef EACH_CELL
#undef IN_SPAN
    }
}

/* Applies the panels to the variables from `first` on, in strips of rows that stay in cache. */
INLINE int apply_lane_panels_body(Front *f, ptrdiff_t first) {
    int wide = vector_level() == AVX512, height = wide ? LANE_TILE : LANE_TILE - 1;
    for (ptrdiff_t top = first; top < f->size; top += LANE_STRIP) {
        ptrdiff_t bottom = top + LANE_STRIP < f->size ? top + LANE_STRIP : f->size;
        for (ptrdiff_t j = first; j < (f->symmetric ? bottom : f->size); j += LANE_TILE) {
            /* Tiles keep to their places in the strip, and may reach into the unused half. */
            ptrdiff_t i = f->symmetric && j > top ? j - (j - top) % height : top;
            for (; i < bottom; i += height) {
                if (wide) update_tile(f, i, j, LANE_TILE, LANES);
                else update_tile(f, i, j, LANE_TILE - 1, LANES / 2);
            }
        }
        if (count_work(&f->callback, (bottom - top) * (f->size - first))) return RAISED;
    }
    return FINISHED;
}
DISPATCHED(int, apply_lane_panels, (Front *f, ptrdiff_t first), (f, first))
