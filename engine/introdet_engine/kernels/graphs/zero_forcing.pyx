"""Pivots of ±1 that need no fill: each lies in a row whose other columns are all settled."""

from cpython.ref cimport PyObject
from libc.math cimport exp2, log2
from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np

cdef enum:
    QUEUES = 64  # rows with more open columns than this share the last


def forcing_order(const int64_t[::1] starts, const int32_t[::1] columns, const double[::1] sizes,
                  const int64_t[::1] column_starts, const int64_t[::1] by_column,
                  const int32_t[::1] row_of, step):
    cdef Py_ssize_t n = starts.shape[0] - 1, room = n + columns.shape[0], used = 0, count = 0
    cdef Py_ssize_t i, j, k, e, row, pivot, queue = 1
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    pivots, bits = np.empty(n, np.int64), np.full(column_starts.shape[0] - 1, -1.0)
    cdef int64_t[::1] found = pivots
    cdef double[::1] column_bits = bits  # negative while the column is open
    cdef int32_t[::1] opened = np.diff(starts).astype(np.int32), units = np.zeros(n, np.int32)
    # A row joins a queue whenever its count of open columns falls. First in, first out keeps the
    # chains of substitutions short, and so the numbers small.
    cdef int64_t[::1] first = np.full(QUEUES, -1, np.int64), last = np.full(QUEUES, -1, np.int64)
    cdef int64_t[::1] following = np.empty(room, np.int64)
    cdef int32_t[::1] queued = np.empty(room, np.int32)
    cdef double top, total

    for i in range(n):
        for e in range(starts[i], starts[i + 1]):
            units[i] += sizes[e] == 1
        if units[i]:
            _join(min(opened[i], QUEUES - 1), i, used, &first[0], &last[0], &following[0], &queued[0])
            used += 1
    while queue < QUEUES:
        if first[queue] < 0:
            queue += 1
            continue
        i = queued[first[queue]]
        first[queue] = following[first[queue]]
        if not units[i]:
            continue
        pivot, top, total = -1, 0, 0
        for e in range(starts[i], starts[i + 1]):
            j = columns[e]
            top = max(top, column_bits[j])
            if column_bits[j] < 0 and sizes[e] == 1 and (
                pivot < 0 or _height(column_starts, j) < _height(column_starts, columns[pivot])
            ):
                pivot = e
        found[count] = pivot
        count += 1
        for e in range(starts[i], starts[i + 1]):
            total += (e != pivot) * sizes[e] * exp2(max(0, column_bits[columns[e]]) - top)
        for e in range(starts[i], starts[i + 1]):
            j = columns[e]
            if column_bits[j] >= 0:
                continue
            column_bits[j] = max(0, top + log2(total)) if e == pivot and total else 0
            for k in range(column_starts[j], column_starts[j + 1]):
                row = row_of[by_column[k]]
                opened[row] -= 1
                units[row] -= sizes[by_column[k]] == 1
                if units[row] and opened[row] < QUEUES - 1:
                    _join(opened[row], row, used, &first[0], &last[0], &following[0], &queued[0])
                    used += 1
                    queue = min(queue, opened[row])
            count_work(&callback, 20 * _height(column_starts, j))
    return pivots[:count], bits.max(initial=0)


cdef inline int64_t _height(const int64_t[::1] column_starts, Py_ssize_t j) noexcept:
    return column_starts[j + 1] - column_starts[j]


cdef inline void _join(Py_ssize_t queue, int32_t row, int64_t place, int64_t *first, int64_t *last,
                       int64_t *following, int32_t *queued) noexcept:
    queued[place], following[place] = row, -1
    if first[queue] < 0:
        first[queue] = place
    else:
        following[last[queue]] = place
    last[queue] = place
