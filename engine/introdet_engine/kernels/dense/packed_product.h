/* A matrix packed once, times a few vectors at a time.
 *
 * BLAS packs its operands anew for every product, which costs more than a thin product itself.
 * Here the matrix lies in panels of PANEL_ROWS rows, column after column, in its narrowest type:
 * int8, int16, int32 or double, told apart by their size. */
#pragma once

#include "residues.h"

enum { PANEL_ROWS = 24, PANEL_DEPTH = 256, GROUP = 32 };

#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
typedef double Pair __attribute__((vector_size(16)));
#define Vector Pair
#define LANES 2
#define SPLAT(x) ((Pair){x, x})
#define WIDEN_8(p) ((Pair){(p)[0], (p)[1]})
#else
#define PREFETCH(address) (void)0
#define Vector double
#define LANES 1
#define SPLAT(x) (x)
#define WIDEN_8(p) ((double)*(p))
#endif
#define WIDEN_16 WIDEN_8
#define WIDEN_32 WIDEN_8
#define NAMED(name) name##_portable
#define TARGET
#define MOST_VECTORS 4
#include "dense/packed_tile.h"

#if HAS_X86_VECTORS
#include <immintrin.h>

INLINE int four_bytes(const void *address) {
    int bytes;
    memcpy(&bytes, address, sizeof bytes);
    return bytes;
}

#define NAMED(name) name##_avx2
#define TARGET TARGET_AVX2
#define Vector __m256d
#define LANES 4
#define MOST_VECTORS 4
#define SPLAT _mm256_set1_pd
#define WIDEN_8(p) _mm256_cvtepi32_pd(_mm_cvtepi8_epi32(_mm_cvtsi32_si128(four_bytes(p))))
#define WIDEN_16(p) _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadl_epi64((const __m128i *)(p))))
#define WIDEN_32(p) _mm256_cvtepi32_pd(_mm_loadu_si128((const __m128i *)(p)))
#include "dense/packed_tile.h"

#define NAMED(name) name##_avx512
#define TARGET TARGET_AVX512
#define Vector __m512d
#define LANES 8
#define MOST_VECTORS 8
#define SPLAT _mm512_set1_pd
#define WIDEN_8(p) _mm512_cvtepi64_pd(_mm512_cvtepi8_epi64(_mm_loadl_epi64((const __m128i *)(p))))
#define WIDEN_16(p) _mm512_cvtepi64_pd(_mm512_cvtepi16_epi64(_mm_loadu_si128((const __m128i *)(p))))
#define WIDEN_32(p) _mm512_cvtepi32_pd(_mm256_loadu_si256((const __m256i *)(p)))
#include "dense/packed_tile.h"
#else
#define sum_panel_avx2 sum_panel_portable
#define sum_panel_avx512 sum_panel_portable
#endif

/* Rows [first, last) of the product with `columns` of the matrix's `width`, `first` a multiple of
 * PANEL_ROWS. Given a modulus, the sums are reduced after every PANEL_DEPTH terms. */
static void thin_product(const char *packed, int size, ptrdiff_t width, ptrdiff_t rows,
                         ptrdiff_t columns, ptrdiff_t first, ptrdiff_t last, const double *x,
                         ptrdiff_t count, double *out, double modulus) {
    int level = vector_level();
    double sums[GROUP * PANEL_ROWS];
    for (ptrdiff_t c = 0; c < count; c += GROUP) {
        int group = (int)(count - c < GROUP ? count - c : GROUP);
        for (ptrdiff_t row = first; row < last; row += PANEL_ROWS) {
            memset(sums, 0, group * PANEL_ROWS * sizeof *sums);
            for (ptrdiff_t j = 0; j < columns; j += PANEL_DEPTH) {
                (level == AVX512 ? sum_panel_avx512
                 : level == AVX2 ? sum_panel_avx2
                                 : sum_panel_portable)(
                    packed + (row * width + j * PANEL_ROWS) * size, size,
                    columns - j < PANEL_DEPTH ? columns - j : PANEL_DEPTH, x + c * columns + j,
                    columns, group, sums);
                if (modulus) reduce_floats(sums, group * PANEL_ROWS, modulus);
            }
            ptrdiff_t height = last - row < PANEL_ROWS ? last - row : PANEL_ROWS;
            for (int v = 0; v < group; v++)
                memcpy(out + (c + v) * rows + row, sums + v * PANEL_ROWS, height * sizeof *sums);
        }
    }
}

#if defined(__GNUC__)
#define FETCH_ADD(counter, amount) __atomic_fetch_add(counter, amount, __ATOMIC_ACQ_REL)
#define LOAD(counter) __atomic_load_n(counter, __ATOMIC_ACQUIRE)
#else
#include <intrin.h>
#define FETCH_ADD _InterlockedExchangeAdd64
#define LOAD(counter) _InterlockedExchangeAdd64(counter, 0)
#endif

/* The product, by all threads that call this with the same two counters, at first zero. Each claims
 * `stride` rows at a time, so one that wakes late delays nobody. The leader returns when all rows
 * are done; it spins for the last of them, which is quicker than to sleep and be woken. */
static void shared_product(const char *packed, int size, ptrdiff_t width, ptrdiff_t rows,
                           ptrdiff_t columns, const double *x, ptrdiff_t count, double *out,
                           double modulus, int64_t *counters, ptrdiff_t stride, int leader) {
    int64_t *claimed = counters, *done = counters + 1;
    for (ptrdiff_t first; (first = FETCH_ADD(claimed, stride)) < rows;) {
        ptrdiff_t last = first + stride < rows ? first + stride : rows;
        thin_product(packed, size, width, rows, columns, first, last, x, count, out, modulus);
        FETCH_ADD(done, last - first);
    }
    while (leader && LOAD(done) < rows) continue;
}

/* Turns each panel of a row-major matrix, in place, into column-after-column order. */
static void pack_panels(char *matrix, int size, ptrdiff_t panels, ptrdiff_t columns, char *spare) {
    ptrdiff_t bytes = PANEL_ROWS * columns * size;
    for (; panels > 0; panels--, matrix += bytes) {
        memcpy(spare, matrix, bytes);
#define TRANSPOSE(type)                      \
    for (ptrdiff_t j = 0; j < columns; j++)  \
        for (int i = 0; i < PANEL_ROWS; i++) \
    ((type *)matrix)[j * PANEL_ROWS + i] = ((const type *)spare)[i * columns + j]
        if (size == 1) TRANSPOSE(int8_t);
        else if (size == 2) TRANSPOSE(int16_t);
        else if (size == 4) TRANSPOSE(int32_t);
        else TRANSPOSE(double);
    }
}
