"""Sparse products and sweeps on eight vectors side by side."""

from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memset

from introdet_engine.kernels.dense.team cimport Team, TeamState

import numpy as np


cdef extern from "sparse/passes.h" nogil:
    enum: LANES, MOST_SHARES, C_FEWEST_SHARED_ROWS "FEWEST_SHARED_ROWS"
    ctypedef struct Lanes:
        pass
    ctypedef struct Rows:
        Py_ssize_t count
        const int64_t *starts
        const int32_t *columns
        const double *values
    ctypedef struct Pass:
        Py_ssize_t count
        Rows a
        const Lanes *x
        const Lanes *y
        Lanes *out
        Lanes *second_out
        const double *weights
        const double *factors
        double *block
        Py_ssize_t width, down, across
        const int32_t *places
        Lanes *sums
    void multiply_pass "multiply"(Pass *work, TeamState *team) noexcept
    void dots_pass "weighted_dots"(Pass *work, TeamState *team) noexcept
    void add_pass "add_multiples"(Pass *work, TeamState *team) noexcept
    void advance_pass "advance"(Pass *work, TeamState *team) noexcept
    void load_pass "load_block"(Pass *work, TeamState *team) noexcept
    void store_pass "store_block"(Pass *work, TeamState *team) noexcept
    int multiply_residues(Rows a, bint by_lane, const double *primes, int64_t terms,
                          const Lanes *x, Lanes *out)
    int relax_rows(Rows a, const int32_t *targets, const Lanes *b, Lanes *x)
    ctypedef struct Projection:
        Py_ssize_t count, shares, groups
        const int8_t *weights
        const Lanes *x
        Lanes *sums
    void project_lanes(Projection *work, TeamState *team)


FEWEST_SHARED_ROWS = C_FEWEST_SHARED_ROWS

ctypedef void (*Runner)(Pass *work, TeamState *team) noexcept nogil


cdef class Operator:
    cdef Rows rows
    cdef Py_ssize_t width, entries
    cdef bint by_lane
    cdef tuple arrays  # These keep the pointers in `rows` alive.

    def __init__(self, const int64_t[::1] starts, const int32_t[::1] columns, values, width):
        """Take a value for each entry, or, for `multiply_modulo` alone, a row of lanes."""
        cdef const double[::1] flat = values.reshape(-1)
        self.entries, self.width, self.by_lane = columns.shape[0], width, values.ndim == 2
        if flat.shape[0] != self.entries * (LANES if self.by_lane else 1):
            raise ValueError("need one value for each entry, or one for each entry and lane")
        self.rows = Rows(starts.shape[0] - 1, &starts[0], NULL, NULL)
        if self.entries:
            self.rows.columns, self.rows.values = &columns[0], &flat[0]
        self.arrays = starts, columns, flat

    def multiply(self, const double[:, ::1] x, double[:, ::1] out, Team team,
                 const double[::1] weights=None):
        """Set out = A·x, and return Σ weights·x·out.

        It is exact on integers while each row's Σ|a|·|x| is at most 2⁵³.
        """
        cdef Pass work = _pass(self.rows.count)
        work.a, work.x, work.out = self.rows, _lanes(x, self.width), _lanes(out, work.count)
        if weights is not None:
            if not weights.shape[0] == work.count == self.width:
                raise ValueError("need a square matrix, and a weight for each row")
            work.weights = &weights[0]
        return _run(multiply_pass, &work, team)

    def multiply_modulo(self, const double[::1] primes, int64_t exact_terms,
                        const double[:, ::1] x, double[:, ::1] out):
        """Set out = A·x in balanced residues, reducing after every `exact_terms` products."""
        if primes.shape[0] != LANES or exact_terms < 1:
            raise ValueError("need a prime for each lane, and room for a product")
        with nogil:
            multiply_residues(self.rows, self.by_lane, &primes[0], exact_terms,
                              _lanes(x, self.width), _lanes(out, self.rows.count))

    def relax(self, const int32_t[::1] targets, const double[:, ::1] b, double[:, ::1] x):
        """A Gauss–Seidel sweep: each row's residual is added to x[target], unless that is −1."""
        if targets.shape[0] != self.rows.count:
            raise ValueError("need a target for each row")
        with nogil:
            relax_rows(self.rows, &targets[0], _lanes(b, self.rows.count), _lanes(x, self.width))


