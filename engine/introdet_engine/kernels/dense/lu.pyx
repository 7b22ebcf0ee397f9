"""Recursive LU over dgemm: rank-revealing modulo a prime power, or with partial pivoting in floats.

Residues are balanced, so at most h = m/2 + 2 in size. A residue plus `terms` products is
below terms·h² + m ≤ 2⁵³ − m, so it is exact in any order of summation and may be reduced late.
"""

import numpy as np

from introdet_engine.scaling import shrunk

from libc.stdint cimport int64_t
from libc.string cimport memset

from introdet_engine.kernels.dense.blas cimport Dgemm, product_team, routine
from introdet_engine.kernels.dense.team cimport Team, TeamState


cdef extern from "dense/lu.h" nogil:
    enum: PANEL_WIDTH, TRIANGLE_SIZE, SMALL_SIZE

    ctypedef struct Elimination:
        double *a
        Py_ssize_t rows, columns
        double modulus, prime, determinant
        int64_t *row_order
        int64_t *column_order

    void swap_columns(Elimination *e, Py_ssize_t j, Py_ssize_t k)
    int reduce_block(double *a, Py_ssize_t stride, Py_ssize_t rows, Py_ssize_t columns, double m)
    Py_ssize_t factor_panel(Elimination *e, Py_ssize_t first, Py_ssize_t width)
    int solve_triangle(const double *l, double *b, Py_ssize_t stride, Py_ssize_t size,
                       Py_ssize_t columns, double m)
    double factor_small(Elimination *e)

cdef extern from "dense/float_lu.h" nogil:
    ctypedef struct Exchange:
        double *columns
        Py_ssize_t n, width
        const int64_t *partners
        Py_ssize_t first, count

    int factor_float_panel(double *a, Py_ssize_t n, Py_ssize_t first, Py_ssize_t width,
                           int64_t *partners)
    void exchange_rows(TeamState *team, Exchange *exchange)


_STEP_WORK = 6 * 10**8  # the most multiplications in one product, between two calls of `step`
cdef double _STEPS_FOR_THAT_WORK = 12  # among small products, so that a needless LU soon stops
_FEWEST_STEP_COLUMNS = 256  # BLAS is slower on a narrower strip
_FLOAT_TERMS = 512  # the depth of one product in floats: enough for full speed
cdef double _EXCHANGE_WORK = 64  # an exchange of two entries takes as long as so many products


def exact_terms(modulus):
    terms = (2**53 - 2 * modulus) // (modulus // 2 + 2) ** 2
    if terms < 2:
        raise ValueError("the modulus is too large for exact float arithmetic")
    return min(terms, 2**30)


