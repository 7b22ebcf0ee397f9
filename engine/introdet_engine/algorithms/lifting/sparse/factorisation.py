"""The two solvers that rest on sparse factors: one in floats, and one modulo a prime.

In floats, iterative refinement makes up for raised pivots and for growth. Modulo a prime a step
gives fewer bits, but the condition of the matrix does not matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import ClassVar, Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    LANES,
    ROW_BYTES,
    lane_array,
    product_seconds,
)
from introdet_engine.algorithms.arithmetic.reduction import reduction_memory, residues_of
from introdet_engine.algorithms.lifting.sparse.factors import FactorCosts, SparseFactors
from introdet_engine.algorithms.lifting.sparse.iteration import FloatMatrix, Iteration
from introdet_engine.algorithms.lifting.sparse.lane_layout import pass_team
from introdet_engine.algorithms.methods import BlockMap, Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Floats
from introdet_engine.kernels.sparse.products import Operator, add_multiple
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.rates import MEMORY_PASS

_LEAST_PIVOT = 2.0**-30
"""As a share of the row's absolute sum."""
_ONES = np.ones(LANES)


@dataclass(frozen=True)
class Factorisation:
    """A `Scheme`."""

    name: ClassVar[str] = "sparse factorisation"
    patience: ClassVar[float] = 1

    fronts: Fronts
    costs: FactorCosts

    @classmethod
    def of(cls, fronts: Fronts) -> Self:
        return cls(fronts, FactorCosts.of(fronts))

    def cost(self, matrix: SparseMatrix) -> Cost:
        setup = self.costs.setup
        return Cost(setup.seconds, setup.memory + 4 * ROW_BYTES * (matrix.n + 1))

    def solve_seconds(self, matrix: SparseMatrix, rounds: float) -> float:
        residual = product_seconds(matrix.n, len(matrix.entries))
        residual += 3 * MEMORY_PASS * LANES * matrix.n
        return rounds * self.costs.solve_seconds + (rounds - 1) * residual

    def prepare(self, matrix: FloatMatrix, monitor: Monitor) -> Iteration | None:
        factors = SparseFactors(self.fronts, 0)
        least = _LEAST_PIVOT * matrix.row_sums(np.abs(matrix.values))
        if not factors.compute(matrix.values, least, monitor):
            return None
        bits = -float(np.log2(np.abs(factors.inverse_pivots)).sum())
        if not np.isfinite(bits):
            return None

        @cache
        def refining() -> tuple[Operator, Floats]:
            return matrix.operator(self.fronts), lane_array(matrix.n)

        def guesses(sides: Floats) -> Iterator[tuple[Floats, float]]:
            factors.lanes[:] = sides
            yield factors.solve(monitor), 1
            (operator, x), correction = refining(), factors.lanes
            x[:] = correction
            for rounds in count(2):
                team = pass_team(matrix.n, monitor)
                operator.multiply(x, correction, team)
                add_multiple(sides, -_ONES, correction, correction, team)
                add_multiple(x, _ONES, factors.solve(monitor), x, team)
                yield x, rounds

        return Iteration(guesses, bits)


@dataclass(frozen=True)
class ModularFactorisation:
    """A `ModularScheme`. It fails for every prime if a leading minor of the fronts' order is 0."""

    name: ClassVar[str] = "modular sparse factorisation"

    fronts: Fronts
    setup: Cost
    solve_seconds: float

    @classmethod
    def planned(cls, matrix: SparseMatrix, floats: Factorisation) -> Self:
        setup, entries = floats.costs.setup, matrix.entries
        memory = setup.memory + 8 * len(entries) + reduction_memory(entries)
        return cls(floats.fronts, Cost(setup.seconds, memory), floats.costs.solve_seconds)

    def inverse(self, matrix: SparseMatrix, prime: int, monitor: Monitor) -> BlockMap | None:
        factors, residues = (
            SparseFactors(self.fronts, prime),
            next(residues_of(matrix.entries, [prime], monitor)),
        )
        if not factors.compute(residues, np.zeros(matrix.n), monitor):
            return None

        def solve(sides: Floats) -> Floats:
            factors.lanes[:] = sides
            return factors.solve(monitor)

        return solve
