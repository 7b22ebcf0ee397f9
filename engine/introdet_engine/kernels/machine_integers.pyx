"""From a caller's arrays and lists to machine integers."""

from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_Fast, PySequence_Fast_GET_ITEM, PySequence_Fast_GET_SIZE
from libc.stdint cimport int64_t


cdef extern from "machine_integers.h":
    bint unbox_plain(PyObject *value, int64_t *out)
    int64_t narrow_integers(const int64_t *source, void *out, int size, Py_ssize_t count) nogil


def narrow(const int64_t[::1] source, out):
    """Copy aligned int64 into any signed type, wrapping what does not fit.

    Returns m such that the values need the same type as the range −m−1..m.
    """
    if out.dtype.kind != "i" or out.shape != (source.shape[0],):
        raise ValueError("need as many signed integers as there are to copy")
    cdef int size = out.itemsize
    cdef unsigned char[::1] raw = out.view("u1")
    cdef int64_t used = 0
    if source.shape[0]:
        with nogil:
            used = narrow_integers(&source[0], &raw[0], size, source.shape[0])
    return used


def unbox(rows, int64_t[::1] out):
    """Write the plain values to flat int64 `out`; return the positions of the others, and those.

    Plain are `bool`, `int` within int64, and whole `float` below 2⁵³ in size. Others leave a 0.
    """
    cdef Py_ssize_t i, start = 0, width
    cdef list positions = [], others = []
    for given in rows:
        row = PySequence_Fast(given, "need rows")
        width = PySequence_Fast_GET_SIZE(row)
        if start + width > out.shape[0]:
            raise ValueError("need a place for each value")
        # No Python code runs in this loop, so no other thread can shorten the row.
        for i in range(width):
            if not unbox_plain(PySequence_Fast_GET_ITEM(row, i), &out[start + i]):
                out[start + i] = 0
                positions.append(start + i)
                others.append(<object>PySequence_Fast_GET_ITEM(row, i))
        start += width
    if start != out.shape[0]:
        raise ValueError("need a value for each place")
    return positions, others
