"""Digits in a base 2^bits, to and from the little-endian bytes of two's complement."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t

MOST_BITS = 48


def join(const int64_t[:, :] digits, int bits):
    if not 0 < bits <= MOST_BITS:
        raise ValueError("the base is out of range")
    cdef Py_ssize_t count = digits.shape[0], size = count * bits // 8 + 9, i, place, byte
    raw = np.empty((digits.shape[1], size), np.uint8)
    cdef uint8_t[:, ::1] out = raw
    cdef int64_t carried, mask = (<int64_t>1 << bits) - 1
    cdef uint64_t pending
    cdef int held
    with nogil:
        for i in range(digits.shape[1]):
            carried = pending = held = place = 0
            for byte in range(size):
                while held < 8:
                    if place < count:
                        carried += digits[place, i]
                    pending |= <uint64_t>(carried & mask) << held
                    carried, held, place = carried >> bits, held + bits, place + 1
                out[i, byte] = <uint8_t>pending
                pending, held = pending >> 8, held - 8
    return raw


def split(const uint8_t[:, ::1] raw, int bits, Py_ssize_t count):
    if not 0 < bits <= MOST_BITS or count * bits > 8 * raw.shape[1]:
        raise ValueError("the base is out of range, or the bytes are too few")
    digits = np.empty((count, raw.shape[0]))
    cdef double[:, ::1] out = digits
    cdef int64_t carried, digit, half = <int64_t>1 << (bits - 1)
    cdef uint64_t pending
    cdef Py_ssize_t i, place, byte
    cdef int held
    with nogil:
        for i in range(raw.shape[0]):
            carried = pending = held = byte = 0
            for place in range(count):
                while held < bits:
                    pending |= <uint64_t>raw[i, byte] << held
                    held, byte = held + 8, byte + 1
                digit = <int64_t>(pending & (2 * half - 1)) + carried
                carried = digit >= half
                out[place, i] = digit - 2 * half * carried
                pending, held = pending >> bits, held - bits
    return digits
