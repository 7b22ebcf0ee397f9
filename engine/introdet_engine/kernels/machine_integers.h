/* Unboxing Python's numbers, and copying machine integers into a narrower type in one pass. */
#pragma once

#include <Python.h>

#include "vectors.h"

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
    if (!PyFloat_CheckExact(value) || !(fabs(PyFloat_AS_DOUBLE(value)) < 9007199254740992.0))
        return 0;
    *out = (int64_t)PyFloat_AS_DOUBLE(value);
    /* By all bits but the sign, since a thread may take a subnormal number to equal 0. */
    union { double number; uint64_t bits; } whole, given;
    whole.number = (double)*out, given.number = PyFloat_AS_DOUBLE(value);
    return (whole.bits ^ given.bits) << 1 == 0;
}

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
