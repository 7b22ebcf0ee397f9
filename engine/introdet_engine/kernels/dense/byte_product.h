/* A packed matrix of int8 times a few vectors of integers, in multiply-adds of 16-bit pairs.
 *
 * An x86 processor does four of those for one in doubles. The matrix lies in panels of
 * BYTE_PANEL_ROWS rows, one pair of columns after another, and each vector is cut into limbs.
 * A sum in int32 takes BYTE_DEPTH terms of at most 2^7 2^15, so it stays within 2^30. Those sums
 * are put together modulo 2^64, which is exact while the product itself is within 2^53. */
#pragma once

#include "dense/packed_product.h"

enum { BYTE_PANEL_ROWS = 32, BYTE_DEPTH = 256, TILE_LIMBS = 4, MOST_LIMBS = 4 };

#if HAS_X86_VECTORS
#define NAMED(name) name##_avx2
#define TARGET TARGET_AVX2
#define Vector __m256i
#define LANES 8
#define INTRINSIC(name) _mm256_##name
#define WIDEN(p) _mm256_cvtepi8_epi16(_mm_loadu_si128((const __m128i *)(p)))
#include "dense/byte_tile.h"

#define NAMED(name) name##_avx512
#define TARGET TARGET_AVX512
#define Vector __m512i
#define LANES 16
#define INTRINSIC(name) _mm512_##name
#define WIDEN(p) _mm512_cvtepi8_epi16(_mm256_loadu_si256((const __m256i *)(p)))
#include "dense/byte_tile.h"
#else
#define sum_pairs_avx2 sum_pairs_portable
#define sum_pairs_avx512 sum_pairs_portable
#endif

static void sum_pairs_portable(const int8_t *panel, ptrdiff_t pairs, const int16_t *limbs,
                               ptrdiff_t stride, int64_t (*sums)[BYTE_PANEL_ROWS]) {
    for (int l = 0; l < TILE_LIMBS; l++, limbs += stride) {
        int32_t total[BYTE_PANEL_ROWS] = {0};
        for (ptrdiff_t j = 0; j < pairs; j++) {
            const int8_t *entries = panel + 2 * j * BYTE_PANEL_ROWS;
            KEEP_LOOP
            for (int i = 0; i < BYTE_PANEL_ROWS; i++)
                total[i] += entries[2 * i] * limbs[2 * j] + entries[2 * i + 1] * limbs[2 * j + 1];
        }
        for (int i = 0; i < BYTE_PANEL_ROWS; i++) sums[l][i] += total[i];
    }
}

/* An integer of at most 2^51 in size, by way of its bits: AVX2 has no such conversion. */
INLINE uint64_t as_word(double x) {
    uint64_t bits;
    x += 6755399441055744.0;
    memcpy(&bits, &x, sizeof bits);
    return bits - 0x4338000000000000u;
}

/* Limb l of vector c goes to row l count + c. Returns how many limbs are in use. */
INLINE int cut_into_limbs_body(const double *x, int count, ptrdiff_t columns, int16_t *limbs,
                               ptrdiff_t stride) {
    const uint64_t halves = 0x8000800080008000u; /* added, they make signed limbs unsigned */
    uint64_t used = 0;
    for (int c = 0; c < count; c++, x += columns, limbs += stride) {
        int16_t *restrict l0 = limbs, *restrict l1 = l0 + count * stride;
        int16_t *restrict l2 = l1 + count * stride, *restrict l3 = l2 + count * stride;
        for (ptrdiff_t j = 0; j < columns; j++) {
            double high = nearest(x[j] * 0x1p-32), low = x[j] - high * 0x1p32;
            uint64_t word = ((as_word(high) << 32) + as_word(low) + halves) ^ halves;
            uint32_t lower = (uint32_t)word, upper = (uint32_t)(word >> 32);
            used |= word;
            l0[j] = (int16_t)lower, l1[j] = (int16_t)(lower >> 16);
            l2[j] = (int16_t)upper, l3[j] = (int16_t)(upper >> 16);
        }
    }
    return 1 + (used >> 16 != 0) + (used >> 32 != 0) + (used >> 48 != 0);
}
DISPATCHED(int, cut_into_limbs,
           (const double *x, int count, ptrdiff_t columns, int16_t *limbs, ptrdiff_t stride),
           (x, count, columns, limbs, stride))

typedef struct {
    const int8_t *packed;
    ptrdiff_t rows, width; /* the width is even */
    int count, limb_count; /* at most GROUP vectors, and the limbs of each */
    const int16_t *limbs;  /* count MOST_LIMBS x width */
    double *out;           /* count x rows */
} ByteProduct;

static void multiply_byte_panel(void *context, ptrdiff_t panel) {
    const ByteProduct p = *(ByteProduct *)context;
    int64_t sums[GROUP * MOST_LIMBS][BYTE_PANEL_ROWS];
    ptrdiff_t row = panel * BYTE_PANEL_ROWS, height = least(p.rows - row, BYTE_PANEL_ROWS);
    int level = vector_level(), tiles = (p.count * p.limb_count + TILE_LIMBS - 1) / TILE_LIMBS;
    memset(sums, 0, tiles * TILE_LIMBS * sizeof *sums);
    for (ptrdiff_t j = 0; j < p.width; j += BYTE_DEPTH)
        for (int line = 0; line < tiles * TILE_LIMBS; line += TILE_LIMBS)
            (level == AVX512 ? sum_pairs_avx512
             : level == AVX2 ? sum_pairs_avx2
                             : sum_pairs_portable)(
                p.packed + row * p.width + j * BYTE_PANEL_ROWS, least(p.width - j, BYTE_DEPTH) / 2,
                p.limbs + line * p.width + j, p.width, sums + line);
    for (int c = 0; c < p.count; c++) {
        for (ptrdiff_t i = 0; i < height; i++) {
            uint64_t total = 0;
            for (int l = 0; l < p.limb_count; l++)
                total += (uint64_t)sums[l * p.count + c][i] << 16 * l;
            p.out[c * p.rows + row + i] = (double)(int64_t)total;
        }
    }
}

static void multiply_bytes(Team *team, ByteProduct *product) {
    ptrdiff_t panels = (product->rows + BYTE_PANEL_ROWS - 1) / BYTE_PANEL_ROWS;
    share_loop(team, multiply_byte_panel, product, panels);
}
