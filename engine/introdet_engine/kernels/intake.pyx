"""From a caller's arrays and lists to machine integers."""

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.math cimport fabs
from libc.stdint cimport int64_t


cdef extern from "intake.h" nogil:
    int64_t narrow_integers(const int64_t *source, void *out, int size, Py_ssize_t count)


def narrow(const int64_t[::1] source, out):
    if out.dtype.kind != "i" or out.shape != (source.shape[0],):
        raise ValueError("need as many signed integers as there are to copy")
    cdef int size = out.itemsize
    cdef unsigned char[::1] raw = out.view("u1")
    cdef int64_t used = 0
    if source.shape[0]:
        with nogil:
            used = narrow_integers(&source[0], &raw[0], size, source.shape[0])
    return used


def unbox(list values, int64_t[::1] out):
    cdef Py_ssize_t i
    cdef list left = []
    if len(values) != out.shape[0]:
        raise ValueError("need one place for each value")
    for i in range(out.shape[0]):
        if not _fits(values[i], &out[i]):
            out[i] = 0
            left.append(i)
    return left


def census(rows):
    cdef int64_t unused
    cdef Py_ssize_t wide = 0, bits = 0
    for row in rows:
        for value in row:
            if _fits(value, &unused):
                continue
            if type(value) is not int:
                return None
            wide += 1
            bits += value.bit_length()
    return wide, bits


cdef inline bint _fits(value, int64_t *out) except -1:
    cdef int overflow = 0
    cdef double real
    if type(value) is int or type(value) is bool:
        out[0] = PyLong_AsLongLongAndOverflow(value, &overflow)
        return not overflow
    if type(value) is float:
        real = PyFloat_AS_DOUBLE(value)
        if fabs(real) < 9007199254740992.0:
            out[0] = <int64_t>real
            return out[0] == real
    return False