def dots(const double[::1] weights, const double[:, ::1] x, const double[:, ::1] y, Team team):
    """Σ weights·x·y in each lane."""
    cdef Pass work = _pass(weights.shape[0])
    work.weights, work.x, work.y = &weights[0], _lanes(x, work.count), _lanes(y, work.count)
    return _run(dots_pass, &work, team)


def add_multiple(const double[:, ::1] x, const double[::1] factors, const double[:, ::1] y,
                 double[:, ::1] out, Team team):
    """out = x + factors·y, with a factor for each lane. `out` may be x or y."""
    cdef Pass work = _pass(x.shape[0])
    work.x, work.y, work.out = _lanes(x, work.count), _lanes(y, work.count), _lanes(out, work.count)
    work.factors = _factors(factors)
    _run(add_pass, &work, team)


def advance(double[:, ::1] x, double[:, ::1] residual, const double[::1] lengths,
            const double[:, ::1] direction, const double[:, ::1] image, const double[::1] weights,
            Team team):
    """x += lengths·direction, then residual −= lengths·image. Returns Σ weights·residual²."""
    cdef Pass work = _pass(weights.shape[0])
    work.out, work.second_out = _lanes(x, work.count), _lanes(residual, work.count)
    work.x, work.y = _lanes(direction, work.count), _lanes(image, work.count)
    work.weights, work.factors = &weights[0], _factors(lengths)
    return _run(advance_pass, &work, team)


def load_lanes(const double[:, :] block, double[:, ::1] lanes, Team team,
               const int32_t[::1] places=None):
    """lanes[places[i], l] = block[l, i], and 0 in spare lanes. `places` is a permutation."""
    cdef Pass work = _transposition(block, places)
    work.out = _lanes(lanes, work.count)
    _run(load_pass, &work, team)


def store_lanes(const double[:, ::1] lanes, double[:, :] block, Team team,
                const int32_t[::1] places=None):
    """block[l, i] = lanes[places[i], l]."""
    cdef Pass work = _transposition(block, places)
    work.x = _lanes(lanes, work.count)
    _run(store_pass, &work, team)


def project(const int8_t[:, :, ::1] weights, const double[:, ::1] x, Team team):
    """Σᵢ weights[g, i, j]·x[i], in row g·LANES + j. Exact on integers while Σ|w·x| ≤ 2⁵³."""
    cdef Py_ssize_t groups = weights.shape[0], count = weights.shape[1]
    cdef Py_ssize_t shares = 1 if count < C_FEWEST_SHARED_ROWS else MOST_SHARES
    if weights.shape[2] != LANES:
        raise ValueError(f"need weights in groups of {LANES}")
    result = np.zeros((shares, groups * LANES, LANES))
    cdef double[:, :, ::1] sums = result
    cdef Projection work = Projection(count, shares, groups, &weights[0, 0, 0], _lanes(x, count),
                                      <Lanes *>&sums[0, 0, 0])
    with nogil:
        project_lanes(&work, &team.state)
    return result.sum(axis=0)


cdef Lanes *_lanes(const double[:, ::1] array, Py_ssize_t rows) except? NULL nogil:
    if array.shape[0] != rows or array.shape[1] != LANES:
        with gil:
            raise ValueError(f"need {rows} rows of {LANES} lanes")
    return <Lanes *>&array[0, 0]


cdef const double *_factors(const double[::1] factors) except NULL:
    if factors.shape[0] != LANES:
        raise ValueError("need a factor for each lane")
    return &factors[0]


cdef Pass _pass(Py_ssize_t count) noexcept:
    cdef Pass work
    memset(&work, 0, sizeof(work))
    work.count = count
    return work


cdef Pass _transposition(const double[:, :] block, const int32_t[::1] places) except *:
    cdef Pass work = _pass(block.shape[1])
    if block.shape[0] > LANES or (places is not None and places.shape[0] != work.count):
        raise ValueError(f"need at most {LANES} vectors, and a place for each of their entries")
    work.block, work.width = <double *>&block[0, 0], block.shape[0]
    work.down = block.strides[0] // <Py_ssize_t>sizeof(double)
    work.across = block.strides[1] // <Py_ssize_t>sizeof(double)
    if places is not None:
        work.places = &places[0]
    return work


cdef _run(Runner runner, Pass *work, Team team):
    """Returns the pass's sum in each lane."""
    result = np.empty((MOST_SHARES, LANES))
    cdef double[:, ::1] sums = result
    work.sums = <Lanes *>&sums[0, 0]
    with nogil:
        runner(work, &team.state)
    return result[0]
