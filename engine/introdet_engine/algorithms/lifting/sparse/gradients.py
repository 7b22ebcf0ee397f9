"""Conjugate gradients for a symmetric matrix, and van der Vorst's BiCGSTAB for any other.

Both divide each row by its diagonal entry. They need about √(condition number) rounds, so they suit
the Laplacians of well connected graphs, which are the ones that elimination fills in. A round costs
one sparse product, or two in BiCGSTAB. Progress is the bits by which every residual has shrunk.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    LANES,
    ROW_BYTES,
    lane_array,
    product_seconds,
)
from introdet_engine.algorithms.arithmetic.teams import team_for
from introdet_engine.algorithms.lifting.sparse.iteration import FloatMatrix, Iteration, in_lanes
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.team import Team
from introdet_engine.kernels.sparse.products import Operator, add_multiple, advance, dots
from introdet_engine.matrix.matrices import SparseMatrix

_LEAST_DOMINANCE = 0.2
"""BiCGSTAB is not tried unless the diagonal holds this share of the typical row."""
_PRODUCTS_AN_ENTRY = 4
"""A scattered entry takes as long as so many products of a dense kernel."""
_ENTRY_SECONDS = 25e-9
_ROW_SECONDS = 55e-9
_CALL_SECONDS = 40e-6


@dataclass(frozen=True)
class Gradients:
    patience: ClassVar[float] = 150

    symmetric: bool

    @property
    def name(self) -> str:
        return "conjugate gradients" if self.symmetric else "BiCGSTAB"

    def cost(self, matrix: SparseMatrix) -> Cost:
        return Cost(_ENTRY_SECONDS * len(matrix.entries), 7 * ROW_BYTES * (matrix.n + 1))

    def solve_seconds(self, matrix: SparseMatrix, rounds: float) -> float:
        product = product_seconds(matrix.n, len(matrix.entries))
        products = rounds * (1 if self.symmetric else 2)
        return products * (product + _ROW_SECONDS * matrix.n + _CALL_SECONDS)

    def prepare(self, matrix: FloatMatrix, monitor: Monitor) -> Iteration | None:
        diagonal = matrix.diagonal()
        weights = np.abs(diagonal)
        definite = self.symmetric and (diagonal.min() > 0 or diagonal.max() < 0)
        dominance = np.median(weights / matrix.row_sums(np.abs(matrix.values)))
        if not (diagonal.all() and (definite or dominance >= _LEAST_DOMINANCE)):
            return None
        monitor.step()
        operator, scales = matrix.divided(diagonal).operator(), 1 / diagonal[:, None]
        method = _conjugate if definite else _stabilised
        teams = partial(team_for, _PRODUCTS_AN_ENTRY * LANES * len(matrix.values), monitor)

        def guesses(sides: Floats) -> Iterator[tuple[Floats, float]]:
            residual = in_lanes(sides, monitor)
            residual *= scales
            return method(operator, weights, residual, teams)

        return Iteration(guesses, float(np.log2(weights).sum()))


def _conjugate(
    operator: Operator, weights: Floats, residual: Floats, teams: Callable[[], Team]
) -> Iterator[tuple[Floats, float]]:
    """The scaled matrix is self-adjoint in the inner product with these weights."""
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
    """0 in a lane that is unused or already solved."""
    return numerators / np.where(denominators == 0, np.inf, denominators)


def _progress(squares: Floats, first_squares: Floats) -> float:
    return -math.log2(_ratio(squares, first_squares).max() + 2.0**-120) / 2
