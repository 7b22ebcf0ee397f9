/* Whole determinants of small matrices: by minors where an integer type holds them, and else from
 * enough primes for Hadamard's bound. Each is written as a count, then so many 32-bit words of two's
 * complement, the lowest first. */
#pragma once

#include "small/lanes.h"
#include "small/primes.h"

enum {
    LARGEST_EXPANDED = 4,
    LARGEST_REMAINDERED = 80, /* its bound has at most 5,400 bits; see MOST_COMBINED */
    MOST_WORDS = MOST_COMBINED + 2
};

#if defined(__SIZEOF_INT128__)
typedef __int128 Expansion;
#else
typedef int64_t Expansion;
#endif

/* Returns the end of what it wrote, or NULL if n! times a product of entries might overflow. */
INLINE uint32_t *expand_order(const Stack *stack, ptrdiff_t index, const int n, uint32_t *out) {
    enum { BITS = 8 * sizeof(Expansion) - 1 };
    static const int entry_bits[] = {0, 63, (BITS - 1) / 2, (BITS - 3) / 3, (BITS - 5) / 4};
    int64_t a[LARGEST_EXPANDED][LARGEST_EXPANDED];
    uint64_t sizes = 0;
    for (int i = 0; i < n; i++) {
        read_row(stack, index, i, n, 0, NULL, a[i]);
        for (int j = 0; j < n; j++) {
            uint64_t x = a[i][j], negative = -(x >> 63 & stack->is_signed);
            sizes |= (x ^ negative) - negative;
        }
    }
    if (sizes >> entry_bits[n]) return NULL;
#define MINOR(i, j, k) ((Expansion)a[i][j] * a[i + 1][k] - (Expansion)a[i][k] * a[i + 1][j])
#define NARROW(i, j, k) (a[i][j] * a[i + 1][k] - a[i][k] * a[i + 1][j])
#define LAPLACE(j, k, l, m) ((Expansion)NARROW(0, j, k) * NARROW(2, l, m))
    Expansion value =
        n == 0   ? 1
        : n == 1 ? a[0][0]
        : n == 2 ? MINOR(0, 0, 1)
        : n == 3 ? a[0][0] * MINOR(1, 1, 2) - a[0][1] * MINOR(1, 0, 2) + a[0][2] * MINOR(1, 0, 1)
                 : LAPLACE(0, 1, 2, 3) - LAPLACE(0, 2, 1, 3) + LAPLACE(0, 3, 1, 2) +
                       LAPLACE(1, 2, 0, 3) - LAPLACE(1, 3, 0, 2) + LAPLACE(2, 3, 0, 1);
#undef MINOR
#undef NARROW
#undef LAPLACE
    uint32_t count = *out++ = value == (int64_t)value ? 2 : 4;
    for (; count; count--, value >>= 32) *out++ = (uint32_t)value;
    return out;
}

static inline uint32_t *expand(const Stack *stack, ptrdiff_t index, uint32_t *out) {
    switch (stack->n) {
    case 0: return expand_order(stack, index, 0, out);
    case 1: return expand_order(stack, index, 1, out);
    case 2: return expand_order(stack, index, 2, out);
    case 3: return expand_order(stack, index, 3, out);
    case 4: return expand_order(stack, index, 4, out);
    default: return NULL;
    }
}

typedef struct {
    Lanes lanes;
    Square squares[MOST_LANES];
    int room; /* for so many squares */
    void *memory;
} Workspace;

static inline size_t workspace_bytes(Workspace *w, ptrdiff_t n, ptrdiff_t count) {
    size_t lane_bytes = plan_lanes(&w->lanes, n);
    w->room = count < w->lanes.lanes ? (int)count : w->lanes.lanes;
    return 2 * w->room * n * padded_order(n) * sizeof(double) + lane_bytes;
}

/* For a stack of `count` matrices. Returns 0 if there is no memory. The caller frees `memory`. */
static int open_workspace(Workspace *w, ptrdiff_t n, ptrdiff_t count) {
    double *entries = w->memory = malloc(workspace_bytes(w, n, count));
    if (!entries) return 0;
    ptrdiff_t size = n * padded_order(n);
    for (int m = 0; m < w->room; m++, entries += 2 * size)
        w->squares[m].low = entries, w->squares[m].high = entries + size;
    place_lanes(&w->lanes, (char *)entries);
    return 1;
}

/* Of the first `count` squares, which have been read. Their primes fill the lanes in turn. */
static uint32_t *remainder_squares(Workspace *w, int count, uint32_t *out) {
    Lanes *e = &w->lanes;
    double residues[MOST_LANES * (MOST_COMBINED + 1)], *next = residues;
    int filled = 0;
    for (int m = 0; m < count; m++)
        for (int k = 0, needed = primes_needed(w->squares[m].bound_bits); k < needed; k++) {
            e->squares[filled] = &w->squares[m], e->primes[filled] = primes[k];
            if (++filled < e->lanes) continue;
            eliminate(e, NULL);
            memcpy(next, e->determinants, sizeof e->determinants);
            next += filled, filled = 0;
        }
    if (filled) {
        for (; filled < e->lanes; filled++)
            e->squares[filled] = e->squares[0], e->primes[filled] = e->primes[0];
        eliminate(e, NULL);
        memcpy(next, e->determinants, sizeof e->determinants);
    }
    next = residues;
    for (int m = 0; m < count; m++) {
        int needed = primes_needed(w->squares[m].bound_bits);
        *out = recombine(next, needed, out + 1);
        next += needed, out += 1 + *out;
    }
    return out;
}

/* Goes on from matrix `index` until `end` is near, or until it has taken so many `residues`.
 * Returns the index that it reached. */
static ptrdiff_t remainder_stack(Workspace *w, const Stack *stack, ptrdiff_t index, uint32_t *out,
                                 const uint32_t *end, double residues) {
    while (index < stack->count && end - out >= MOST_LANES * MOST_WORDS && residues > 0) {
        uint32_t *expanded = expand(stack, index, out);
        if (expanded) {
            out = expanded, index++;
            continue;
        }
        int count = 0;
        for (; count < w->room && index < stack->count; count++) {
            read_square(stack, index++, &w->squares[count]);
            residues -= 1 + primes_needed(w->squares[count].bound_bits);
        }
        out = remainder_squares(w, count, out);
    }
    return index;
}
