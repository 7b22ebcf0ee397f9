"""Gauss–Seidel sweeps, with the least dominant rows solved together by a dense inverse.

This converges in a few rounds when all but some hundred rows have one entry that outweighs the
others. A round costs one sparse product, and the dense block is kept to about as much.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import ClassVar

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import ROW_BYTES, lane_array, product_seconds
from introdet_engine.algorithms.arithmetic.packed_matrix import PackedMatrix
from introdet_engine.algorithms.lifting.sparse.iteration import FloatMatrix, Iteration
from introdet_engine.algorithms.lifting.sparse.lane_layout import pass_team
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import largest_entry_columns
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.sparse.products import Operator
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.rates import ARRAY_CALL, DENSE_PRODUCT, MEMORY_PASS, VECTOR_STEP

_LARGEST_BLOCK = 400


@dataclass(frozen=True)
class Relaxation:
    name: ClassVar[str] = "Gauss-Seidel"
    patience: ClassVar[float] = 3
    fronts: ClassVar[None] = None

    def cost(self, matrix: SparseMatrix) -> Cost:
        size = _block_size(matrix.n, len(matrix.entries))
        seconds = 40 * MEMORY_PASS * len(matrix.entries) + 4 * DENSE_PRODUCT * size**3
        return Cost(seconds, 40 * size**2 + 12 * len(matrix.entries) + 3 * ROW_BYTES * matrix.n)

    def solve_seconds(self, matrix: SparseMatrix, rounds: float) -> float:
        block = 0.5 * VECTOR_STEP * _block_size(matrix.n, len(matrix.entries)) ** 2
        sweep = product_seconds(matrix.n, len(matrix.entries))
        return rounds * (sweep + block + 12 * ARRAY_CALL)

    def prepare(self, matrix: FloatMatrix, monitor: Monitor) -> Iteration | None:
        n = matrix.n
        targets = _pivot_columns(matrix)
        pivots = matrix.row_sums(matrix.values * (matrix.columns == matrix.by_entry(targets)))
        weakness = matrix.row_sums(np.abs(matrix.values)) / np.abs(pivots)
        monitor.step()
        hard = np.sort(np.argsort(weakness)[n - _block_size(n, len(matrix.values)) :])
        pivots[hard] = 1
        if not pivots.all():
            return None
        hard_columns = targets[hard]
        hard_rows, block = _extract(matrix, hard, hard_columns)
        sign, logarithm = np.linalg.slogdet(block)
        if not sign:
            return None
        monitor.step()
        inverse = PackedMatrix.of(np.linalg.inv(block), np.float64, monitor)
        scaled = matrix.divided(pivots).operator()
        targets[hard] = -1
        scales = 1 / pivots[:, None]
        x, divided, product = lane_array(n), lane_array(n), lane_array(len(hard))

        def guesses(sides: Floats) -> Iterator[tuple[Floats, float]]:
            x[:], team = 0, pass_team(len(hard), monitor)
            sides = np.multiply(sides, scales, out=divided)
            for rounds in count(1):
                scaled.relax(targets, sides, x)
                hard_rows.multiply(x, product, team)
                x[hard_columns] += inverse.multiply((sides[hard] - product).T, monitor).T
                yield x, rounds

        return Iteration(guesses, float(np.log2(np.abs(pivots)).sum() + logarithm / math.log(2)))


def _block_size(n: int, nonzeros: int) -> int:
    return min(n, _LARGEST_BLOCK, math.isqrt(nonzeros // 2) + 1)


def _pivot_columns(matrix: FloatMatrix) -> Integers:
    """Each row's largest entry if those lie in different columns, and otherwise the diagonal."""
    columns = largest_entry_columns(matrix.starts, matrix.columns, np.abs(matrix.values))
    return np.arange(matrix.n, dtype=np.int32) if columns is None else columns


def _extract(matrix: FloatMatrix, rows: Integers, columns: Integers) -> tuple[Operator, Floats]:
    """The ascending `rows` whole, and as a dense block their part in `columns`."""
    kept = np.flatnonzero(matrix.by_entry(np.bincount(rows, minlength=matrix.n) > 0))
    lengths = np.diff(matrix.starts)[rows]
    starts = np.concatenate([[0], np.cumsum(lengths)])
    place = np.full(matrix.n, len(columns))  # One spare column takes all other entries.
    place[columns] = np.arange(len(columns))
    block = np.zeros((len(rows), len(columns) + 1))
    values, kept_columns = matrix.values[kept], matrix.columns[kept]
    block[np.repeat(np.arange(len(rows)), lengths), place[kept_columns]] = values
    return Operator(starts, kept_columns, values, matrix.n), block[:, :-1]
