"""Writes integers as balanced limbs of 16 bits."""

from cpython.long cimport PyLong_AsLongLongAndOverflow


cdef object bit_length = int.bit_length


def measure_ints(list values, int64_t[::1] small, int64_t[::1] bits):
    cdef Py_ssize_t i
    cdef int overflow = 0
    if not len(values) == small.shape[0] == bits.shape[0]:
        raise ValueError("need a place for each value")
    for i in range(small.shape[0]):
        small[i], bits[i] = PyLong_AsLongLongAndOverflow(values[i], &overflow), 0
        if overflow:
            small[i], bits[i] = 0, bit_length(values[i])


def write_ints(list values, const int64_t[::1] index, int16_t[:, ::1] limbs):
    cdef Py_ssize_t i, place
    if index.shape[0] != limbs.shape[0]:
        raise ValueError("need a row of limbs for each value")
    for i in range(index.shape[0]):
        place = index[i]
        if not 0 <= place < len(values) or not isinstance(values[place], int):
            raise TypeError("need the places of Python integers")
        int_to_limbs(values[place], &limbs[i, 0], limbs.shape[1])


def add_terms(const int64_t[::1] terms, const int64_t[::1] shifts, int16_t[:, ::1] limbs):
    cdef Py_ssize_t i
    cdef bint fits = True
    if not terms.shape[0] == shifts.shape[0] == limbs.shape[0]:
        raise ValueError("need a term and a shift for each row of limbs")
    with nogil:
        for i in range(terms.shape[0]):
            fits &= add_shifted(&limbs[i, 0], limbs.shape[1], terms[i], shifts[i])
    if not fits:
        raise OverflowError("a sum needs more limbs")


def read_ints(const int16_t[:, ::1] limbs):
    cdef Py_ssize_t i, j, count = limbs.shape[1]
    cdef int carry
    cdef list values = []
    scratch = bytearray(2 * count + 2)
    cdef uint8_t *twos_complement = scratch
    for i in range(limbs.shape[0]):
        carry = 0
        for j in range(count):
            carry += limbs[i, j]
            (<int16_t *>twos_complement)[j] = <int16_t>carry
            carry >>= 16
        (<int16_t *>twos_complement)[count] = carry
        values.append(int_from_bytes(twos_complement, 2 * count + 2))
    return values
