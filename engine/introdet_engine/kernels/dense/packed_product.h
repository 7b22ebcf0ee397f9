/* A matrix packed once, times a few vectors at a time.
 *
 * BLAS packs its operands anew for every product, which costs more than a thin product itself.
 * Here the matrix lies in panels of PANEL_ROWS rows, column after column, in its narrowest type:
 * int16, int32 or double, told apart by their size. */
#pragma once

#include "dense/prefetch.h"
#include "dense/team.h"

enum { PANEL_ROWS = 24, PANEL_DEPTH = 256, GROUP = 32 };

#if defined(__GNUC__)
#define ANY_ADDRESS __attribute__((aligned(8), may_alias))
typedef double Pair __attribute__((vector_size(16)));
#define Vector Pair
#define LANES 2
#define SPLAT(x) ((Pair){x, x})
#define WIDEN_16(p) ((Pair){(p)[0], (p)[1]})
#else
#define ANY_ADDRESS
#define Vector double
#define LANES 1
#define SPLAT(x) (x)
#define WIDEN_16(p) ((double)*(p))
#endif
#define WIDEN_32 WIDEN_16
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
#define WIDEN_16(p) _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadl_epi64((const __m128i *)(p))))
#define WIDEN_32(p) _mm256_cvtepi32_pd(_mm_loadu_si128((const __m128i *)(p)))
#include "dense/packed_tile.h"

#define NAMED(name) name##_avx512
#define TARGET TARGET_AVX512
#define Vector __m512d
#define LANES 8
#define MOST_VECTORS 8
#define SPLAT _mm512_set1_pd
#define WIDEN_16(p) _mm512_cvtepi64_pd(_mm512_cvtepi16_epi64(_mm_loadu_si128((const __m128i *)(p))))
#define WIDEN_32(p) _mm512_cvtepi32_pd(_mm256_loadu_si256((const __m256i *)(p)))
#include "dense/packed_tile.h"
#else
#define sum_panel_avx2 sum_panel_portable
#define sum_panel_avx512 sum_panel_portable
#endif

/* sums[c][0..PANEL_ROWS) += `depth` columns of a panel times vector c, for at most GROUP vectors. */
static void sum_panel(const char *panel, int size, ptrdiff_t depth, const double *x,
                      ptrdiff_t x_stride, int count, double *sums) {
    int level = vector_level();
    (level == AVX512 ? sum_panel_avx512 : level == AVX2 ? sum_panel_avx2 : sum_panel_portable)(
        panel, size, depth, x, x_stride, count, sums);
}

typedef struct {
    const char *packed;
    int size;
    ptrdiff_t rows, columns, count;
    const double *x; /* count x columns */
    double *out;     /* count x rows */
} Product;

static void multiply_panel(void *context, ptrdiff_t panel) {
    const Product p = *(Product *)context;
    ptrdiff_t row = panel * PANEL_ROWS, height = least(p.rows - row, PANEL_ROWS);
    double sums[GROUP * PANEL_ROWS];
    for (ptrdiff_t c = 0; c < p.count; c += GROUP) {
        int group = (int)least(p.count - c, GROUP);
        memset(sums, 0, group * PANEL_ROWS * sizeof *sums);
        for (ptrdiff_t j = 0; j < p.columns; j += PANEL_DEPTH)
            sum_panel(p.packed + (row * p.columns + j * PANEL_ROWS) * p.size, p.size,
                      least(p.columns - j, PANEL_DEPTH), p.x + c * p.columns + j, p.columns, group,
                      sums);
        for (int v = 0; v < group; v++)
            memcpy(p.out + (c + v) * p.rows + row, sums + v * PANEL_ROWS, height * sizeof *sums);
    }
}

static inline void multiply_packed(Team *team, Product *product) {
    share_loop(team, multiply_panel, product, (product->rows + PANEL_ROWS - 1) / PANEL_ROWS);
}

typedef struct {
    char *matrix;
    int size;
    ptrdiff_t panels, rows, columns; /* the rows of one panel */
    ptrdiff_t shares;
    char *spare; /* a panel for each share */
} Packing;

#define TRANSPOSE(type)                            \
    for (ptrdiff_t j = 0; j < p.columns; j++)      \
        for (ptrdiff_t i = 0; i < p.rows; i++)     \
    ((type *)panel)[j * p.rows + i] = ((const type *)spare)[i * p.columns + j]

static void pack_share(void *context, ptrdiff_t share) {
    const Packing p = *(Packing *)context;
    ptrdiff_t bytes = p.rows * p.columns * p.size;
    char *spare = p.spare + share * bytes;
    for (ptrdiff_t k = share; k < p.panels; k += p.shares) {
        char *panel = p.matrix + k * bytes;
        memcpy(spare, panel, bytes);
        if (p.size == 2) TRANSPOSE(int16_t);
        else if (p.size == 4) TRANSPOSE(int32_t);
        else TRANSPOSE(double);
    }
}

/* Turns each panel of a row-major matrix, in place, into column-after-column order. */
static inline void pack_panels(Team *team, Packing *packing) {
    share_loop(team, pack_share, packing, packing->shares);
}
