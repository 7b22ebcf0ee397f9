/* One tile of the product. packed_product.h includes this once for each vector width, having
 * defined NAMED, TARGET, Vector, LANES, MOST_VECTORS, SPLAT and WIDEN_16, WIDEN_32. */

/* sums[c][0..3 LANES) += the panel's rows times vector c, over `depth` columns. The constant
 * arguments `size` and `count` let the compiler keep all sums in registers. */
TARGET INLINE void NAMED(sum_tile)(const char *panel, const int size, ptrdiff_t depth,
                                   const double *x, ptrdiff_t x_stride, const int count,
                                   double *sums, const char *ahead, ptrdiff_t ahead_stride) {
    typedef Vector Unaligned ANY_ADDRESS;
    Vector total[MOST_VECTORS][3];
    for (int c = 0; c < count; c++)
        for (int v = 0; v < 3; v++) total[c][v] = SPLAT(0.0);
    for (ptrdiff_t j = 0; j < depth; j++, panel += PANEL_ROWS * size, ahead += ahead_stride) {
        Vector column[3];
        PREFETCH(ahead);
        for (int line = 1; line < 3 && size == 8; line++) /* a column of doubles fills three */
            if (ahead_stride > line * CACHE_LINE) PREFETCH(ahead + line * CACHE_LINE);
        for (int v = 0; v < 3; v++) {
            const char *entries = panel + v * LANES * size;
            if (size == 2) column[v] = WIDEN_16((const int16_t *)entries);
            else if (size == 4) column[v] = WIDEN_32((const int32_t *)entries);
            else column[v] = *(const Unaligned *)entries;
        }
        for (int c = 0; c < count; c++) {
            Vector factor = SPLAT(x[c * x_stride + j]);
            for (int v = 0; v < 3; v++) total[c][v] += column[v] * factor;
        }
    }
    for (int c = 0; c < count; c++)
        for (int v = 0; v < 3; v++)
            *(Unaligned *)(sums + c * PANEL_ROWS + v * LANES) += total[c][v];
}

/* The panel is swept several times; each sweep fetches its share of what follows the panel. */
TARGET INLINE void NAMED(sum_sized)(const char *panel, const int size, ptrdiff_t depth,
                                    const double *x, ptrdiff_t x_stride, int count, double *sums) {
    int rest = count % MOST_VECTORS;
    int sweeps = (count / MOST_VECTORS + rest / 4 + rest % 4) * (PANEL_ROWS / (3 * LANES));
    ptrdiff_t share = PANEL_ROWS * size / sweeps;
    const char *ahead = panel + depth * PANEL_ROWS * size;
    for (int c = 0, taken; c < count; c += taken) {
        taken = count - c >= MOST_VECTORS ? MOST_VECTORS : count - c >= 4 ? 4 : 1;
        for (int row = 0; row < PANEL_ROWS; row += 3 * LANES, ahead += share * depth) {
#define SUM_TILE(vectors)                                                                    \
    NAMED(sum_tile)(panel + row * size, size, depth, x + c * x_stride, x_stride, vectors,    \
                    sums + c * PANEL_ROWS + row, ahead, share)
            if (taken == MOST_VECTORS) SUM_TILE(MOST_VECTORS);
            else if (taken == 4) SUM_TILE(4);
            else SUM_TILE(1);
#undef SUM_TILE
        }
    }
}

TARGET static void NAMED(sum_panel)(const char *panel, int size, ptrdiff_t depth, const double *x,
                                    ptrdiff_t x_stride, int count, double *sums) {
    if (size == 2) NAMED(sum_sized)(panel, 2, depth, x, x_stride, count, sums);
    else if (size == 4) NAMED(sum_sized)(panel, 4, depth, x, x_stride, count, sums);
    else NAMED(sum_sized)(panel, 8, depth, x, x_stride, count, sums);
}

#undef NAMED
#undef TARGET
#undef Vector
#undef LANES
#undef MOST_VECTORS
#undef SPLAT
#undef WIDEN_16
#undef WIDEN_32
