/* A packed matrix of int8 times a few vectors of integers, in multiply-adds of small integers.
 *
 * An x86 processor does four or eight of those for one in doubles. The matrix lies in panels of
 * BYTE_PANEL_ROWS rows, one quad of columns after another, and each vector is cut into signed limbs
 * of 8 or 16 bits. The products with the limbs are exact (byte_tiles.h), and are put together
 * modulo 2^64, which is exact while the product itself is within 2^53. */
#pragma once

#include "dense/byte_tiles.h"

enum { WORD_BYTES = 8 };

/* An integer of at most 2^51 in size, by way of its bits: AVX2 has no such conversion. */
INLINE uint64_t as_short_word(double x) {
    uint64_t bits;
    x += 6755399441055744.0;
    memcpy(&bits, &x, sizeof bits);
    return bits - 0x4338000000000000u;
}

INLINE uint64_t as_word(double x) {
    double high = nearest(x * 0x1p-32);
    return (as_short_word(high) << 32) + as_short_word(x - high * 0x1p32);
}

typedef struct {
    const int8_t *packed;
    ptrdiff_t rows, width; /* the width is in whole quads */
    int count;             /* at most GROUP vectors */
    ptrdiff_t columns;     /* the length of each */
    const double *x;       /* count x columns */
    double *out;           /* count x rows */
    uint64_t *words;       /* room for count x width */
    char *limbs;           /* room for WORD_BYTES (count + 1) x width */
    ByteTile tile;
    int limb_count;         /* of each vector: limb l of vector c is line l count + c of `limbs` */
    uint64_t totals[GROUP]; /* of the entries of each vector */
} ByteProduct;

INLINE int cut_into_limbs_body(ByteProduct *p) {
    int size = p->tile.limb_size, count = p->count;
    ptrdiff_t width = p->width, columns = p->columns, entries = count * width;
    /* Added, these make signed limbs unsigned; flipped again, they leave each limb's own bits. */
    const uint64_t halves = size == 1 ? 0x8080808080808080u : 0x8000800080008000u;
    uint64_t used = 0, *restrict words = p->words;
    for (int c = 0; c < count; c++) {
        const double *restrict x = p->x + c * columns;
        uint64_t total = 0;
        for (ptrdiff_t j = 0; j < columns; j++) {
            uint64_t word = as_word(x[j]);
            total += word;
            used |= words[c * width + j] = (word + halves) ^ halves;
        }
        for (ptrdiff_t j = columns; j < width; j++) words[c * width + j] = 0;
        p->totals[c] = total;
    }
    char *restrict limbs = p->limbs;
    int l = 0;
    for (int shift = 0; shift < 64 && used >> shift; shift += 8 * size, l++) {
        if (size == 1)
            for (ptrdiff_t j = 0; j < entries; j++) limbs[j] = (char)(words[j] >> shift);
        else
            for (ptrdiff_t j = 0; j < entries; j++)
                ((int16_t *)limbs)[j] = (int16_t)(words[j] >> shift);
        limbs += entries * size;
    }
    memset(limbs, 0, (p->tile.limbs - 1) * width * size); /* the rest of the last tile */
    return p->limb_count = l;
}
DISPATCHED(int, cut_into_limbs, (ByteProduct * p), (p))

INLINE int multiply_byte_rows_body(const ByteProduct *p, ptrdiff_t row) {
    const ByteTile tile = p->tile;
    PanelSums sums[GROUP * WORD_BYTES];
    ptrdiff_t height = least(p->rows - row, BYTE_PANEL_ROWS), stride = p->width * tile.limb_size;
    int lines = (p->count * p->limb_count + tile.limbs - 1) / tile.limbs * tile.limbs;
    memset(sums, 0, lines * sizeof *sums);
    for (ptrdiff_t j = 0; j < p->width; j += BYTE_DEPTH)
        for (int line = 0; line < lines; line += tile.limbs)
            tile.sum(p->packed + row * p->width + j * BYTE_PANEL_ROWS,
                     least(p->width - j, BYTE_DEPTH), p->limbs + line * stride + j * tile.limb_size,
                     stride, sums + line);
    for (int c = 0; c < p->count; c++) {
        uint64_t total[BYTE_PANEL_ROWS];
        for (int i = 0; i < BYTE_PANEL_ROWS; i++) total[i] = 0 - tile.bias * p->totals[c];
        for (int l = 0; l < p->limb_count; l++)
            for (int i = 0; i < BYTE_PANEL_ROWS; i++)
                total[i] += (uint64_t)sums[l * p->count + c][i] << 8 * tile.limb_size * l;
        double *out = p->out + c * p->rows + row;
        for (ptrdiff_t i = 0; i < height; i++) out[i] = (double)(int64_t)total[i];
    }
    return 0;
}
DISPATCHED(int, multiply_byte_rows, (const ByteProduct *p, ptrdiff_t row), (p, row))

static void multiply_byte_panel(void *context, ptrdiff_t panel) {
    multiply_byte_rows(context, panel * BYTE_PANEL_ROWS);
}

static void multiply_bytes(Team *team, ByteProduct *product) {
    ptrdiff_t panels = (product->rows + BYTE_PANEL_ROWS - 1) / BYTE_PANEL_ROWS;
    product->tile = best_byte_tile();
    cut_into_limbs(product);
    share_loop(team, multiply_byte_panel, product, panels);
}
