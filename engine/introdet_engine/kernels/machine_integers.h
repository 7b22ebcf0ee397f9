/* Unboxing Python's numbers, clearing denominators in words, and copying into a narrower type. */
#pragma once

#include <Python.h>

#include "vectors.h"

/* Whether the float in these bytes is whole and too small to have been rounded, and if so which
 * integer it is. It compares all bits but the sign, as a thread may take a subnormal for 0. */
#define UNBOX_FLOAT(name, type, bits_type, limit)                \
    INLINE int name(const char *bytes, int64_t *out) {           \
        union { type number; bits_type bits; } given, whole;     \
        memcpy(&given, bytes, sizeof given);                     \
        if (!(fabs(given.number) < limit)) return 0;             \
        whole.number = (type)(*out = (int64_t)given.number);     \
        return (bits_type)((whole.bits ^ given.bits) << 1) == 0; \
    }
UNBOX_FLOAT(unbox_double, double, uint64_t, 0x1p53)
UNBOX_FLOAT(unbox_single, float, uint32_t, 0x1p24)

/* Whether `value` is a bool, an int within int64 or a whole float below 2^53, and if so which. */
INLINE int unbox_plain(PyObject *value, int64_t *out) {
    if (PyLong_CheckExact(value) || PyBool_Check(value)) {
        /* The general call branches on the sign, which in a random matrix costs more than all
         * the rest. */
#if PY_VERSION_HEX >= 0x030C0000
        if (PyUnstable_Long_IsCompact((PyLongObject *)value)) {
            *out = PyUnstable_Long_CompactValue((PyLongObject *)value);
            return 1;
        }
#else
        if ((size_t)(Py_SIZE(value) + 1) <= 2) {
            *out = Py_SIZE(value) * (int64_t)((PyLongObject *)value)->ob_digit[0];
            return 1;
        }
#endif
        int overflow;
        *out = PyLong_AsLongLongAndOverflow(value, &overflow);
        return !overflow;
    }
    if (!PyFloat_CheckExact(value)) return 0;
    double number = PyFloat_AS_DOUBLE(value);
    return unbox_double((const char *)&number, out);
}

/* Whether a b is surely within int64. The margin of a bit is far above three roundings. */
INLINE int product_fits(int64_t a, int64_t b) { return fabs((double)a * (double)b) <= 0x1p62; }

/* The least common multiple of two positive numbers, or 0 if int64 does not hold it. */
INLINE int64_t common_multiple(int64_t a, int64_t b) {
    int64_t divisor = b, rest = a % b;
    if (!rest) return a;
    while (rest) {
        int64_t next = divisor % rest;
        divisor = rest, rest = next;
    }
    int64_t factor = b / divisor;
    return a > INT64_MAX / factor ? 0 : a * factor;
}

/* Copies into integers of `size` bytes, wrapping what does not fit. Returns m such that the values
 * need the same type as the range from -m - 1 to m. */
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
