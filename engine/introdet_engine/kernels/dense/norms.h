/* One pass over a matrix of machine integers. */
#pragma once

#include "vectors.h"

enum { STRIP = 4096 };

/* Adds a strip of a row to the sums of its row and its columns. Integer sums vectorise where
 * float sums may not be reordered, so the types are the narrowest in which STRIP terms fit. */
#define ADD_STRIP(type, wider, square_sum, size_sum)                         \
    do {                                                                     \
        const type *strip = (const type *)a + i * width + first;             \
        square_sum squares = 0;                                              \
        size_sum sizes = 0;                                                  \
        int nonzeros = 0;                                                    \
        for (ptrdiff_t j = 0; j < count; j++) {                              \
            wider x = strip[j] < 0 ? -(wider)strip[j] : (wider)strip[j];     \
            squares += x * x, sizes += x, nonzeros += x != 0;                \
        }                                                                    \
        for (ptrdiff_t j = 0; j < count; j++) {                              \
            double x = (wider)strip[j];                                      \
            column_squares[first + j] += x * x;                              \
            column_nonzeros[first + j] += (int32_t)((wider)strip[j] != 0);   \
        }                                                                    \
        by_row[i] += squares, by_row[height + i] += nonzeros;                \
        by_row[2 * height + i] += sizes;                                     \
    } while (0)

/* For each row and column its sum of squares and its count of nonzeros, and for each row its sum
 * of sizes too, in consecutive arrays that start at zero. */
INLINE int sum_lines_body(const char *restrict a, int size, ptrdiff_t height, ptrdiff_t width,
                          double *restrict by_row, double *restrict by_column) {
    double *restrict column_squares = by_column, *restrict column_nonzeros = by_column + width;
    for (ptrdiff_t i = 0; i < height; i++) {
        for (ptrdiff_t first = 0; first < width; first += STRIP) {
            ptrdiff_t count = width - first < STRIP ? width - first : STRIP;
            if (size == 1) ADD_STRIP(int8_t, int32_t, int32_t, int32_t);
            else if (size == 2) ADD_STRIP(int16_t, int32_t, int64_t, int32_t);
            else if (size == 4) ADD_STRIP(int32_t, double, double, double);
            else ADD_STRIP(int64_t, double, double, double);
        }
    }
    return 0;
}
DISPATCHED(int, sum_lines,
           (const char *a, int size, ptrdiff_t height, ptrdiff_t width, double *by_row,
            double *by_column),
           (a, size, height, width, by_row, by_column))
