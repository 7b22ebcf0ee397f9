/* Between Python's integers and balanced limbs: x = sum of limbs[j] 2^(16 j), each an int16. */
#pragma once

#include <Python.h>

#include "vectors.h"

#define HALF_LIMBS UINT64_C(0x8000800080008000)

/* Little-endian, as is every platform that FLINT has wheels for. */
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "introdet needs a little-endian machine"
#endif

INLINE uint64_t load_bytes(const uint8_t *bytes, int count) {
    uint64_t word = 0;
    memcpy(&word, bytes, count);
    return word;
}

INLINE void store_bytes(uint8_t *bytes, int count, uint64_t word) { memcpy(bytes, &word, count); }

/* From little-endian two's complement. */
static inline PyObject *int_from_bytes(const uint8_t *bytes, ptrdiff_t size) {
#if PY_VERSION_HEX >= 0x030D0000
    return PyLong_FromNativeBytes(bytes, size, Py_ASNATIVEBYTES_LITTLE_ENDIAN);
#else
    return _PyLong_FromByteArray(bytes, size, 1, 1);
#endif
}

/* Needs 16 count >= bit_length + 2. Returns -1 with an exception set, or 0.
 * Balanced limbs are the unsigned limbs of x + 0x8000...8000, each less 0x8000. */
static inline int int_to_limbs(PyObject *value, int16_t *limbs, ptrdiff_t count) {
    uint8_t *bytes = (uint8_t *)limbs;
#if PY_VERSION_HEX >= 0x030D0000
    if (PyLong_AsNativeBytes(value, bytes, 2 * count, Py_ASNATIVEBYTES_LITTLE_ENDIAN) < 0)
        return -1;
#else
    if (_PyLong_AsByteArray((PyLongObject *)value, bytes, 2 * count, 1, 1) < 0) return -1;
#endif
    uint64_t carry = 0;
    ptrdiff_t j = 0;
    for (; j + 4 <= count; j += 4) {
        uint64_t raised = load_bytes(bytes + 2 * j, 8) + HALF_LIMBS, sum = raised + carry;
        carry = (raised < HALF_LIMBS) | (sum < raised);
        store_bytes(bytes + 2 * j, 8, sum ^ HALF_LIMBS);
    }
    for (; j < count; j++) {
        uint64_t sum = load_bytes(bytes + 2 * j, 2) + 0x8000 + carry;
        limbs[j] = (int16_t)(sum ^ 0x8000), carry = sum >> 16;
    }
    return 0;
}

/* Adds x 2^shift, which must be an integer. Returns whether the sum fits. */
static inline int add_shifted(int16_t *limbs, ptrdiff_t count, int64_t x, int64_t shift) {
    if (shift < 0) x = shift > -64 ? x >> -shift : 0, shift = 0;
    int64_t carry = 0, factor = (int64_t)1 << shift % 16;
    for (ptrdiff_t j = shift / 16; j < count && (x || carry); j++) {
        int16_t low = (int16_t)x;
        int64_t sum = limbs[j] + low * factor + carry;
        limbs[j] = (int16_t)sum;
        x = (x >> 16) + (low < 0), carry = (sum - limbs[j]) >> 16;
    }
    return !x && !carry;
}
