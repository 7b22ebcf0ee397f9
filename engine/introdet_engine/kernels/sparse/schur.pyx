"""The Schur complement of a triangular block of pivots, over the integers or modulo a prime.

Each pivot's row expresses its column as a sparse combination of the free columns, which have no
pivot. Putting those combinations into the other rows gives the complement.

Entries have 32 bits and sums 64. A bound on the sums is kept as they grow, so none overflows.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.ref cimport PyObject
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t
from libc.stdlib cimport llabs, qsort

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np

cdef Py_ssize_t SCAN_IS_FASTER = 64  # than a sort, once one column in so many is touched
cdef int64_t LARGEST_SUM = (<int64_t>1 << 62) - 1  # one more product of entries still fits


cdef struct Term:
    int32_t column, value


cdef int _compare(const void *a, const void *b) noexcept nogil:
    return (<const int32_t *>a)[0] - (<const int32_t *>b)[0]


cdef class _Sum:
    """A row of sums, with a list of the columns that it has touched."""

    cdef int64_t[::1] sums
    cdef int32_t[::1] touched
    cdef uint8_t[::1] is_touched
    cdef Term[::1] terms
    cdef Py_ssize_t count
    cdef int64_t modulus, bound, largest

    def __init__(self, Py_ssize_t width, int64_t modulus):
        self.sums, self.touched = np.zeros(width, np.int64), np.empty(width + 1, np.int32)
        self.is_touched, self.modulus = np.zeros(width, np.uint8), modulus
        self.terms = np.empty(width + 1, [("column", np.int32), ("value", np.int32)])

    cdef bint add(self, int64_t factor, bytes row, int64_t largest) noexcept:
        """Add a multiple of a row whose entries are at most `largest`. False on overflow."""
        cdef const Term *terms = <const Term *>PyBytes_AS_STRING(row)
        cdef Py_ssize_t k, j, count = self.count
        cdef int64_t *sums = &self.sums[0]
        cdef int32_t *touched = &self.touched[0]
        cdef uint8_t *is_touched = &self.is_touched[0]
        if self.bound > LARGEST_SUM:
            if not self.modulus:
                return False
            for k in range(count):
                sums[touched[k]] %= self.modulus
            self.bound = self.modulus
        self.bound += llabs(factor) * largest
        for k in range(PyBytes_GET_SIZE(row) // <Py_ssize_t>sizeof(Term)):
            touched[count] = j = terms[k].column
            count += 1 - is_touched[j]
            is_touched[j] = 1
            sums[j] += factor * terms[k].value
        self.count = count
        return True

    cdef void sort(self) noexcept:
        """List the touched columns in ascending order."""
        cdef Py_ssize_t j, count = 0
        if self.count < self.sums.shape[0] // SCAN_IS_FASTER:
            qsort(&self.touched[0], self.count, sizeof(int32_t), _compare)
            return
        for j in range(self.sums.shape[0]):
            self.touched[count] = j
            count += self.is_touched[j]

    cdef bytes take(self):
        """Clear the row, and return its nonzero terms. `largest` becomes their greatest size."""
        cdef Py_ssize_t k, j, kept = 0
        cdef int64_t value, largest = 0
        for k in range(self.count):
            j = self.touched[k]
            value = self.sums[j] % self.modulus if self.modulus else self.sums[j]
            self.terms[kept] = Term(j, <int32_t>value)
            kept += value != 0
            largest = max(largest, llabs(value))
            self.sums[j] = self.is_touched[j] = 0
        self.count, self.bound, self.largest = 0, 0, largest
        return PyBytes_FromStringAndSize(<char *>&self.terms[0], kept * sizeof(Term))


def complement(const int64_t[::1] starts, const int32_t[::1] columns, const int32_t[::1] values,
               const int64_t[::1] rows, const int64_t[::1] pivots, const int64_t[::1] scales,
               const int64_t[::1] free, int64_t modulus, double most_terms, step):
    """Yield the complement's rows, as bytes that hold pairs of int32: a free column and its entry.

    `rows` has those of the pivots in order, then the others. `pivots` has their columns, `scales`
    has −1/pivot, and `free` the other columns. A modulus of 0 means the integers.

    Raises OverflowError if an entry outgrows 32 bits, and MemoryError if it would hold more than
    `most_terms`, counting those that it has yielded.
    """
    cdef Py_ssize_t width = pivots.shape[0] + free.shape[0], place, e, j, own, held = 0
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef int64_t[::1] uses = np.bincount(columns, minlength=width).astype(np.int64)
    cdef int64_t[::1] largest = np.ones(width, np.int64)
    cdef int64_t factor
    cdef list known = [None] * width
    cdef _Sum total = _Sum(max(1, free.shape[0]), modulus)
    cdef Term unit
    for j in range(free.shape[0]):
        unit = Term(j, 1)
        known[free[j]] = PyBytes_FromStringAndSize(<char *>&unit, sizeof(Term))
    for place in range(rows.shape[0]):
        own = pivots[place] if place < pivots.shape[0] else -1
        for e in range(starts[rows[place]], starts[rows[place] + 1]):
            j = columns[e]
            uses[j] -= 1
            if j == own:
                continue
            factor = values[e] * (scales[place] if own >= 0 else 1)
            if not total.add(factor % modulus if modulus else factor, known[j], largest[j]):
                raise OverflowError
            count_work(&callback, 1 + len(known[j]) // 32)
            if not uses[j]:
                held -= len(known[j]) // <Py_ssize_t>sizeof(Term)
                known[j] = None
        if own < 0:
            total.sort()
        row = total.take()
        if own < 0 or uses[own]:
            held += len(row) // <Py_ssize_t>sizeof(Term)
        if total.largest > INT32_MAX:
            raise OverflowError
        if held > most_terms:
            raise MemoryError
        if own < 0:
            yield row
        elif uses[own]:
            known[own], largest[own] = row, total.largest
