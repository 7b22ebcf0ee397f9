"""A float L·D·U factorisation on a pattern known in advance."""

from cpython.ref cimport PyObject
from libc.math cimport copysign, fabs
from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np


def filled_columns(fronts, const int64_t[::1] starts, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef const int32_t[::1] parents = fronts.parents, in_parent = fronts.in_parent
    cdef const int64_t[::1] first_pivots = fronts.first_pivots, border_starts = fronts.border_starts
    result = np.empty(starts[starts.shape[0] - 1], np.int32)
    cdef int32_t[::1] columns = result, borders = np.empty(in_parent.shape[0], np.int32)
    cdef int64_t front, parent, at, past, k, end
    with nogil:
        for front in range(parents.shape[0] - 1, -1, -1):
            parent, end = parents[front], first_pivots[front + 1]
            for at in range(border_starts[front], border_starts[front + 1]):
                past = first_pivots[parent] + in_parent[at] - first_pivots[parent + 1]
                borders[at] = (first_pivots[parent + 1] + past if past < 0
                               else borders[border_starts[parent] + past])
            for k in range(first_pivots[front], end):
                for at in range(end - k):
                    columns[starts[k] + at] = k + at
                for at in range(border_starts[front + 1] - border_starts[front]):
                    columns[starts[k] + end - k + at] = borders[border_starts[front] + at]
                count_work(&callback, starts[k + 1] - starts[k])
    return result


def factorise(const int64_t[::1] starts, const int32_t[::1] columns, double[::1] lower,
              double[::1] upper, const double[::1] least_pivots, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef int32_t n = least_pivots.shape[0], k, j, following
    cdef bint symmetric = &lower[0] == &upper[0]
    # Each finished line waits, at its cursor, in the list of the next line that it touches.
    cdef int32_t[::1] head = np.full(n, -1, np.int32), link = np.empty(n, np.int32)
    cdef int64_t[::1] cursor = np.array(starts)
    cdef double[::1] row = np.zeros(n), column = np.zeros(n)
    cdef double pivot
    cdef int64_t at, end
    with nogil:
        for k in range(n):
            j = head[k]
            while j >= 0:
                at, end, pivot, following = cursor[j], starts[j + 1], upper[starts[j]], link[j]
                _gather(&row[0], lower[at] * pivot, &columns[at], &upper[at], end - at)
                if not symmetric:
                    _gather(&column[0], upper[at] * pivot, &columns[at], &lower[at], end - at)
                count_work(&callback, 1 + (end - at) // 8)
                _advance(j, &cursor[0], end, &columns[0], &head[0], &link[0])
                j = following
            pivot = upper[starts[k]] - row[k]
            if fabs(pivot) < least_pivots[k]:
                pivot = copysign(least_pivots[k], pivot)
            upper[starts[k]] = pivot
            for at in range(starts[k] + 1, starts[k + 1]):
                j = columns[at]
                upper[at] = (upper[at] - row[j]) / pivot
                if not symmetric:
                    lower[at] = (lower[at] - column[j]) / pivot
                row[j] = column[j] = 0
            _advance(k, &cursor[0], starts[k + 1], &columns[0], &head[0], &link[0])


cdef inline void _gather(double *sums, double factor, const int32_t *places, const double *values,
                         int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        sums[places[i]] += factor * values[i]


cdef inline void _advance(int32_t line, int64_t *cursor, int64_t end, const int32_t *columns,
                          int32_t *head, int32_t *link) noexcept nogil:
    cursor[line] += 1
    if cursor[line] < end:
        link[line] = head[columns[cursor[line]]]
        head[columns[cursor[line]]] = line
