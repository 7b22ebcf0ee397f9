"""Sparse products and sweeps on eight vectors side by side."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef extern from "sparse/products.h" nogil:
    enum: LANES
    ctypedef struct Lanes:
        pass
    ctypedef struct Rows:
        Py_ssize_t count
        const int64_t *starts
        const int32_t *columns
        const double *values
    int multiply_rows(Rows a, const Lanes *x, Lanes *out)
    int multiply_residues(Rows a, bint by_lane, const double *primes, int64_t terms,
                          const Lanes *x, Lanes *out)
    int relax_rows(Rows a, const int32_t *targets, const Lanes *b, Lanes *x)
    int substitute_rows(Rows upper, const double *lower, Lanes *x)
    int weighted_dots(Py_ssize_t n, const double *weights, const Lanes *x, const Lanes *y,
                      double *out)
    int add_multiples(Py_ssize_t n, const Lanes *x, const double *factors, const Lanes *y,
                      Lanes *out)
    int round_lanes(Py_ssize_t n, Lanes *x, double bits)


cdef class Operator:
    cdef Rows rows
    cdef Py_ssize_t width, entries
    cdef bint by_lane
    cdef tuple arrays  # These keep the pointers in `rows` alive.

    def __init__(self, const int64_t[::1] starts, const int32_t[::1] columns, values, width):
        cdef const double[::1] flat = values.reshape(-1)
        self.entries, self.width, self.by_lane = columns.shape[0], width, values.ndim == 2
        if flat.shape[0] != self.entries * (LANES if self.by_lane else 1):
            raise ValueError("need one value for each entry, or one for each entry and lane")
        self.rows = Rows(starts.shape[0] - 1, &starts[0], &columns[0], &flat[0])
        self.arrays = starts, columns, flat

    def multiply(self, const double[:, ::1] x, double[:, ::1] out):
        with nogil:
            multiply_rows(self.rows, _lanes(x, self.width), _lanes(out, self.rows.count))

    def multiply_modulo(self, const double[::1] primes, int64_t exact_terms,
                        const double[:, ::1] x, double[:, ::1] out):
        if primes.shape[0] != LANES or exact_terms < 1:
            raise ValueError("need a prime for each lane, and room for a product")
        with nogil:
            multiply_residues(self.rows, self.by_lane, &primes[0], exact_terms,
                              _lanes(x, self.width), _lanes(out, self.rows.count))

    def relax(self, const int32_t[::1] targets, const double[:, ::1] b, double[:, ::1] x):
        if targets.shape[0] != self.rows.count:
            raise ValueError("need a target for each row")
        with nogil:
            relax_rows(self.rows, &targets[0], _lanes(b, self.rows.count), _lanes(x, self.width))

    def substitute(self, const double[::1] lower, double[:, ::1] x):
        if lower.shape[0] != self.entries:
            raise ValueError("the two factors must share one pattern")
        with nogil:
            substitute_rows(self.rows, &lower[0], _lanes(x, self.width))


def dots(const double[::1] weights, const double[:, ::1] x, const double[:, ::1] y):
    result = np.empty(LANES)
    cdef double[::1] out = result
    cdef Py_ssize_t n = weights.shape[0]
    with nogil:
        weighted_dots(n, &weights[0], _lanes(x, n), _lanes(y, n), &out[0])
    return result


def add_multiple(const double[:, ::1] x, const double[::1] factors, const double[:, ::1] y,
                 double[:, ::1] out):
    cdef Py_ssize_t n = x.shape[0]
    if factors.shape[0] != LANES:
        raise ValueError("need a factor for each lane")
    with nogil:
        add_multiples(n, _lanes(x, n), &factors[0], _lanes(y, n), _lanes(out, n))


def round_to_bits(double[:, ::1] x, double bits):
    with nogil:
        round_lanes(x.shape[0], _lanes(x, x.shape[0]), bits)


cdef Lanes *_lanes(const double[:, ::1] array, Py_ssize_t rows) except? NULL nogil:
    if array.shape[0] != rows or array.shape[1] != LANES:
        with gil:
            raise ValueError(f"need {rows} rows of {LANES} lanes")
    return <Lanes *>&array[0, 0]
