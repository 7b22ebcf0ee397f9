"""Multifrontal elimination, modulo one prime or several at once, or in floats."""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from introdet_engine.kernels.dense.blas cimport Dgemm, routine
from introdet_engine.kernels.step_callback cimport StepCallback

import numpy as np


cdef extern from "sparse/multifrontal.h" nogil:
    enum: LANES, LANE_DEPTH, LANE_STRIDE, LANE_TILE, PANEL_PIVOTS, FINISHED
    ctypedef struct Tree:
        Py_ssize_t count
        const int32_t *parents
        const int32_t *in_parent
        const int32_t *entry_rows
        const int32_t *entry_columns
        const int64_t *first_pivots
        const int64_t *border_starts
        const int64_t *entry_starts
        const double *values
        int value_lanes
    ctypedef struct Front:
        double *determinant
        double local_prime
        int lanes, full_depth
        bint symmetric
        double *cells
        double *lower
        double *upper
        int64_t exact_terms
        Dgemm gemm
        StepCallback callback
        double *progress
    ctypedef struct Stack:
        double *top
        double *end
        int32_t *fronts
        int32_t *delays
        int32_t *places
        int most_delays
    ctypedef struct Kept:
        const double *least_pivots
        double *inverse_pivots
        double *lower
        double *upper
    void set_primes(Front *front, const double *primes)
    int eliminate_tree(const Tree *tree, Front *front, Stack *stack, Kept *kept) except -1


def workspace_cells(fronts, most_delays, lanes):
    return _stack_start(fronts, most_delays, lanes) + fronts.stack_cells(most_delays)


def eliminate(fronts, most_delays, values, primes, exact_terms, scratch, step):
    found = _run(fronts, most_delays, values, primes, 0, exact_terms, scratch, NULL, step)
    return found and found[0]


def local_remainder(fronts, most_delays, values, modulus, prime, exact_terms, shares, step):
    progress, numbers = np.zeros(1), np.arange(len(shares), dtype=np.float64)

    def report():
        step(float(np.interp(progress[0], numbers, shares)))

    bottom = _stack_start(fronts, most_delays, 1)
    scratch = np.zeros((workspace_cells(fronts, most_delays, 1) + most_delays**2, 1))
    found = _run(fronts, most_delays, values[:, None], np.array([modulus], np.float64), prime,
                 exact_terms, scratch, NULL, report, progress)
    if found is None:
        return None
    size = found[1]
    if not fronts.symmetric:
        return scratch[bottom : bottom + size * size].reshape(size, size).copy()
    rest, half = np.empty((size, size)), np.tri(size, dtype=bool).T
    rest[half] = rest.T[half] = scratch[bottom : bottom + size * (size + 1) // 2, 0]
    return rest


def factorise(fronts, values, prime, exact_terms, const double[::1] least_pivots,
              double[::1] inverse_pivots, double[::1] lower, double[::1] upper, step):
    if not least_pivots.shape[0] == inverse_pivots.shape[0] == len(fronts.rows):
        raise ValueError("need a place for each pivot")
    if exact_terms < PANEL_PIVOTS:
        raise ValueError("the prime is too large for exact products")
    cdef Kept kept = Kept(&least_pivots[0], &inverse_pivots[0], NULL, NULL)
    if lower is not None:
        kept.lower, kept.upper = &lower[0], &upper[0]
    scratch, primes = np.zeros((workspace_cells(fronts, 0, 1), 1)), np.array([prime], np.float64)
    return bool(_run(fronts, 0, values[:, None], primes, 0, exact_terms, scratch, &kept, step))


cdef _run(fronts, int most_delays, const double[:, ::1] values, const double[::1] primes,
          double local_prime, int64_t exact_terms, double[:, ::1] scratch, Kept *kept, step,
          double[::1] progress=None):
    """The determinants and the number of variables left over, or None if it could not finish."""
    cdef int lanes = primes.shape[0]
    if (values.shape[0] != len(fronts.entry_rows) or exact_terms < 1 or lanes not in (1, LANES)
            or scratch.shape[0] < workspace_cells(fronts, most_delays, lanes)
            or values.shape[1] not in (1, lanes) or scratch.shape[1] != lanes):
        raise ValueError("the arrays do not suit these fronts")
    cdef Tree tree = Tree(
        len(fronts.parents), _narrow(fronts.parents), _narrow(fronts.in_parent),
        _narrow(fronts.entry_rows), _narrow(fronts.entry_columns), _wide(fronts.first_pivots),
        _wide(fronts.border_starts), _wide(fronts.entry_starts), &values[0, 0], values.shape[1])
    cdef Py_ssize_t size = _largest_front(fronts, most_delays), panel = _panel_cells(size, lanes)
    cdef Front front
    memset(&front, 0, sizeof(front))
    front.lanes, front.symmetric, front.exact_terms = lanes, fronts.symmetric, exact_terms
    front.full_depth = min(exact_terms, <int>PANEL_PIVOTS if lanes == 1 else <int>LANE_DEPTH)
    front.lower, front.upper = &scratch[0, 0], &scratch[panel, 0]
    front.cells, front.callback = &scratch[2 * panel, 0], StepCallback(<PyObject *>step, 0)
    cdef double unwatched
    front.progress = &unwatched if progress is None else &progress[0]
    if lanes == 1:
        front.local_prime = local_prime
        front.gemm = <Dgemm>routine("dgemm")
    set_primes(&front, &primes[0])
    cdef int32_t[::1] indices = np.zeros(2 * tree.count + size + 1, np.int32)
    cdef Stack stack = Stack(
        front.cells + size * size * lanes, &scratch[0, 0] + scratch.shape[0] * lanes, &indices[0],
        &indices[tree.count], &indices[2 * tree.count], most_delays)
    cdef int status
    with nogil:
        status = eliminate_tree(&tree, &front, &stack, kept)
    if status != FINISHED:
        return None
    return [int(front.determinant[lane]) for lane in range(lanes)], stack.delays[0]


cdef _largest_front(fronts, most_delays):
    return min(len(fronts.rows), fronts.widest + most_delays)


cdef _stack_start(fronts, most_delays, int lanes):
    """The scratch holds two panels, a front, and then the stack."""
    size = _largest_front(fronts, most_delays)
    return 2 * _panel_cells(size, lanes) + size * size


cdef Py_ssize_t _panel_cells(Py_ssize_t size, int lanes) noexcept:
    return size * PANEL_PIVOTS if lanes == 1 else (size + LANE_TILE) * LANE_STRIDE


cdef const int32_t *_narrow(const int32_t[::1] array) noexcept:
    return &array[0] if array.shape[0] else NULL


cdef const int64_t *_wide(const int64_t[::1] array) noexcept:
    return &array[0]
