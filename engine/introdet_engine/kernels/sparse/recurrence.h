/* Runs a linear recurrence in exact integers, from LANES different starts at once.
 *
 * Step i sets slot targets[i] to the sum of coefficient * slot over its terms. A slot holds LANES
 * integers as digits of `digit_bits`, a multiple of 16. Each digit lies in the range of the sums of
 * 16-bit balanced limbs, so it is below 2^digit_bits in size. A coefficient comes in pieces, one
 * for each digit of its own. The sizes of the pieces of one step must sum to at most
 * 2^(62 - digit_bits), so that no sum of products, with its carry, leaves int64. */
#pragma once

#include "dense/team.h"
#include "sparse/lanes.h"

typedef int64_t Digit[LANES];

typedef struct {
    const int64_t *starts, *coefficients;
    const int32_t *sources, *targets;
    ptrdiff_t pieces, slots, most_digits, first_step, last_step;
    int digit_bits;
    /* Each block of LANES starts has slots of its own, and the number of digits that each uses. */
    Digit *digits;
    int32_t *lengths;
    int64_t overflows;
} Recurrence;

INLINE int is_nonzero(const int64_t *digit) {
    int64_t any = 0;
    EACH_LANE(l) any |= digit[l];
    return any != 0;
}

/* Brings sums into the range of digits. Returns how many are in use, or -1 if there is no room. */
INLINE ptrdiff_t carry_digits(const Recurrence *r, Digit *sums, ptrdiff_t length) {
    const int bits = r->digit_bits;
    const int64_t mask = ((int64_t)1 << bits) - 1, offset = 0x800080008000 & mask;
    Digit carry = {0};
    ptrdiff_t d = 0;
    for (; d < length || is_nonzero(carry); d++) {
        if (d == r->most_digits) return -1;
        if (d >= length) EACH_LANE(l) sums[d][l] = 0;
        EACH_LANE(l) {
            int64_t raised = sums[d][l] + carry[l] + offset;
            sums[d][l] = (raised & mask) - offset, carry[l] = raised >> bits;
        }
    }
    while (d && !is_nonzero(sums[d - 1])) d--;
    return d;
}

/* Takes one block through the steps. Returns -1 if a number outgrew its slot. */
INLINE int run_block_body(const Recurrence *r, ptrdiff_t block) {
    Digit *digits = r->digits + block * r->slots * r->most_digits;
    int32_t *lengths = r->lengths + block * r->slots;
    for (ptrdiff_t step = r->first_step; step < r->last_step; step++) {
        Digit *sums = digits + r->targets[step] * r->most_digits;
        ptrdiff_t length = 0;
        for (int64_t term = r->starts[step]; term < r->starts[step + 1]; term++) {
            const Digit *source = (const Digit *)digits + r->sources[term] * r->most_digits;
            const ptrdiff_t count = lengths[r->sources[term]];
            for (ptrdiff_t piece = 0; piece < r->pieces; piece++) {
                const int64_t factor = r->coefficients[term * r->pieces + piece];
                if (!factor || !count) continue;
                if (piece + count > r->most_digits) return -1;
                for (; length < piece + count; length++) EACH_LANE(l) sums[length][l] = 0;
                for (ptrdiff_t d = 0; d < count; d++)
                    EACH_LANE(l) sums[piece + d][l] += factor * source[d][l];
            }
        }
        if ((length = carry_digits(r, sums, length)) < 0) return -1;
        lengths[r->targets[step]] = (int32_t)length;
    }
    return 0;
}
DISPATCHED(int, run_block, (const Recurrence *r, ptrdiff_t block), (r, block))

static void run_shared_block(void *context, ptrdiff_t block) {
    Recurrence *r = context;
    if (run_block(r, block)) FETCH_ADD(&r->overflows, 1);
}

static void run_blocks(Recurrence *r, ptrdiff_t blocks, Team *team) {
    share_loop(team, run_shared_block, r, blocks);
}
