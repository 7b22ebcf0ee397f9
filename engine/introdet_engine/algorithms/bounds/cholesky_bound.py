"""A bound on |det A| within a few bits, for a sparse matrix whose fill is affordable.

It takes the semidefinite M of `semidefinite.py`, raises each diagonal entry by a share δᵢ, and
factors that as L·D·Lᵀ in floats, keeping only the pivots. Write u = 2⁻⁵², which covers any mode of
rounding. Let row i have cᵢ entries in the filled pattern, both triangles counted, and let pᵢ be its
`products`. The computed factors are the exact ones of M + diag(δᵢMᵢᵢ) + E, for a symmetric E.

- The factorisation adds at most 2(c + 4)u·√(MᵢᵢMⱼⱼ) to Eᵢⱼ, with c = min(cᵢ, cⱼ), and only within
  the filled pattern. That is the usual bound for Cholesky's method, with sums of c terms in any
  order, and the lengths of the factor's rows bounded by the diagonal.
- Forming M adds at most (p + 8)u·√(MᵢᵢMⱼⱼ), with p = min(pᵢ, pⱼ), in at most pᵢ places of row i.

As 2|xᵢxⱼ| ≤ xᵢ² + xⱼ², it follows that E ⪰ −diag(2kᵢ²u·Mᵢᵢ), where kᵢ = cᵢ + pᵢ + 16. The shift is
δᵢ = 4kᵢ²u. Its spare half covers underflow, its own rounding, and the terms of higher order, as no
δᵢ may exceed 2⁻¹⁰. So L·D·Lᵀ ⪰ M ⪰ 0, and det M is at most the product of the pivots.

Bad conditioning only loosens the bound: an eigenvalue of M below the shift counts as about that.
"""

import math

import numpy as np

from introdet_engine.algorithms.bounds.semidefinite import CompressedLines, Form, semidefinite_form
from introdet_engine.algorithms.bounds.sparse_bound import Effort, sparse_bound
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Fronts, Limits, analyse_symmetric, starts_of
from introdet_engine.arrays import EXACT, Floats
from introdet_engine.kernels.graphs.symbolic import list_variables
from introdet_engine.kernels.sparse.inverse_factor import gram_rows
from introdet_engine.kernels.sparse.multifrontal import factorise, workspace_cells
from introdet_engine.matrix.matrices import Matrix

_SHIFT_PER_SQUARED_TERM = 2.0**-50  # 4u
_SPARE_TERMS = 16
_LARGEST_SHIFT = 2.0**-10
_ORDERING_BYTES, _HOLDING_BYTES = 72, 12  # for each entry of M
_FORMED, _ORDERED = 0.25, 0.75  # about when, in shares of the time


def cholesky_bound(matrix: Matrix, limits: Limits, otherwise: Effort, monitor: Monitor) -> float:
    """An upper bound on log₂|det|. If the factorisation passes the limits, it is `sparse_bound`."""
    bits = _by_pivots(matrix, limits, monitor)
    return bits if math.isfinite(bits) else sparse_bound(matrix, otherwise, monitor)


def cholesky_memory(limits: Limits) -> int:
    """A ceiling on the bytes that it needs on top of `sparse_bound_memory`."""
    return int(limits.memory * (1 + _HOLDING_BYTES / _ORDERING_BYTES))


def _by_pivots(matrix: Matrix, limits: Limits, monitor: Monitor) -> float:
    """The bound, or a number that is not finite if there is none."""
    form = semidefinite_form(matrix, monitor)
    if form is None or (formed := _formed(form, limits, monitor)) is None:
        return math.inf
    monitor.step(_FORMED)
    fronts = analyse_symmetric(formed.starts, formed.places, limits, monitor)
    if fronts is None or _factoring_memory(fronts, len(formed.values)) > limits.memory:
        return math.inf
    monitor.step(_ORDERED)
    shifts = _SHIFT_PER_SQUARED_TERM * (_filled_counts(fronts) + form.products + _SPARE_TERMS) ** 2
    if shifts.max() > _LARGEST_SHIFT:
        return math.inf
    values, on_diagonal = (
        formed.values[fronts.entry_index],
        fronts.entry_rows == fronts.entry_columns,
    )
    values[on_diagonal] *= 1 + shifts[formed.places[fronts.entry_index[on_diagonal]]]
    least, inverses = np.zeros((2, matrix.n))
    factored = factorise(fronts, values, 0, EXACT, least, inverses, None, None, monitor.step)
    return form.bound_bits(-np.log2(inverses)) if factored and (inverses > 0).all() else math.inf


def _formed(form: Form, limits: Limits, monitor: Monitor) -> CompressedLines | None:
    """The rows of M, with its whole diagonal. None if there is no room for them."""
    if form.rows is None:
        return form.columns
    room = int(min(form.products.sum(), limits.memory / _ORDERING_BYTES))
    rows = gram_rows(form.columns, form.rows, room, monitor.step)
    return None if rows is None else CompressedLines(*rows)


def _factoring_memory(fronts: Fronts, entries: int) -> int:
    variables = len(fronts.rows) + len(fronts.in_parent)
    return 8 * workspace_cells(fronts, 0, 1) + fronts.nbytes + 32 * entries + 24 * variables


def _filled_counts(fronts: Fronts) -> Floats:
    """For each row of M, at least its number of entries in the filled pattern.

    Those are the pivots of each front that the row is in, and the border of its own front.
    """
    pivots, borders = np.diff(fronts.first_pivots), np.diff(fronts.border_starts)
    starts = starts_of(pivots + borders)
    list_variables(fronts, starts, variables := np.empty(starts[-1], np.int32))
    counts = np.empty(len(fronts.rows))
    counts[fronts.rows] = np.bincount(variables, np.repeat(pivots, pivots + borders))
    counts[fronts.rows] += np.repeat(borders, pivots)
    return counts
