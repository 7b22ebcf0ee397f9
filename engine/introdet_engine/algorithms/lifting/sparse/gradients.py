"""Conjugate gradients for a symmetric matrix, and van der Vorst's BiCGSTAB for any other.

Both divide each row by its diagonal entry. They need about √(condition number) rounds, so they suit
the Laplacians of well connected graphs, which are the ones that elimination fills in. A round costs
one sparse product, or two in BiCGSTAB. Progress is the bits by which every residual has shrunk.

A reduced Laplacian has one tiny eigenvalue, of a nearly constant vector, which would cost a fifth
of the rounds. So the missing vertex is put back: with P = [I, −1], the singular but well
conditioned Pᵀ·A·P·y = Pᵀ·b gives x = P·y.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    ROW_BYTES,
    lane_array,
)
from introdet_engine.algorithms.lifting.sparse.iteration import FloatMatrix, Iteration
from introdet_engine.algorithms.lifting.sparse.lane_layout import pass_team
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.team import Team
from introdet_engine.kernels.sparse.products import (
    Operator,
    add_multiple,
    advance,
    dots,
)
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.rates import ARRAY_CALL, MEMORY_PASS, SPARSE_ENTRY

_LEAST_DOMINANCE = 0.2
"""BiCGSTAB is not tried unless the diagonal holds this share of the typical row."""
_LEAKING_SHARE = 0.01
"""The constant vector is worth a row if all entries sum to less than this share of the trace."""
_CACHED_ROWS, _UNCACHED_SLOWDOWN = 100_000, 1.5


@dataclass(frozen=True)
class Gradients:
    patience: ClassVar[float] = 150
    fronts: ClassVar[None] = None

    symmetric: bool

    @property
    def name(self) -> str:
        return "conjugate gradients" if self.symmetric else "BiCGSTAB"

    def cost(self, matrix: SparseMatrix) -> Cost:
        return Cost(
            25 * MEMORY_PASS * len(matrix.entries),
            8 * ROW_BYTES * (matrix.n + 2) + 24 * len(matrix.entries),
        )

    def solve_seconds(self, matrix: SparseMatrix, rounds: float) -> float:
        seconds = SPARSE_ENTRY * (len(matrix.entries) + 2.7 * matrix.n)
        seconds *= 1 + _UNCACHED_SLOWDOWN * min(1, matrix.n / _CACHED_ROWS)
        return rounds * (1 if self.symmetric else 2) * (seconds + 12 * ARRAY_CALL)

    def prepare(self, matrix: FloatMatrix, monitor: Monitor) -> Iteration | None:
        diagonal = matrix.diagonal()
        weights = np.abs(diagonal)
        definite = self.symmetric and (diagonal.min() > 0 or diagonal.max() < 0)
        dominance = np.median(weights / matrix.row_sums(np.abs(matrix.values)))
        if not (diagonal.all() and (definite or dominance >= _LEAST_DOMINANCE)):
            return None
        monitor.step()
        bits, n = float(np.log2(weights).sum()), matrix.n
        if definite and 0 < matrix.values.sum() / diagonal.sum() < _LEAKING_SHARE:
            matrix = _with_zero_sums(matrix)
            diagonal = matrix.diagonal()
        operator, scales = matrix.divided(diagonal).operator(), 1 / diagonal[:, None]
        method = _conjugate if definite else _stabilised
        teams = partial(pass_team, n, monitor)

        def guesses(sides: Floats) -> Iterator[tuple[Floats, float]]:
            residual = lane_array(len(scales))
            residual[:n] = sides
            if len(residual) > n:
                residual[n] = -(np.ones(n) @ sides)
            residual *= scales
            return method(operator, np.abs(diagonal), residual, teams)

        return Iteration(guesses, bits, solution=lambda y: y if len(y) == n else y[:n] - y[n])


def _with_zero_sums(matrix: FloatMatrix) -> FloatMatrix:
    """Pᵀ·A·P, for a symmetric A."""
    n, sums = matrix.n, matrix.row_sums(matrix.values)
    leaking = np.flatnonzero(sums).astype(np.int32)
    ends = matrix.starts[leaking + 1]
    columns = np.concatenate([np.insert(matrix.columns, ends, n), leaking, [n]], dtype=np.int32)
    values = np.concatenate(
        [np.insert(matrix.values, ends, -sums[leaking]), -sums[leaking], [sums.sum()]]
    )
    starts = np.append(matrix.starts + np.searchsorted(leaking, np.arange(n + 1)), len(values))
    return FloatMatrix(n + 1, starts, columns, values)


def _conjugate(
    operator: Operator, weights: Floats, residual: Floats, teams: Callable[[], Team]
) -> Iterator[tuple[Floats, float]]:
    """Yield the guesses of conjugate gradients, in the inner product with these weights."""
    x, direction, image = (lane_array(len(weights)) for _ in range(3))
    direction[:] = residual
    first = size = dots(weights, residual, residual, teams())
    while True:
        team = teams()
        length = _ratio(size, operator.multiply(direction, image, team, weights))
        previous, size = size, advance(x, residual, length, direction, image, weights, team)
        yield x, _progress(size, first)
        add_multiple(residual, _ratio(size, previous), direction, direction, team)


def _stabilised(
    operator: Operator, weights: Floats, residual: Floats, teams: Callable[[], Team]
) -> Iterator[tuple[Floats, float]]:
    x, shadow, direction, image, second = (lane_array(len(weights)) for _ in range(5))
    shadow[:] = direction[:] = residual
    first = overlap = dots(weights, residual, residual, teams())
    while True:
        team = teams()
        operator.multiply(direction, image, team)
        length = _ratio(overlap, dots(weights, shadow, image, team))
        advance(x, residual, length, direction, image, weights, team)
        along = operator.multiply(residual, second, team, weights)
        damping = _ratio(along, dots(weights, second, second, team))
        yield x, _progress(advance(x, residual, damping, residual, second, weights, team), first)
        previous, overlap = overlap, dots(weights, shadow, residual, team)
        add_multiple(direction, -damping, image, direction, team)
        kept = _ratio(overlap * length, previous * damping)
        add_multiple(residual, kept, direction, direction, team)


def _ratio(numerators: Floats, denominators: Floats) -> Floats:
    """The quotients, with 0 in a lane that is unused or already solved."""
    return numerators / np.where(denominators == 0, np.inf, denominators)


def _progress(squares: Floats, first_squares: Floats) -> float:
    return -math.log2(_ratio(squares, first_squares).max() + 2.0**-120) / 2
