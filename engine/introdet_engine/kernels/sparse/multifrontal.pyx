"""Multifrontal elimination modulo several primes at once."""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.step_callback cimport StepCallback

import numpy as np


cdef extern from "sparse/multifrontal.h" nogil:
    enum: LANES, PANEL, PANEL_STRIDE, TILE, CROWDED
    ctypedef struct Lanes:
        pass
    ctypedef struct Tree:
        Py_ssize_t count
        bint symmetric
        const int32_t *parents
        const int32_t *in_parent
        const int32_t *entry_rows
        const int32_t *entry_columns
        const int64_t *first_pivots
        const int64_t *border_starts
        const int64_t *entry_starts
    ctypedef struct Workspace:
        Lanes *cells
        Lanes *stack
        Lanes *lower
        Lanes *upper
        int32_t *waiting
        int32_t *delays
        int32_t *places
        int depth
        int most_delays
        StepCallback callback
    int eliminate_tree(const Tree *tree, Workspace *workspace, const Lanes *values,
                       const double *primes, double *determinants) except -1


def workspace_cells(fronts, most_delays):
    size = fronts.widest + most_delays
    return 2 * (size + TILE) * PANEL_STRIDE + size * size + fronts.stack_cells(most_delays)


def eliminate(fronts, int most_delays, const double[:, ::1] values, const double[::1] primes,
              int exact_terms, double[:, ::1] scratch, step):
    if (values.shape[0] != len(fronts.entry_rows) or exact_terms < 1
            or scratch.shape[0] < workspace_cells(fronts, most_delays)
            or not values.shape[1] == primes.shape[0] == scratch.shape[1] == LANES):
        raise ValueError("the arrays do not suit these fronts")
    cdef Tree tree = Tree(
        len(fronts.parents), fronts.symmetric, _narrow(fronts.parents), _narrow(fronts.in_parent),
        _narrow(fronts.entry_rows), _narrow(fronts.entry_columns), _wide(fronts.first_pivots),
        _wide(fronts.border_starts), _wide(fronts.entry_starts))
    cdef Py_ssize_t size = fronts.widest + most_delays, panel = (size + TILE) * PANEL_STRIDE
    cdef int32_t[::1] indices = np.empty(2 * tree.count + size + 1, np.int32)
    cdef Workspace workspace = Workspace(
        cells=<Lanes *>&scratch[2 * panel, 0], stack=<Lanes *>&scratch[2 * panel + size * size, 0],
        lower=<Lanes *>&scratch[0, 0], upper=<Lanes *>&scratch[panel, 0], waiting=&indices[0],
        delays=&indices[tree.count], places=&indices[2 * tree.count],
        depth=min(exact_terms, <int>PANEL), most_delays=most_delays,
        callback=StepCallback(<PyObject *>step, 0))
    cdef double[::1] determinants = np.empty(LANES)
    cdef int status
    with nogil:
        status = eliminate_tree(&tree, &workspace, <const Lanes *>&values[0, 0], &primes[0],
                                &determinants[0])
    return None if status == CROWDED else np.asarray(determinants)


cdef const int32_t *_narrow(const int32_t[::1] array) noexcept:
    return &array[0]


cdef const int64_t *_wide(const int64_t[::1] array) noexcept:
    return &array[0]