cdef class _Factorization:
    cdef Elimination e
    cdef Dgemm dgemm
    cdef Py_ssize_t terms, step_columns
    cdef double work, reported, step_work
    cdef object step

    def __init__(self, terms, step):
        self.dgemm, self.terms, self.step = <Dgemm>routine("dgemm"), terms, step
        self.step_work, self.step_columns = shrunk(_STEP_WORK, 3), shrunk(_FEWEST_STEP_COLUMNS)

    cdef Py_ssize_t factor(self, Py_ssize_t first, Py_ssize_t width) except -1 nogil:
        """Bring the pivot columns of this range to its front, and leave the others updated."""
        if width <= min(<Py_ssize_t>PANEL_WIDTH, self.terms):
            return factor_panel(&self.e, first, width)
        cdef Py_ssize_t left = _half(width), right = width - left, i
        cdef Py_ssize_t rank = self.factor(first, left), failed = left - rank
        self.apply(first, rank, first + left, right)
        for i in range(min(failed, right)):
            swap_columns(&self.e, first + rank + i, first + width - 1 - i)
        cdef Py_ssize_t more = self.factor(first + rank, right)
        self.apply(first + rank, more, first + width - failed, failed)
        return rank + more

    cdef int apply(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t column,
                   Py_ssize_t width) except -1 nogil:
        """Apply `count` pivots from `first` to `width` columns from `column`."""
        if count and width:
            self.solve(first, count, column, width)
            self.subtract(first + count, self.e.rows - first - count, first, count, column, width)
        return 0

    cdef int solve(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t column,
                   Py_ssize_t width) except -1 nogil:
        if count <= min(<Py_ssize_t>TRIANGLE_SIZE, self.terms):
            return solve_triangle(self.at(first, first), self.at(first, column), self.e.rows,
                                  count, width, self.e.modulus)
        cdef Py_ssize_t top = _half(count)
        self.solve(first, top, column, width)
        self.subtract(first + top, count - top, first, top, column, width)
        return self.solve(first + top, count - top, column, width)

    cdef int subtract(self, Py_ssize_t row, Py_ssize_t height, Py_ssize_t inner, Py_ssize_t depth,
                      Py_ssize_t column, Py_ssize_t width) except -1 nogil:
        """A[rows, columns] −= A[rows, inners]·A[inners, columns]."""
        if not height:
            return 0
        cdef Py_ssize_t pieces = (depth - 1) // self.terms + 1, piece = (depth - 1) // pieces + 1
        cdef Py_ssize_t strip = max(self.step_columns,
                                    <Py_ssize_t>(self.step_work / (<double>height * piece)))
        cdef Py_ssize_t across = 0, done
        cdef int m = height, n, k, stride = self.e.rows
        cdef double minus = -1, plus = 1
        while across < width:
            n, done = min(strip, width - across), 0
            while done < depth:
                k = min(piece, depth - done)
                self.dgemm("N", "N", &m, &n, &k, &minus, self.at(row, inner + done), &stride,
                           self.at(inner + done, column + across), &stride, &plus,
                           self.at(row, column + across), &stride)
                if self.e.modulus:
                    reduce_block(self.at(row, column + across), stride, m, n, self.e.modulus)
                self.count(<double>m * n * k)
                done += k
            across += n
        return 0

    cdef int count(self, double work) except -1 nogil:
        self.work += work
        if self.work - self.reported >= self.step_work / _STEPS_FOR_THAT_WORK:
            self.report()
        return 0

    cdef int report(self) except -1 with gil:
        self.reported = self.work
        self.step(min(1.0, 3 * self.work / self.e.rows / self.e.columns / self.e.columns))
        return 0

    cdef inline double *at(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        return self.e.a + column * self.e.rows + row


cdef class _FloatFactorization(_Factorization):
    """The same recursion with no modulus. Nearly every pivot needs rows exchanged, so a range of
    columns gets the exchanges of another range all at once."""

    cdef int64_t[::1] partners
    cdef Team team

    cdef Py_ssize_t factor(self, Py_ssize_t first, Py_ssize_t width) except -1 nogil:
        """Return the width, or 0 if the matrix is singular."""
        if width <= PANEL_WIDTH:
            return width * factor_float_panel(self.e.a, self.e.rows, first, width,
                                              &self.partners[0])
        cdef Py_ssize_t left = _half(width), right = width - left
        if not self.factor(first, left):
            return 0
        self.exchange(first, left, first + left, right)
        self.apply(first, left, first + left, right)
        if not self.factor(first + left, right):
            return 0
        self.exchange(first + left, right, first, left)
        return width

    cdef int exchange(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t column,
                      Py_ssize_t width) except -1 nogil:
        """Exchange the rows of `count` pivots from `first` in `width` columns from `column`."""
        cdef Py_ssize_t strip = <Py_ssize_t>(self.step_work / (_EXCHANGE_WORK * count)) + 1
        cdef Exchange rows = Exchange(NULL, self.e.rows, 0, &self.partners[0], first, count)
        while width:
            rows.columns, rows.width = self.at(0, column), min(strip, width)
            exchange_rows(&self.team.state, &rows)
            column, width = column + rows.width, width - rows.width
            if width:
                self.report()
        return 0


cdef inline Py_ssize_t _half(Py_ssize_t size) noexcept nogil:
    """About half, in whole vectors where there is room."""
    return (size + 15) // 16 * 8 if size > 8 else size // 2


def eliminate(double[:, ::1] columns, modulus, prime, step):
    cdef Py_ssize_t width = columns.shape[0], height = columns.shape[1], rank
    if not 0 < width <= height:
        raise ValueError("need at least one column, and no more columns than rows")
    row_order, column_order = np.arange(height, dtype=np.int64), np.arange(width, dtype=np.int64)
    cdef int64_t[::1] row_view = row_order, column_view = column_order
    cdef _Factorization lu = _Factorization(exact_terms(modulus), step)
    lu.e = Elimination(&columns[0, 0], height, width, modulus, prime, 1, &row_view[0],
                       &column_view[0])
    with nogil:
        rank = lu.factor(0, width)
    determinant = int(lu.e.determinant) % modulus if rank == width else 0
    return rank, determinant, row_order, column_order


def determinant(double[:, ::1] square, prime, step):
    cdef Py_ssize_t n = square.shape[0]
    if n != square.shape[1]:
        raise ValueError("need a square")
    if not 0 < n <= min(<Py_ssize_t>SMALL_SIZE, exact_terms(prime)):
        return eliminate(square, prime, prime, step)[1]
    cdef int64_t[SMALL_SIZE] order  # written, and never read
    memset(order, 0, sizeof(order))
    cdef Elimination e = Elimination(&square[0, 0], n, n, prime, prime, 1, &order[0], &order[0])
    return int(factor_small(&e)) % prime


def factor_floats(double[:, ::1] columns, step):
    cdef Py_ssize_t n = columns.shape[0], rank, j
    if not 0 < n == columns.shape[1]:
        raise ValueError("need a square")
    cdef _FloatFactorization lu = _FloatFactorization(_FLOAT_TERMS, step)
    lu.e = Elimination(&columns[0, 0], n, n, 0, 0, 1, NULL, NULL)
    # The products between the exchanges keep the assistants coming.
    lu.partners, lu.team = np.empty(n, np.int64), product_team(0)
    with nogil:
        rank = lu.factor(0, n)
    if not rank:
        return None
    order = np.arange(n, dtype=np.int64)
    cdef int64_t[::1] rows = order
    for j in range(n):
        rows[j], rows[lu.partners[j]] = rows[lu.partners[j]], rows[j]
    return order
