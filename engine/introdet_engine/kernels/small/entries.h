/* From a buffer of machine integers, of any type and layout, to doubles and Hadamard's bound. */
#pragma once

#include "vectors.h"

enum { LARGEST_ORDER = 1024 }; /* the table of primes, and every bound here, allow for this */
enum { BLOCK = 4 };            /* the order of a pivot; see lanes.h */
#define HALF_WORD 4294967296.0
#define LOGARITHM_MARGIN 1e-6 /* bits; far above the errors of 1024 logarithms and their sum */

INLINE ptrdiff_t padded_order(ptrdiff_t n) { return (n + BLOCK - 1) & -BLOCK; }

typedef struct {
    const char *data;
    ptrdiff_t count, n;
    ptrdiff_t matrix_stride, row_stride, column_stride; /* in bytes */
    int size, is_signed, is_bool, is_swapped;
    const double *highs; /* if not NULL, 2^32 times these join the entries, up to 2^80 in all */
} Stack;

/* Entry i is low[i] + 2^32 high[i], and |low[i]| <= 2^52. Zeros pad each row to whole blocks. */
typedef struct {
    double *low, *high;
    int is_wide;       /* if not, `high` is not filled in, and counts as 0 */
    double largest;    /* no entry is larger, but for rounding */
    double bound_bits; /* |det| < 2^bound_bits, as is each cofactor; -1 if a line is all zero */
} Square;

/* Into `rounded` if it `rounds`. Else into `exact`, where the top half of uint64 is negative. */
INLINE void read_row(const Stack *s, ptrdiff_t index, ptrdiff_t i, ptrdiff_t n, const int rounds,
                     double *rounded, int64_t *exact) {
    const char *entry = s->data + index * s->matrix_stride + i * s->row_stride;
    ptrdiff_t stride = s->column_stride;
#define STORE(value) (rounds ? (void)(rounded[j] = (double)(value)) : (void)(exact[j] = (value)))
#define READ_ALL(type)                                   \
    for (ptrdiff_t j = 0; j < n; j++, entry += stride) { \
        type value;                                      \
        memcpy(&value, entry, sizeof value);             \
        STORE(value);                                    \
    }
    if (s->is_swapped) {
        int unused = 64 - 8 * s->size;
        const union { uint16_t word; char is_little; } host = {1};
        for (ptrdiff_t j = 0; j < n; j++, entry += stride) {
            uint64_t bits = 0;
            for (int b = 0; b < s->size; b++)
                bits = bits << 8 | (uint8_t)entry[host.is_little ? b : s->size - 1 - b];
            if (s->is_signed) STORE((int64_t)(bits << unused) >> unused);
            else STORE(bits);
        }
    } else if (s->size == 8 && s->is_signed) {
        READ_ALL(int64_t)
    } else if (s->is_bool) {
        for (ptrdiff_t j = 0; j < n; j++, entry += stride) STORE(*entry != 0);
    } else {
        switch (s->is_signed ? -s->size : s->size) {
        case -4: READ_ALL(int32_t) break;
        case -2: READ_ALL(int16_t) break;
        case -1: READ_ALL(int8_t) break;
        case 8: READ_ALL(uint64_t) break;
        case 4: READ_ALL(uint32_t) break;
        case 2: READ_ALL(uint16_t) break;
        default: READ_ALL(uint8_t)
        }
    }
#undef READ_ALL
#undef STORE
}

/* Half of log2 of the smaller of two products of n squared lengths, each at most 2^170; -1 if it is
 * 0. A product takes fewer than 2^21 roundings in all, which come to less than the margin. */
INLINE double hadamard_bits(const double *rows, const double *columns, ptrdiff_t n) {
    const double large = 0x1p800;
    double x = 1, y = 1;
    int x_scale = 0, y_scale = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        if ((x *= rows[i]) > large) x /= large, x_scale++;
        if ((y *= columns[i]) > large) y /= large, y_scale++;
    }
    if (!x || !y) return -1;
    int scale = x_scale < y_scale ? x_scale : y_scale;
    double least = x_scale < y_scale ? x : y_scale < x_scale ? y : x < y ? x : y;
    return 400 * scale + log2(least) / 2 + LOGARITHM_MARGIN;
}

/* `low` and `high` must each have room for n padded rows. */
INLINE int read_square_body(const Stack *stack, ptrdiff_t index, Square *square) {
    ptrdiff_t n = stack->n, width = padded_order(n);
    int64_t row[LARGEST_ORDER];
    double rows[LARGEST_ORDER], columns[LARGEST_ORDER], longest = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double *restrict low = square->low + i * width;
        for (int c = 1; c < BLOCK; c++) low[width - c] = 0;
        read_row(stack, index, i, n, 1, low, NULL);
        for (ptrdiff_t j = 0; stack->highs && j < n; j++)
            low[j] += stack->highs[i * n + j] * HALF_WORD;
    }
    for (ptrdiff_t j = 0; j < width; j += BLOCK) {
        double a = 0, b = 0, c = 0, d = 0;
        for (const double *x = square->low + j; x < square->low + n * width; x += width)
            a += x[0] * x[0], b += x[1] * x[1], c += x[2] * x[2], d += x[3] * x[3];
        columns[j] = a, columns[j + 1] = b, columns[j + 2] = c, columns[j + 3] = d;
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        double a = 0, b = 0, c = 0, d = 0;
        for (const double *x = square->low + i * width, *end = x + width; x < end; x += BLOCK)
            a += x[0] * x[0], b += x[1] * x[1], c += x[2] * x[2], d += x[3] * x[3];
        rows[i] = (a + c) + (b + d);
        longest = rows[i] > longest ? rows[i] : longest;
    }
    square->bound_bits = hadamard_bits(rows, columns, n);
    square->largest = fmin(sqrt(longest), stack->highs ? 0x1p80 : 0x1p64);
    square->is_wide = longest > 0x1p104;
    for (ptrdiff_t i = 0; square->is_wide && i < n; i++) {
        read_row(stack, index, i, n, 0, NULL, row);
        for (ptrdiff_t j = 0; j < width; j++) {
            int64_t x = j < n ? row[j] : 0;
            square->low[i * width + j] = (uint32_t)x;
            square->high[i * width + j] = stack->is_signed ? x >> 32 : (uint32_t)(x >> 32);
            if (stack->highs && j < n) square->high[i * width + j] += stack->highs[i * n + j];
        }
    }
    return 0;
}
DISPATCHED(int, read_square, (const Stack *stack, ptrdiff_t index, Square *square),
           (stack, index, square))
