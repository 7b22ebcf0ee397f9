/* One tile of the product. byte_product.h includes this once for each vector width, having defined
 * NAMED, TARGET, Vector, LANES (of 32 bits), INTRINSIC and WIDEN. */

/* sums[l][0..BYTE_PANEL_ROWS) += the panel's rows times limb l < TILE_LIMBS, over these pairs. */
TARGET static void NAMED(sum_pairs)(const int8_t *panel, ptrdiff_t pairs, const int16_t *limbs,
                                    ptrdiff_t stride, int64_t (*sums)[BYTE_PANEL_ROWS]) {
    typedef int32_t Sums __attribute__((vector_size(sizeof(Vector))));
    for (int row = 0; row < BYTE_PANEL_ROWS; row += 2 * LANES) {
        Sums total[TILE_LIMBS][2] = {{{0}}};
        for (ptrdiff_t j = 0; j < pairs; j++) {
            const int8_t *entries = panel + 2 * (j * BYTE_PANEL_ROWS + row);
            Vector column[2] = {WIDEN(entries), WIDEN(entries + 2 * LANES)};
            PREFETCH(entries + BYTE_DEPTH * BYTE_PANEL_ROWS);
            for (int l = 0; l < TILE_LIMBS; l++) {
                Vector pair = INTRINSIC(set1_epi32)(four_bytes(limbs + l * stride + 2 * j));
                for (int v = 0; v < 2; v++)
                    total[l][v] += (Sums)INTRINSIC(madd_epi16)(column[v], pair);
            }
        }
        for (int l = 0; l < TILE_LIMBS; l++) {
            union {
                Sums vectors[2];
                int32_t lanes[2 * LANES];
            } found = {{total[l][0], total[l][1]}};
            KEEP_LOOP
            for (int i = 0; i < 2 * LANES; i++) sums[l][row + i] += found.lanes[i];
        }
    }
}

#undef NAMED
#undef TARGET
#undef Vector
#undef LANES
#undef INTRINSIC
#undef WIDEN
