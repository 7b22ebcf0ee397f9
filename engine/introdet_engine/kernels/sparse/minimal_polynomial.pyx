"""The preconditioner and the minimal polynomial of Wiedemann's method."""

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t

from introdet_engine.kernels.step_callback cimport StepCallback

import numpy as np


cdef extern from "sparse/minimal_polynomial.h" nogil:
    enum: LANES
    ctypedef struct Lanes:
        pass
    int precondition_lanes(Py_ssize_t n, const double *bands, bint symmetric, const double *primes,
                           const Lanes *y, Lanes *x, Lanes *dots)
    Py_ssize_t shortest_recurrence(const double *reversed, Py_ssize_t count, double p, double *work,
                                   double *constant, StepCallback *callback) except -1


def precondition(const double[:, ::1] bands, bint symmetric, const double[::1] primes,
                 const double[:, ::1] y, double[:, ::1] x, double[:, ::1] dots):
    if not (bands.shape[0] == x.shape[0] == y.shape[0] and bands.shape[1] == 3
            and x.shape[1] == y.shape[1] == dots.shape[1] == primes.shape[0] == LANES
            and dots.shape[0] == 2):
        raise ValueError("the arrays do not suit each other")
    with nogil:
        precondition_lanes(bands.shape[0], &bands[0, 0], symmetric, &primes[0],
                           <const Lanes *>&y[0, 0], <Lanes *>&x[0, 0], <Lanes *>&dots[0, 0])


def minimal_polynomial_ends(sequence, double prime, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef const double[::1] backwards = np.ascontiguousarray(sequence[::-1])
    cdef Py_ssize_t count = backwards.shape[0], degree
    cdef double[::1] work = np.zeros(3 * (count + 1))
    cdef double constant
    with nogil:
        degree = shortest_recurrence(&backwards[0], count, prime, &work[0], &constant, &callback)
    return degree, int(constant)
