"""Columns of a sparse approximate inverse factor of M = F or M = FᵀF, and their values xᵀ·M·x.

`Relaxation` guesses the columns, and nothing relies on it. `quadratic_forms` is part of a proof.
So is `gram_rows`, which multiplies FᵀF out for a true factorisation.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np

cdef double LARGEST_COEFFICIENT = 2.0**100  # so nothing overflows, and underflow is negligible
cdef double OVER_RELAXATION = 1.4  # measured: the best on meshes, and near the best on expanders
cdef double LEAST_ENERGY = 2.0**-40  # of the diagonal entry; below it, rounding errors steer
cdef enum:
    PRODUCTS_PER_WORK = 4  # most of them hit the cache


cdef struct CompressedLines:
    const int64_t *starts
    const int32_t *places
    const double *values


cdef struct Unknown:
    double gradient  # (M·x)ⱼ
    double hurdle  # a step in xⱼ lowers xᵀ·M·x by gradient²/hurdle for each product that it takes
    int32_t rank
    uint8_t waiting, used


cdef CompressedLines _lines(lines) except *:
    cdef const int64_t[::1] starts = lines.starts
    cdef const int32_t[::1] places = lines.places
    cdef const double[::1] values = lines.values
    return CompressedLines(&starts[0], &places[0], &values[0])


@cython.final
cdef class Relaxation:
    cdef object owners
    cdef CompressedLines columns, rows
    cdef bint squared
    cdef const double[::1] diagonal
    cdef const int64_t[::1] products
    cdef Unknown[::1] unknowns
    cdef double[::1] x
    cdef int32_t[::1] queue
    cdef int64_t head, tail, mask
    cdef double threshold
    cdef int32_t rank
    cdef StepCallback callback
    cdef readonly int64_t work

    def __init__(self, columns, rows, const int32_t[::1] ranks, diagonal, products, step):
        cdef Py_ssize_t j, n = ranks.shape[0]
        self.owners, self.squared = (columns, rows, step), rows is not None
        self.columns, self.rows = _lines(columns), _lines(rows or columns)
        self.diagonal, self.products, self.x = diagonal, products, np.zeros(n)
        self.mask = (1 << int(n).bit_length()) - 1
        self.queue = np.empty(self.mask + 1, np.int32)
        self.unknowns = np.zeros(n, np.dtype("f8,f8,i4,u1,u1", align=True))
        self.callback = StepCallback(<PyObject *>step, 0)
        for j in range(n):
            self.unknowns[j].hurdle = self.diagonal[j] * self.products[j]
            self.unknowns[j].rank = ranks[j]

    def guess(self, const int32_t[::1] pivots, double least_gain, int64_t most_work,
              int64_t[::1] starts, int32_t[::1] places, double[::1] values):
        cdef Py_ssize_t done = 0, at
        with nogil:
            starts[0] = 0
            while done < pivots.shape[0] and starts[done] + self.x.shape[0] <= places.shape[0]:
                starts[done + 1] = starts[done]
                if self.products[pivots[done]] <= most_work:
                    starts[done + 1] += self.relax(
                        pivots[done], least_gain, self.work + most_work, &places[starts[done]]
                    )
                    self.forget(pivots[done])
                for at in range(starts[done], starts[done + 1]):
                    values[at] = self.x[places[at]]
                    self.forget(places[at])
                done += 1
        return done

    cdef Py_ssize_t relax(self, int32_t pivot, double least_gain, int64_t last_work,
                          int32_t *support) except -1 nogil:
        """Lower xᵀ·M·x from x = e_pivot, by steps in the unknowns of lower rank, while it pays."""
        cdef double energy = self.diagonal[pivot], floor = LEAST_ENERGY * energy, change
        cdef Py_ssize_t count = 0
        cdef Unknown *unknown
        cdef int32_t j
        self.rank, self.threshold = self.unknowns[pivot].rank, least_gain * energy
        self.move(pivot, 1)
        while self.head < self.tail:
            j = self.queue[self.head & self.mask]
            self.head += 1
            unknown = &self.unknowns[j]
            if (
                unknown.gradient * unknown.gradient > self.threshold * unknown.hurdle
                and self.work < last_work
                and energy > floor
            ):
                change = -OVER_RELAXATION * unknown.gradient / self.diagonal[j]
                energy += (2 - OVER_RELAXATION) * change * unknown.gradient
                self.threshold = least_gain * energy
                support[count] = j
                count += not unknown.used
                unknown.used, unknown.waiting = True, False
                self.move(j, change)
            else:
                unknown.waiting = False
        return count

    cdef inline int move(self, int32_t j, double change) except -1 nogil:
        cdef int64_t at
        self.x[j] += change
        if self.squared:
            for at in range(self.columns.starts[j], self.columns.starts[j + 1]):
                self.add_to_gradient(self.columns.places[at], change * self.columns.values[at])
        else:
            self.add_to_gradient(j, change)
        self.work += self.products[j]
        return count_work(&self.callback, 1 + self.products[j] // PRODUCTS_PER_WORK)

    cdef inline void add_to_gradient(self, int32_t row, double factor) noexcept nogil:
        """Without a branch, since whether an unknown joins the queue is anyone's guess."""
        cdef Unknown *unknowns = &self.unknowns[0]
        cdef Unknown *unknown
        cdef int32_t *queue = &self.queue[0]
        cdef CompressedLines rows = self.rows
        cdef int64_t at, tail = self.tail, mask = self.mask
        cdef double gradient, threshold = self.threshold
        cdef int32_t rank = self.rank
        cdef uint8_t joins
        for at in range(rows.starts[row], rows.starts[row + 1]):
            unknown = &unknowns[rows.places[at]]
            unknown.gradient = gradient = unknown.gradient + factor * rows.values[at]
            joins = ((gradient * gradient > threshold * unknown.hurdle) & (unknown.rank < rank)
                     & (unknown.waiting ^ 1))
            unknown.waiting |= joins
            queue[tail & mask] = rows.places[at]
            tail += joins
        self.tail = tail

    cdef inline void forget(self, int32_t j) noexcept nogil:
        cdef int64_t at
        self.x[j], self.unknowns[j].used = 0, False
        if self.squared:
            for at in range(self.columns.starts[j], self.columns.starts[j + 1]):
                self.clear_gradient(self.columns.places[at])
        else:
            self.clear_gradient(j)

    cdef inline void clear_gradient(self, int32_t row) noexcept nogil:
        cdef int64_t at
        for at in range(self.rows.starts[row], self.rows.starts[row + 1]):
            self.unknowns[self.rows.places[at]].gradient = 0


