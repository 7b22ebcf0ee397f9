/* Elimination with a matrix and a prime of its own in each lane of a vector.
 *
 * The pivots are 4x4 blocks, inverted by their adjugates, since a modular inversion takes as long as
 * hundreds of products. The result is P A = L U, where L has identity blocks on its diagonal, and
 * the diagonal blocks of U are stored inverted. An identity matrix pads the order to a multiple of 4.
 *
 * Residues are at most 2^23 + 2 in size, and are reduced after at most DEPTH products. */
#pragma once

#include "small/entries.h"
#include "step_callback.h"

enum {
    DEPTH = 64, /* a square of this order stays in the second cache; exactness allows 127 */
    MOST_LANES = 8,
    PRODUCTS_A_WORK_UNIT = 256 /* see step_callback.h */
};

typedef struct {
    ptrdiff_t n, padded, stride; /* the stride of rows is an odd number of cache lines */
    int lanes, keeps_factors;
    double *a;      /* entry (i, j) of a lane is a[(i stride + j) lanes + lane] */
    int32_t *order; /* row i of a lane began as row order[i lanes + lane] */
    const Square *squares[MOST_LANES];
    double primes[MOST_LANES], determinants[MOST_LANES];
    /* Where a column has no pivot, 1 is added to its diagonal entry, and the factors are those of
     * the changed matrix. This is the row of the first such entry, as it began, or -1. */
    int32_t changed_row[MOST_LANES];
} Lanes;

/* Of vectors. Returns -1 if the callback, if any, raised. */
INLINE int counts_products(StepCallback *callback, int64_t products) {
    return callback ? count_work(callback, products / PRODUCTS_A_WORK_UNIT) : 0;
}

/* It skips under 64 bytes. */
INLINE double *aligned(char *memory) { return (double *)(memory + -(uintptr_t)memory % 64); }

static inline int lane_count(void) {
#if defined(__GNUC__)
    return 2 << vector_level();
#else
    return 1;
#endif
}

/* Sets the sizes, and returns the bytes that `place_lanes` needs. */
static inline size_t plan_lanes(Lanes *e, ptrdiff_t n) {
    e->n = n, e->padded = padded_order(n), e->lanes = lane_count();
    e->stride = e->padded + 2, e->keeps_factors = 0;
    return 64 + e->padded * (e->stride + 1) * e->lanes * sizeof(double);
}

static inline void place_lanes(Lanes *e, char *memory) {
    e->a = aligned(memory);
    e->order = (int32_t *)(e->a + e->padded * e->stride * e->lanes);
}

static inline double *lane_entry(const Lanes *e, int lane, ptrdiff_t i, ptrdiff_t j) {
    return e->a + (i * e->stride + j) * e->lanes + lane;
}

static void swap_lane_rows(Lanes *e, int lane, ptrdiff_t i, ptrdiff_t k) {
    double *x = lane_entry(e, lane, i, 0), *y = lane_entry(e, lane, k, 0);
    for (ptrdiff_t j = 0; j < e->padded * e->lanes; j += e->lanes) {
        double held = x[j];
        x[j] = y[j], y[j] = held;
    }
    int32_t *order = e->order + lane, held = order[i * e->lanes];
    order[i * e->lanes] = order[k * e->lanes], order[k * e->lanes] = held;
    e->determinants[lane] = -e->determinants[lane];
}

/* Makes the block at (first, first) invertible in one lane, a column at a time. */
INLINE void choose_pivot_rows(Lanes *e, int lane, ptrdiff_t first) {
    double p = e->primes[lane], inverse = 1 / p, echelon[BLOCK][BLOCK];
    for (int c = 0; c < BLOCK; c++) {
        ptrdiff_t top = first + c, i = top;
        for (double *row = echelon[c];; i++) {
            if (i == e->padded) {
                if (e->changed_row[lane] < 0) e->changed_row[lane] = e->order[top * e->lanes + lane];
                e->determinants[lane] = 0;
                *lane_entry(e, lane, i = top, top) += 1;
            }
            for (int j = 0; j < BLOCK; j++) row[j] = *lane_entry(e, lane, i, first + j);
            for (int t = 0; t < c; t++) {
                double factor = row[t], pivot = echelon[t][t];
                for (int j = 0; factor && j < BLOCK; j++)
                    row[j] = balanced(row[j] * pivot - factor * echelon[t][j], p, inverse);
            }
            if (row[c]) break;
        }
        if (i != top) swap_lane_rows(e, lane, top, i);
    }
}

#if defined(__GNUC__)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif

/* GCC would load a vector again for each use. */
#if HAS_X86_VECTORS
#define IN_REGISTER(vector) __asm__("" : "+v"(vector))
#else
#define IN_REGISTER(vector)
#endif

#define NAMED(name) name##_portable
#define TARGET
#if defined(__GNUC__)
#define LANES 2
#else
#define LANES 1
#endif
#include "small/lane_elimination.h"

#if HAS_X86_VECTORS
#define NAMED(name) name##_avx2
#define TARGET TARGET_AVX2
#define LANES 4
#include "small/lane_elimination.h"

#define NAMED(name) name##_avx512
#define TARGET TARGET_AVX512
#define LANES 8
#include "small/lane_elimination.h"

#define AT_VECTOR_LEVEL(name, arguments)                   \
    (vector_level() == AVX512 ? name##_avx512 arguments    \
     : vector_level() == AVX2 ? name##_avx2 arguments      \
                              : name##_portable arguments)
#else
#define AT_VECTOR_LEVEL(name, arguments) name##_portable arguments
#endif

/* From `squares` and `primes` to `determinants`. Returns -1 if the callback, if any, raised. */
static inline int eliminate(Lanes *e, StepCallback *callback) {
    return AT_VECTOR_LEVEL(eliminate, (e, callback));
}
