"""A linear recurrence in exact integers, for eight starts at once; recurrence.h has the bounds."""

from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.dense.team cimport Team, TeamState

import numpy as np


cdef extern from "sparse/recurrence.h" nogil:
    enum: LANES
    ctypedef struct Digit:
        pass
    ctypedef struct Recurrence:
        const int64_t *starts
        const int64_t *coefficients
        const int32_t *sources
        const int32_t *targets
        Py_ssize_t pieces, slots, most_digits, first_step, last_step
        int digit_bits
        Digit *digits
        int32_t *lengths
        int64_t overflows
    void run_blocks(Recurrence *r, Py_ssize_t blocks, TeamState *team)


def assign_slots(const int64_t[::1] starts, const int32_t[::1] sources, Py_ssize_t given,
                 Py_ssize_t kept):
    """Give each value a slot, which passes to a later value once no step needs this one."""
    cdef Py_ssize_t steps = starts.shape[0] - 1, values = given + steps, step, term, spare = 0
    cdef int32_t used = given
    slots = np.arange(values, dtype=np.int32)
    cdef int32_t[::1] slot = slots, free = np.empty(values, np.int32)
    cdef int64_t[::1] last_term = np.full(values, -1, np.int64)
    with nogil:
        for term in range(sources.shape[0]):
            last_term[sources[term]] = term
        for step in range(steps):
            if not spare:
                free[0], spare, used = used, 1, used + 1
            slot[given + step] = free[spare - 1]
            if last_term[given + step] >= 0 or step >= steps - kept:
                spare -= 1
            for term in range(starts[step], starts[step + 1]):
                if last_term[sources[term]] == term and sources[term] < values - kept:
                    free[spare] = slot[sources[term]]
                    spare += 1
    return slots


def run_steps(recurrence, Py_ssize_t first, Py_ssize_t last, int64_t[:, :, :, ::1] digits,
              int32_t[:, ::1] lengths, Team team):
    """Take every block of slots through these steps."""
    cdef const int64_t[::1] starts = recurrence.starts
    cdef const int64_t[:, ::1] coefficients = recurrence.coefficients
    cdef const int32_t[::1] sources = recurrence.sources, targets = recurrence.targets
    if (not 0 <= first <= last <= targets.shape[0] or digits.shape[3] != LANES
            or not digits.shape[1] == lengths.shape[1] == recurrence.slots
            or digits.shape[0] != lengths.shape[0]):
        raise ValueError("the arrays do not suit this recurrence")
    cdef Recurrence r
    if sources.shape[0]:
        r.coefficients, r.sources = &coefficients[0, 0], &sources[0]
    r.starts, r.targets, r.first_step, r.last_step = &starts[0], &targets[0], first, last
    r.pieces, r.slots, r.most_digits = coefficients.shape[1], digits.shape[1], digits.shape[2]
    r.digits, r.lengths = <Digit *>&digits[0, 0, 0, 0], &lengths[0, 0]
    r.digit_bits, r.overflows = recurrence.digit_bits, 0
    with nogil:
        run_blocks(&r, digits.shape[0], &team.state)
    if r.overflows:
        raise ArithmeticError("a recurrence outgrew its bound")