def quadratic_forms(columns, bint squared, const int32_t[::1] ranks, const int32_t[::1] pivots,
                    guesses, double[:, ::1] scratch, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef CompressedLines f = _lines(columns), x = _lines(guesses)
    results = np.zeros((3, pivots.shape[0]))
    cdef double[::1] forms = results[0], sizes = results[1], terms = results[2]
    cdef double[:, ::1] y = scratch  # F·x and |F|·|x|; zero between columns
    cdef Py_ssize_t k, at, entry
    cdef int32_t j, i
    cdef double coefficient
    with nogil:
        for k in range(pivots.shape[0]):
            for at in range(x.starts[k] - 1, x.starts[k + 1]):
                coefficient = _coefficient(x, k, at, pivots[k], &ranks[0], &j)
                for entry in range(f.starts[j], f.starts[j + 1]):
                    y[f.places[entry], 0] += f.values[entry] * coefficient
                    y[f.places[entry], 1] += fabs(f.values[entry] * coefficient)
                terms[k] += 1 + f.starts[j + 1] - f.starts[j]
            if not squared:
                for at in range(x.starts[k] - 1, x.starts[k + 1]):
                    coefficient = _coefficient(x, k, at, pivots[k], &ranks[0], &j)
                    forms[k] += coefficient * y[j, 0]
                    sizes[k] += fabs(coefficient) * y[j, 1]
            for at in range(x.starts[k] - 1, x.starts[k + 1]):
                _coefficient(x, k, at, pivots[k], &ranks[0], &j)
                for entry in range(f.starts[j], f.starts[j + 1]):
                    i = f.places[entry]
                    if squared:  # a second visit to the row adds 0
                        forms[k] += y[i, 0] * y[i, 0]
                        sizes[k] += y[i, 1] * y[i, 1]
                    y[i, 0] = y[i, 1] = 0
            count_work(&callback, <int64_t>terms[k] // 2)
    return tuple(results)


def gram_rows(columns, rows, int64_t room, step):
    """Row j of FᵀF is the sum of F's rows, each times its entry in column j."""
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef CompressedLines down = _lines(columns), across = _lines(rows)
    cdef Py_ssize_t n = len(columns.starts) - 1, j, i, k
    arrays = np.zeros(n + 1, np.int64), np.empty(room, np.int32), np.zeros(room)
    cdef int64_t[::1] starts = arrays[0], newest = np.full(n, -1, np.int64)  # in each column
    cdef int32_t[::1] places = arrays[1]
    cdef double[::1] values = arrays[2]
    cdef int64_t at, entry, count = 0
    with nogil:
        for j in range(n):
            for at in range(down.starts[j], down.starts[j + 1]):
                i = down.places[at]
                for entry in range(across.starts[i], across.starts[i + 1]):
                    k = across.places[entry]
                    if newest[k] < starts[j]:
                        if count == room:
                            with gil:
                                return None
                        newest[k], places[count] = count, k
                        count += 1
                    values[newest[k]] += down.values[at] * across.values[entry]
                count_work(&callback, across.starts[i + 1] - across.starts[i])
            starts[j + 1] = count
    return arrays[0], arrays[1][:count], arrays[2][:count]


cdef inline double _coefficient(CompressedLines x, Py_ssize_t k, Py_ssize_t at, int32_t pivot,
                                const int32_t *ranks, int32_t *place) noexcept nogil:
    """The 1 on the diagonal, which stands before the guesses; then each guess that is allowed."""
    if at < x.starts[k]:
        place[0] = pivot
        return 1
    place[0] = x.places[at]
    if ranks[place[0]] < ranks[pivot] and fabs(x.values[at]) <= LARGEST_COEFFICIENT:
        return x.values[at]
    return 0
