"""A positive semidefinite M, in scaled floats, whose determinant bounds that of a sparse A.

M is A itself, with its diagonal raised a little, if A is symmetric and nearly dominant. Otherwise
it is AᵀA or AAᵀ, which is held as its two factors.
docs/internals/proofs.md has the rounding errors.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from introdet_engine.algorithms.arithmetic.magnitudes import mantissas_and_exponents
from introdet_engine.algorithms.bounds.hadamard import measure_lines, round_up
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.graphs.graph import stable_order
from introdet_engine.matrix.matrices import Matrix, SparseMatrix

ERROR_PER_TERM = 2.0**-50  # eight roundings, where the analysis needs at most three
ENTRY_TERMS = 8  # an entry in floats is off by as much as so many roundings
_MOST_RAISED_BITS = 0.02  # for each row; AᵀA is about so much looser than A at the same effort


class CompressedLines(NamedTuple):
    """Compressed rows, or columns, of floats."""

    starts: Integers
    places: Integers
    values: Floats


@dataclass(frozen=True)
class Form:
    """M = FᵀF if F has `rows`, and else M = F. No column of F is all below ¼ in size."""

    columns: CompressedLines
    rows: CompressedLines | None
    scale_bits: int  # log₂|det A| ≤ scale_bits + log₂(det M)/power
    diagonal: Floats  # of M
    products: Integers  # that it takes to add each column of M to a vector

    @property
    def power(self) -> int:
        return 1 if self.rows is None else 2

    def bound_bits(self, logarithms: Floats) -> float:
        """Bound log₂|det A|, given log₂ of n numbers whose product is at least det M."""
        bits = math.fsum(logarithms.tolist()) / self.power + self.scale_bits
        return round_up(bits, len(logarithms))


def semidefinite_form(matrix: Matrix, monitor: Monitor) -> Form | None:
    """Choose M for the matrix, and scale it. None if a row or a column is empty."""
    matrix, n = matrix.to_sparse(), matrix.n
    if not (np.diff(matrix.starts).all() and np.bincount(matrix.columns, minlength=n).all()):
        return None
    return _dominant_form(matrix, monitor) or _gram_form(matrix, monitor)


def _dominant_form(matrix: SparseMatrix, monitor: Monitor) -> Form | None:
    """Raise the diagonal of ±A until −M ⪯ A ⪯ M by dominance, if that costs few bits."""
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
    error = (lengths + ENTRY_TERMS) * ERROR_PER_TERM * (2 * others + np.abs(own))
    diagonal = np.maximum(own, 2 * others - own) + error
    if own.min() <= 0 or (np.log2(diagonal) - np.log2(own)).mean() > _MOST_RAISED_BITS:
        return None
    monitor.step()
    values = np.ldexp(mantissas, exponents - halves[rows] - halves[matrix.columns])
    values[on_diagonal] = diagonal
    scale_bits = 2 * int(halves.sum(dtype=np.int64))
    return Form(
        CompressedLines(matrix.starts, matrix.columns, values), None, scale_bits, diagonal, lengths
    )


def _gram_form(matrix: SparseMatrix, monitor: Monitor) -> Form:
    """Take as F whichever of A and Aᵀ has the better Hadamard bound by columns, and scale those."""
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
    return Form(down, across, int(scales.sum(dtype=np.int64)), diagonal, products)
