"""Solves with the sparse factors that `multifrontal.factorise` writes."""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.dense.team cimport Team, TeamState
from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np


cdef extern from "sparse/substitution.h" nogil:
    enum: LANES, MOST_SHARES, C_PANEL_PIVOTS "PANEL_PIVOTS", C_TILE_ROWS "TILE_ROWS"
    ctypedef struct Lanes:
        pass
    ctypedef struct Panel:
        int64_t pivots, tiles
    ctypedef struct Solve:
        const Panel *panels
        const int32_t *rows
        const double *lower
        const double *upper
        const double *inverse_pivots
        double prime
        Lanes *x
        bint backward
        const int64_t *branch_starts
        void *sums
    void substitute_shared(Solve *solve, const Panel *panel, TeamState *team)
    void substitute_branches(Solve *solve, Py_ssize_t branches, Lanes *copies,
                             const int32_t *copied, Py_ssize_t count, TeamState *team)


PANEL_PIVOTS, TILE_ROWS = C_PANEL_PIVOTS, C_TILE_ROWS


def substitute(layout, const double[::1] lower, const double[::1] upper,
               const double[::1] inverse_pivots, double prime, double[:, ::1] x, Team team, step):
    """Divide the first n rows of lanes by L·D·U; the other rows are for padding and for copies.

    The prime is 0 for floats. Otherwise x holds balanced residues, before and after.
    """
    cdef const int64_t[:, ::1] panels = layout.panels
    cdef const int64_t[::1] branch_starts = layout.branch_starts
    cdef const int32_t[::1] rows = layout.rows, copied = layout.copied
    cdef Py_ssize_t n = inverse_pivots.shape[0], count = copied.shape[0], i
    if (x.shape[0] != n + 1 + count or x.shape[1] != LANES
            or not lower.shape[0] == upper.shape[0] == layout.entries):
        raise ValueError("the arrays do not suit this layout")
    cdef double[::1] sums = np.empty(MOST_SHARES * C_PANEL_PIVOTS * LANES)
    cdef Solve s
    s.panels, s.rows, s.branch_starts = <const Panel *>&panels[0, 0], &rows[0], &branch_starts[0]
    s.lower, s.upper, s.inverse_pivots, s.prime = &lower[0], &upper[0], &inverse_pivots[0], prime
    s.x, s.backward = <Lanes *>&x[0, 0], False
    s.sums = <void *>&sums[0]
    cdef Py_ssize_t branches = branch_starts.shape[0] - 1
    cdef const int32_t *originals = &copied[0] if count else NULL
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    x[n, :] = 0
    with nogil:
        substitute_branches(&s, branches, s.x + n + 1, originals, count, &team.state)
        for i in range(branch_starts[branches], panels.shape[0]):
            substitute_shared(&s, s.panels + i, &team.state)
            count_work(&callback, s.panels[i].tiles)
        s.backward = True
        for i in range(panels.shape[0] - 1, branch_starts[branches] - 1, -1):
            substitute_shared(&s, s.panels + i, &team.state)
            count_work(&callback, s.panels[i].tiles)
        substitute_branches(&s, branches, s.x + n + 1, originals, count, &team.state)
