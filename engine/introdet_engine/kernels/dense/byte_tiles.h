/* One tile of a product with bytes, for each kind of processor.
 *
 * Each function does sums[l][i] += the sum over j < depth of entry (i, j) times limbs[l][j], for
 * the rows i of a panel and the limbs l of a tile. `stride` is the bytes from one limb to the next.
 * A sum in int32 takes at most BYTE_DEPTH / 2 terms of 2^7 2^15, or BYTE_DEPTH of 2^8 2^7, so it
 * stays within 2^30. */
#pragma once

#include "dense/packed_product.h"

enum { BYTE_PANEL_ROWS = 32, QUAD = 4, BYTE_DEPTH = 512 };

typedef int64_t PanelSums[BYTE_PANEL_ROWS];

typedef struct {
    void (*sum)(const int8_t *panel, ptrdiff_t depth, const char *limbs, ptrdiff_t stride,
                PanelSums *sums);
    int limbs, limb_size; /* how many a tile takes, and the bytes of one */
    int bias;             /* what it adds to every entry of the matrix */
} ByteTile;

/* Each row is gathered first, since compilers turn a plain inner product into vector code. */
static void sum_quads_portable(const int8_t *panel, ptrdiff_t depth, const char *limbs,
                               ptrdiff_t stride, PanelSums *sums) {
    for (ptrdiff_t first = 0; first < depth; first += BYTE_DEPTH / 2) {
        ptrdiff_t length = least(depth - first, BYTE_DEPTH / 2);
        for (int i = 0; i < BYTE_PANEL_ROWS; i++) {
            int8_t bytes[BYTE_DEPTH / 2];
            int16_t row[BYTE_DEPTH / 2];
            int32_t total[4] = {0};
            for (ptrdiff_t j = 0; j < length; j += QUAD)
                memcpy(bytes + j, panel + (first + j) * BYTE_PANEL_ROWS + QUAD * i, QUAD);
            for (ptrdiff_t j = 0; j < length; j++) row[j] = bytes[j];
            for (ptrdiff_t j = 0; j < length; j++)
                for (int l = 0; l < 4; l++)
                    total[l] += row[j] * ((const int16_t *)(limbs + l * stride) + first)[j];
            for (int l = 0; l < 4; l++) sums[l][i] += total[l];
        }
    }
}

#if HAS_X86_VECTORS
/* Multiply-adds of 16-bit pairs: two lanes share a row, and each takes half of every quad. */
TARGET_AVX2 static void sum_quads_avx2(const int8_t *panel, ptrdiff_t depth, const char *limbs,
                                       ptrdiff_t stride, PanelSums *sums) {
    typedef int32_t Lanes __attribute__((vector_size(32)));
    for (int row = 0; row < BYTE_PANEL_ROWS; row += 8) {
        Lanes total[4][2] = {{{0}}};
        for (ptrdiff_t j = 0; j < depth; j += QUAD) {
            const __m128i *entries = (const __m128i *)(panel + j * BYTE_PANEL_ROWS + QUAD * row);
            __m256i rows[2] = {_mm256_cvtepi8_epi16(_mm_loadu_si128(entries)),
                               _mm256_cvtepi8_epi16(_mm_loadu_si128(entries + 1))};
            PREFETCH((const char *)entries + BYTE_DEPTH * BYTE_PANEL_ROWS);
            for (int l = 0; l < 4; l++) {
                __m256i quad = _mm256_broadcastq_epi64(
                    _mm_loadl_epi64((const __m128i *)(limbs + l * stride + 2 * j)));
                for (int v = 0; v < 2; v++) total[l][v] += (Lanes)_mm256_madd_epi16(rows[v], quad);
            }
        }
        for (int l = 0; l < 4; l++) {
            union {
                Lanes vectors[2];
                int32_t halves[8][2];
            } found = {{total[l][0], total[l][1]}};
            KEEP_LOOP
            for (int i = 0; i < 8; i++)
                sums[l][row + i] += (int64_t)found.halves[i][0] + found.halves[i][1];
        }
    }
}

/* One instruction multiplies unsigned bytes by signed ones, and adds them up by quads. */
__attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,avx512vnni"))) static void
sum_quads_vnni(const int8_t *panel, ptrdiff_t depth, const char *limbs, ptrdiff_t stride,
               PanelSums *sums) {
    typedef int32_t Lanes __attribute__((vector_size(64)));
    const __m512i bias = _mm512_set1_epi8(-128);
    Lanes total[8][2] = {{{0}}};
    for (ptrdiff_t j = 0; j < depth; j += QUAD, panel += QUAD * BYTE_PANEL_ROWS) {
        __m512i rows[2] = {_mm512_loadu_si512(panel) ^ bias, _mm512_loadu_si512(panel + 64) ^ bias};
        PREFETCH(panel + BYTE_DEPTH * BYTE_PANEL_ROWS);
        PREFETCH(panel + BYTE_DEPTH * BYTE_PANEL_ROWS + CACHE_LINE);
        for (int l = 0; l < 8; l++) {
            __m512i quad = _mm512_set1_epi32(four_bytes(limbs + l * stride + j));
            for (int v = 0; v < 2; v++)
                total[l][v] = (Lanes)_mm512_dpbusd_epi32((__m512i)total[l][v], rows[v], quad);
        }
    }
    for (int l = 0; l < 8; l++) {
        __m512i first = (__m512i)total[l][0], second = (__m512i)total[l][1];
        __m256i eights[4] = {
            _mm512_extracti32x8_epi32(first, 0), _mm512_extracti32x8_epi32(first, 1),
            _mm512_extracti32x8_epi32(second, 0), _mm512_extracti32x8_epi32(second, 1)};
        for (int v = 0; v < 4; v++) {
            int64_t *sum = sums[l] + 8 * v;
            _mm512_storeu_si512(sum, _mm512_loadu_si512(sum) + _mm512_cvtepi32_epi64(eights[v]));
        }
    }
}
#endif

static inline ByteTile best_byte_tile(void) {
#if HAS_X86_VECTORS
    if (vector_level() == AVX512 && __builtin_cpu_supports("avx512vnni"))
        return (ByteTile){sum_quads_vnni, 8, 1, 128};
    if (vector_level() >= AVX2) return (ByteTile){sum_quads_avx2, 4, 2, 0};
#endif
    return (ByteTile){sum_quads_portable, 4, 2, 0};
}
