/* From a buffer of machine integers, of any type and layout, to doubles and Hadamard's bound. */
#pragma once

#include "vectors.h"

enum { LARGEST_ORDER = 1024 }; /* the table of primes, and every bound here, allow for this */
#define HALF_WORD 4294967296.0

typedef struct {
    const char *data;
    ptrdiff_t count, n;
    ptrdiff_t matrix_stride, row_stride, column_stride; /* in bytes */
    int size, is_signed, is_bool, is_swapped;
} Stack;

/* Entry i, row by row, is low[i] + 2^32 high[i], and |low[i]| <= 2^52. */
typedef struct {
    double *low, *high;
    int is_wide;       /* if not, `high` is not filled in, and counts as 0 */
    double longest;    /* the squared length of the longest row */
    double bound_bits; /* |det| < 2^bound_bits, as is each cofactor; -1 if a line is all zero */
} Square;

/* Those of uint64 that pass int64 come out negative. */
INLINE void read_row(const Stack *s, ptrdiff_t index, ptrdiff_t i, ptrdiff_t n, int64_t *row) {
    const char *entry = s->data + index * s->matrix_stride + i * s->row_stride;
    ptrdiff_t stride = s->column_stride;
#define READ_ALL(type)                                   \
    for (ptrdiff_t j = 0; j < n; j++, entry += stride) { \
        type value;                                      \
        memcpy(&value, entry, sizeof value);             \
        row[j] = value;                                  \
    }
    if (s->is_swapped) {
        int unused = 64 - 8 * s->size;
        const union { uint16_t word; char is_little; } host = {1};
        for (ptrdiff_t j = 0; j < n; j++, entry += stride) {
            uint64_t bits = 0;
            for (int b = 0; b < s->size; b++)
                bits = bits << 8 | (uint8_t)entry[host.is_little ? b : s->size - 1 - b];
            row[j] = s->is_signed ? (int64_t)(bits << unused) >> unused : (int64_t)bits;
        }
    } else if (s->size == 8) {
        READ_ALL(int64_t)
    } else if (s->is_bool) {
        for (ptrdiff_t j = 0; j < n; j++, entry += stride) row[j] = *entry != 0;
    } else {
        switch (s->is_signed ? -s->size : s->size) {
        case -4: READ_ALL(int32_t) break;
        case -2: READ_ALL(int16_t) break;
        case -1: READ_ALL(int8_t) break;
        case 4: READ_ALL(uint32_t) break;
        case 2: READ_ALL(uint16_t) break;
        default: READ_ALL(uint8_t)
        }
    }
#undef READ_ALL
}

/* Half of log2 of the product of n squared lengths, each at most 2^138. Those and the product take
 * fewer than 2^21 roundings, which come to less than the margin. -1 if the product is 0. */
INLINE double hadamard_bits(const double *squares, ptrdiff_t n) {
    const double large = 0x1p800, margin = 1e-6;
    double product = 1, bits = margin;
    for (ptrdiff_t i = 0; i < n; i++)
        if ((product *= squares[i]) > large) product /= large, bits += 400;
    return product ? bits + log2(product) / 2 : -1;
}

/* `low` and `high` must each have room for n^2 doubles. */
INLINE int read_square_body(const Stack *stack, ptrdiff_t index, Square *square) {
    ptrdiff_t n = stack->n;
    int64_t row[LARGEST_ORDER];
    double rows[LARGEST_ORDER], columns[LARGEST_ORDER], longest = 0;
    for (ptrdiff_t j = 0; j < n; j++) columns[j] = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double *restrict low = square->low + i * n, sum = 0;
        read_row(stack, index, i, n, row);
        KEEP_LOOP
        for (ptrdiff_t j = 0; j < n; j++) {
            double x = row[j] < 0 && !stack->is_signed ? (double)(uint64_t)row[j] : (double)row[j];
            low[j] = x, sum += x * x, columns[j] += x * x;
        }
        rows[i] = sum, longest = sum > longest ? sum : longest;
    }
    double by_rows = hadamard_bits(rows, n), by_columns = hadamard_bits(columns, n);
    square->bound_bits = by_rows < by_columns ? by_rows : by_columns;
    square->longest = longest, square->is_wide = longest > 0x1p104;
    for (ptrdiff_t i = 0; square->is_wide && i < n; i++) {
        read_row(stack, index, i, n, row);
        for (ptrdiff_t j = 0; j < n; j++) {
            square->low[i * n + j] = (uint32_t)row[j];
            square->high[i * n + j] = stack->is_signed ? row[j] >> 32 : (uint32_t)(row[j] >> 32);
        }
    }
    return 0;
}
DISPATCHED(int, read_square, (const Stack *stack, ptrdiff_t index, Square *square),
           (stack, index, square))
