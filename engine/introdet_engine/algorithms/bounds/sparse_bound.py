"""A tight bound on |det A| for a sparse matrix, with no factorisation and so no fill.

Let M be positive semidefinite, and X triangular with ones on its diagonal. By Hadamard's inequality
det M = det(XᵀMX) ≤ ∏ xᵀMx, over the columns x of X. That holds for every X, and is an equality for
the inverse of M's triangular factor. So sparse columns are guessed, and only the values xᵀMx are
computed with care. M is A itself if that is symmetric with a dominant diagonal, and else AᵀA.

docs/sparse.md has the whole argument, with the rounding errors.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from introdet_engine.algorithms.arithmetic.magnitudes import mantissas_and_exponents
from introdet_engine.algorithms.bounds.hadamard import measure_lines, round_up
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.graphs.graph import stable_order
from introdet_engine.kernels.sparse.inverse_factor import Relaxation, quadratic_forms
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.scaling import shrunk

_ERROR_PER_TERM = 2.0**-50  # eight roundings, where the analysis needs at most three
_ENTRY_TERMS = 8  # an entry in floats is off by as much as so many roundings
_MOST_RAISED_BITS = 0.02  # for each row; AᵀA is about so much looser than A at the same effort
_STEP_OVERHEAD = 4  # a step of relaxation takes as long as so many products, beside its own
_ROUNDS = 64  # after each, the threshold is fitted to the work that is left
_THRESHOLD_POWER = 1.6  # measured: w products a row go with a threshold of about w^−1.6
_BUFFERED_GUESSES = 2**17


@dataclass(frozen=True)
class Effort:
    """It affects only the time and the tightness."""

    bits_per_product: float  # the least that a step must gain
    products: float  # about the most to spend in all


class CompressedLines(NamedTuple):
    """Compressed rows, or columns, of floats."""

    starts: Integers
    places: Integers
    values: Floats


@dataclass(frozen=True)
class _Form:
    """M = FᵀF if F has `rows`, and else M = F. No column of F is all below ¼ in size."""

    columns: CompressedLines
    rows: CompressedLines | None
    scale_bits: int  # log₂|det A| ≤ scale_bits + log₂(det M)/power
    diagonal: Floats  # of M
    products: Integers  # that it takes to add each column of M to a vector

    @property
    def power(self) -> int:
        return 1 if self.rows is None else 2


def sparse_bound(matrix: Matrix, effort: Effort, monitor: Monitor) -> float:
    """An upper bound on log₂|det|; infinite if a row or a column is empty."""
    matrix, n = matrix.to_sparse(), matrix.n
    if not (np.diff(matrix.starts).all() and np.bincount(matrix.columns, minlength=n).all()):
        return math.inf
    form = _dominant_form(matrix, monitor) or _gram_form(matrix, monitor)
    ranks, scratch = _ranks(form.products), np.zeros((n, 2))
    logarithms = np.full(n, math.inf)
    for pivots, guesses in _guesses(form, ranks, effort, monitor):
        values, sizes, terms = quadratic_forms(
            form.columns, form.power == 2, ranks, pivots, guesses, scratch, monitor.step
        )
        logarithms[pivots] = np.log2(values + (terms + _ENTRY_TERMS) * _ERROR_PER_TERM * sizes)
    return round_up(math.fsum(logarithms.tolist()) / form.power + form.scale_bits, n)


def sparse_bound_memory(n: int, nonzeros: int, entry_bytes: int) -> int:
    return 240 * n + 80 * nonzeros + 2 * entry_bytes + 12 * _BUFFERED_GUESSES + 2**16


def _dominant_form(matrix: SparseMatrix, monitor: Monitor) -> _Form | None:
    """±A with its diagonal raised until −M ⪯ A ⪯ M by dominance, if that costs few bits."""
    rows, firsts, lengths = matrix.rows(), matrix.starts[:-1], np.diff(matrix.starts)
    on_diagonal = np.flatnonzero(rows == matrix.columns)
    if len(on_diagonal) < matrix.n or not is_symmetric(matrix, monitor):
        return None
    mantissas, exponents = mantissas_and_exponents(matrix.entries)
    mantissas *= math.copysign(1, mantissas[on_diagonal].sum())
    halves = (np.maximum.reduceat(exponents, firsts) + 1) // 2
    scaled = np.ldexp(mantissas, exponents - 2 * halves[rows])
    own, scaled[on_diagonal] = scaled[on_diagonal], 0
    others = np.add.reduceat(np.abs(scaled), firsts)
    error = (lengths + _ENTRY_TERMS) * _ERROR_PER_TERM * (2 * others + np.abs(own))
    diagonal = np.maximum(own, 2 * others - own) + error
    if own.min() <= 0 or (np.log2(diagonal) - np.log2(own)).mean() > _MOST_RAISED_BITS:
        return None
    monitor.step()
    values = np.ldexp(mantissas, exponents - halves[rows] - halves[matrix.columns])
    values[on_diagonal] = diagonal
    scale_bits = 2 * int(halves.sum(dtype=np.int64))
    return _Form(
        CompressedLines(matrix.starts, matrix.columns, values), None, scale_bits, diagonal, lengths
    )


def _gram_form(matrix: SparseMatrix, monitor: Monitor) -> _Form:
    """F is A or Aᵀ, whichever has the better Hadamard bound by columns, with those scaled."""
    by_rows, by_columns = (lines.bound_bits for lines in measure_lines(matrix))
    monitor.step()
    mantissas, exponents = mantissas_and_exponents(matrix.entries)
    rows, order = matrix.rows().astype(np.int32), stable_order(matrix.columns)
    unknowns = rows if by_rows < by_columns else matrix.columns
    scales = np.zeros(matrix.n, exponents.dtype)
    np.maximum.at(scales, unknowns, exponents)
    values = np.ldexp(mantissas, exponents - scales[unknowns])
    monitor.step()
    starts = np.concatenate([[0], np.cumsum(np.bincount(matrix.columns))])
    across = CompressedLines(matrix.starts, matrix.columns, values)
    down = CompressedLines(starts, rows[order], values[order])
    if by_rows < by_columns:
        across, down = down, across
    diagonal = np.add.reduceat(np.square(down.values), down.starts[:-1])
    products = np.add.reduceat(np.diff(across.starts)[down.places], down.starts[:-1])
    return _Form(down, across, int(scales.sum(dtype=np.int64)), diagonal, products)


def _ranks(products: Integers) -> Integers:
    """Hubs last, so that few columns meet them. Else at random, which keeps most columns short."""
    keys = np.frexp(products + _STEP_OVERHEAD)[1] + np.random.default_rng(0).random(len(products))
    ranks = np.empty(len(keys), np.int32)
    ranks[np.argsort(keys)] = np.arange(len(keys))
    return ranks


def _guesses(
    form: _Form, ranks: Integers, effort: Effort, monitor: Monitor
) -> Iterator[tuple[Integers, CompressedLines]]:
    """Some pivots at a time, with their columns of X, which the next ones overwrite."""
    n, products = len(ranks), form.products + _STEP_OVERHEAD
    relaxation = Relaxation(form.columns, form.rows, ranks, form.diagonal, products, monitor.step)
    room = n + shrunk(_BUFFERED_GUESSES, 2)
    guesses = CompressedLines(np.empty(n + 1, np.int64), np.empty(room, np.int32), np.empty(room))
    least = effort.bits_per_product * form.power * math.log(2)
    threshold = max(least, (1 + effort.products / n) ** -_THRESHOLD_POWER)
    for first in range(min(n, _ROUNDS)):
        pivots, before = np.arange(first, n, _ROUNDS, dtype=np.int32), relaxation.work
        left = max(1, effort.products - before)
        most_work = int(left / len(pivots))
        while len(pivots):
            done = relaxation.guess(pivots, threshold, most_work, *guesses)
            yield pivots[:done], guesses
            pivots = pivots[done:]
        excess = max(1 / 2, (relaxation.work - before) * (_ROUNDS - first) / left)
        threshold = min(1, max(least, threshold * excess**_THRESHOLD_POWER))
        monitor.step((first + 1) / _ROUNDS)
