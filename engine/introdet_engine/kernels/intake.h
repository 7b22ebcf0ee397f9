/* Copying machine integers into a narrower type in one pass. */
#ifndef INTRODET_INTAKE_H
#define INTRODET_INTAKE_H

#include "vectors.h"

INLINE int64_t narrow_integers_body(const int64_t *restrict source, void *restrict out, int size,
                                    ptrdiff_t count) {
    int64_t used = 0;
#define NARROW_ALL(type)                    \
    for (ptrdiff_t i = 0; i < count; i++) { \
        int64_t x = source[i];              \
        used |= x < 0 ? ~x : x;             \
        ((type *)out)[i] = (type)x;         \
    }
    if (size == 1) {
        NARROW_ALL(int8_t)
    } else if (size == 2) {
        NARROW_ALL(int16_t)
    } else if (size == 4) {
        NARROW_ALL(int32_t)
    } else {
        NARROW_ALL(int64_t)
    }
    return used;
}
DISPATCHED(int64_t, narrow_integers, (const int64_t *source, void *out, int size, ptrdiff_t count),
           (source, out, size, count))

#endif
