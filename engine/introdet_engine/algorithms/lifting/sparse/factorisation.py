"""A sparse float L·D·U in the order of the modular elimination, with iterative refinement.

Rows are never exchanged, so the fill and the memory are known in advance. A pivot that is too small
is raised instead, and refinement makes up for that. The cost is one elimination in a single lane,
and then two passes over the fill for each round.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import ClassVar

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import ROW_BYTES, lane_array, product_seconds
from introdet_engine.algorithms.lifting.sparse.iteration import FloatMatrix, Iteration
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import inverse_permutation
from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.sparse.float_ldu import factorise, filled_columns
from introdet_engine.kernels.sparse.products import Operator
from introdet_engine.matrix.matrices import SparseMatrix

_LEAST_PIVOT = 2.0**-30
"""As a share of the row's absolute sum."""
_PRODUCT_SECONDS = 2.5e-9
_FILL_SECONDS = 30e-9
_ENTRY_SECONDS = 60e-9
_ROW_SECONDS = 50e-9


@dataclass(frozen=True)
class Factorisation:
    name: ClassVar[str] = "sparse factorisation"
    patience: ClassVar[float] = 1

    fronts: Fronts

    def cost(self, matrix: SparseMatrix) -> Cost:
        fronts, fill = self.fronts, self._fill()
        seconds = (
            _PRODUCT_SECONDS * fronts.products
            + _FILL_SECONDS * fill
            + _ENTRY_SECONDS * len(fronts.entry_index)
        )
        factors = (12 if fronts.symmetric else 20) * fill
        return Cost(seconds, factors + 5 * fronts.nbytes + 4 * ROW_BYTES * (matrix.n + 1))

    def round_seconds(self, matrix: SparseMatrix) -> float:
        return product_seconds(matrix.n, 2 * self._fill()) + _ROW_SECONDS * matrix.n

    def prepare(self, matrix: FloatMatrix, monitor: Monitor) -> Iteration | None:
        n, fronts = matrix.n, self.fronts
        starts = _filled_starts(fronts)
        columns = filled_columns(fronts, starts, monitor.step)
        lower, upper = _placed_entries(fronts, starts, matrix.values)
        least = _LEAST_PIVOT * matrix.row_sums(np.abs(matrix.values))[fronts.rows]
        factorise(starts, columns, lower, upper, least, monitor.step)
        bits = float(np.log2(np.abs(upper[starts[:-1]])).sum())
        if not np.isfinite(bits):
            return None
        factors, operator = Operator(starts, columns, upper, n), matrix.operator()
        places = inverse_permutation(fronts.columns)
        permuted = lane_array(n)

        def solve(sides: Floats, out: Floats) -> Floats:
            np.take(sides, fronts.rows, axis=0, out=permuted, mode="clip")
            factors.substitute(lower, permuted)
            return np.take(permuted, places, axis=0, out=out, mode="clip")

        def guesses(sides: Floats) -> Iterator[tuple[Floats, float]]:
            x = solve(sides, lane_array(n))
            yield x, 1
            residual = lane_array(n)
            for rounds in count(2):
                operator.multiply(x, residual)
                x += solve(np.subtract(sides, residual, out=residual), residual)
                yield x, rounds

        return Iteration(guesses, bits)

    def _fill(self) -> int:
        return (round(self.fronts.power_sum(2)) + len(self.fronts.rows)) // 2 + 1


def _filled_starts(fronts: Fronts) -> Integers:
    ends = fronts.first_pivots[1:] + np.diff(fronts.border_starts)
    lengths = np.repeat(ends, np.diff(fronts.first_pivots)) - np.arange(len(fronts.rows))
    return np.concatenate([[0], np.cumsum(lengths)])


def _placed_entries(fronts: Fronts, starts: Integers, values: Floats) -> tuple[Floats, Floats]:
    """The entries below the diagonal, transposed, and the others, each in the filled pattern."""
    rows, columns = fronts.entry_rows, fronts.entry_columns
    firsts = np.repeat(fronts.first_pivots[:-1], np.diff(fronts.entry_starts))
    places = starts[firsts + np.minimum(rows, columns)] + np.abs(rows - columns)
    halves = np.zeros((1 if fronts.symmetric else 2, starts[-1]))
    halves[0 if fronts.symmetric else (rows <= columns).view(np.int8), places] = values[
        fronts.entry_index
    ]
    return halves[0], halves[-1]
