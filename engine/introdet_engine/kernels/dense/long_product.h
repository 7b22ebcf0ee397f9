/* A small matrix times a few long rows.
 *
 * This takes a fraction of a millisecond, for which BLAS would wake its threads and then wait for
 * them. Here each strip of PANEL_ROWS columns is packed as a panel, and waits for nobody. */
#pragma once

#include "dense/packed_product.h"

enum { STRIP_DEPTH = 128 };

/* out = left right, or out += left right. If `depth` is within STRIP_DEPTH, out may be `right`. */
typedef struct {
    const double *left; /* rows x depth */
    const char *right;  /* depth x columns of int8, int16, int32 or double, told apart by size */
    double *out;        /* rows x columns */
    int size, adds;
    ptrdiff_t rows, depth, columns;
    ptrdiff_t stride; /* of the rows of `right` and of `out`, in entries */
} LongProduct;

INLINE void multiply_strip_of(const LongProduct p, ptrdiff_t column, const ptrdiff_t width) {
    double panel[STRIP_DEPTH * PANEL_ROWS], sums[GROUP * PANEL_ROWS];
    for (ptrdiff_t first = 0; first < p.depth; first += STRIP_DEPTH) {
        ptrdiff_t depth = least(p.depth - first, STRIP_DEPTH);
        if (width < PANEL_ROWS) memset(panel, 0, depth * PANEL_ROWS * sizeof *panel);
#define PACK_STRIP(type)                      \
    for (ptrdiff_t j = 0; j < depth; j++)     \
        for (ptrdiff_t i = 0; i < width; i++) \
    panel[j * PANEL_ROWS + i] = ((const type *)p.right)[(first + j) * p.stride + column + i]
        if (p.size == 1) PACK_STRIP(int8_t);
        else if (p.size == 2) PACK_STRIP(int16_t);
        else if (p.size == 4) PACK_STRIP(int32_t);
        else PACK_STRIP(double);
        for (ptrdiff_t row = 0; row < p.rows; row += GROUP) {
            int count = (int)least(p.rows - row, GROUP);
            double *out = p.out + row * p.stride + column;
            memset(sums, 0, count * PANEL_ROWS * sizeof *sums);
            for (int c = 0; (p.adds || first) && c < count; c++)
                memcpy(sums + c * PANEL_ROWS, out + c * p.stride, width * sizeof *sums);
            sum_panel((const char *)panel, sizeof *panel, depth, p.left + row * p.depth + first,
                      p.depth, count, sums);
            for (int c = 0; c < count; c++)
                memcpy(out + c * p.stride, sums + c * PANEL_ROWS, width * sizeof *sums);
        }
    }
}

INLINE int multiply_columns_body(const LongProduct *product, ptrdiff_t first, ptrdiff_t last) {
    for (; first + PANEL_ROWS <= last; first += PANEL_ROWS)
        multiply_strip_of(*product, first, PANEL_ROWS);
    if (first < last) multiply_strip_of(*product, first, last - first);
    return 0;
}
DISPATCHED(int, multiply_columns, (const LongProduct *product, ptrdiff_t first, ptrdiff_t last),
           (product, first, last))

enum { ITEM_COLUMNS = 8 * PANEL_ROWS }; /* so that threads seldom write to the same cache line */

static void multiply_item(void *context, ptrdiff_t item) {
    const LongProduct *p = context;
    multiply_columns(p, item * ITEM_COLUMNS, least((item + 1) * ITEM_COLUMNS, p->columns));
}

static inline void multiply_long(Team *team, LongProduct *product) {
    share_loop(team, multiply_item, product, (product->columns + ITEM_COLUMNS - 1) / ITEM_COLUMNS);
}

/* rows = square rows, on this thread. There are at most STRIP_DEPTH of them. */
static inline void transform_rows(const double *square, double *rows, ptrdiff_t count,
                                  ptrdiff_t columns, ptrdiff_t stride) {
    LongProduct product = {square, (const char *)rows, rows, sizeof *rows, 0, count, count, columns,
                           stride};
    multiply_columns(&product, 0, columns);
}
