/* A handful of rows of moderate width: expansion by minors, with plain long products.
 *
 * The minor on the first k rows and a set of k columns is the alternating sum of row k's entries
 * times the minors without their columns. It takes the digits of k entries, and one more for k!. */
#pragma once

#include "wide/karatsuba.h"

enum { LARGEST_EXPANDED = 7 };

static inline double expansion_seconds(ptrdiff_t n, ptrdiff_t digits) {
    if (n > LARGEST_EXPANDED || n * digits > MOST_HALVED_PRODUCTS || !can_fuse()) return INFINITY;
    double products = (double)(n << n) / 2 - n, lengths = (double)(n * (n - 1) << n) / 4 * digits;
    lengths -= n * (n - 1) * digits * (1 - halved_share(digits)); /* the minors of order 2 */
    return CYCLE_SECONDS * (0.33 * (digits + 8) * (lengths + TILE * products) + 2 * lengths);
}

static inline ptrdiff_t expanded_size(ptrdiff_t n, ptrdiff_t digits) {
    return DIGIT_BYTES * (n * digits + 1);
}

/* Writes expanded_size(n, digits) bytes of two's complement. */
FUSING int expand_minors(const Entry *entries, ptrdiff_t n, ptrdiff_t digits, uint8_t *bytes) {
    ptrdiff_t sets = (ptrdiff_t)1 << n, places = n * digits + 1 + TILE;
    ptrdiff_t room = 2 * n * n * digits + TILE + sets * (1 + TILE) + n * sets / 2 * digits;
    int64_t *block = calloc(2 * places + room + halving_room(2 * digits), 8);
    if (!block) return NO_MEMORY;
    Total total = {block, block + places};
    double *next = (double *)(block + 2 * places), *scratch = next + room;
    Number minors[1 << LARGEST_EXPANDED], signed_entries[2][LARGEST_EXPANDED * LARGEST_EXPANDED];
    for (ptrdiff_t e = n; e < n * n; e++) {
        ptrdiff_t count = write_digits(entries[e], next);
        for (ptrdiff_t j = 0; j < count; j++) next[count + j] = -next[j];
        for (int odd = 0; odd < 2; odd++, next += count)
            signed_entries[odd][e] = (Number){next, count};
    }
    next += TILE;
    for (ptrdiff_t set = 1; set < sets; set++) { /* those within a set come before it */
        ptrdiff_t k = 0, columns[LARGEST_EXPANDED];
        for (ptrdiff_t j = 0; j < n; j++)
            if (set >> j & 1) columns[k++] = j;
        for (ptrdiff_t i = 0; i < k && k > 1; i++)
            add_long_product(total, signed_entries[(k - 1 - i) % 2][(k - 1) * n + columns[i]],
                             minors[set ^ (ptrdiff_t)1 << columns[i]], scratch);
        minors[set] = k > 1 ? take_total(total, next, k * digits + 1)
                            : (Number){next, write_digits(entries[columns[0]], next)};
        next += k * digits + 1 + TILE;
    }
    store_number(minors[sets - 1], bytes, n * digits + 1);
    free(block);
    return 0;
}
