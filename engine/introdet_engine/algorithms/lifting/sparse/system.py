"""A sparse matrix made ready for lifting: exact products, and a float or a modular solver.

A product adds integers in floats, and no partial sum passes limb_norms[j]·max|x|, which the caller
keeps within 2⁵³. All three work on LANES vectors at a time, at the price of one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol, Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    LANES,
    ROW_BYTES,
    aligned_empty,
    product_seconds,
)
from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.lifting.sparse.iteration import (
    Convergence,
    FloatMatrix,
    Scheme,
    float_memory,
)
from introdet_engine.algorithms.lifting.sparse.lane_layout import (
    LaneLayout,
    Pattern,
    pass_team,
    row_by_row,
)
from introdet_engine.algorithms.lifting.sparse.projections import Projections
from introdet_engine.algorithms.methods import SINGLE_LIMB_NORM, Approximation, BlockMap, Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Floats
from introdet_engine.kernels.sparse.products import Operator
from introdet_engine.matrix.entries import LIMB_BITS
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.rates import ARRAY_CALL, GRAPH_VISIT, MEMORY_PASS

_WIDEST_BLOCK = 16
_EXACT_BITS = 52
_MOST_STEP_BITS = 42
_SAFETY_BITS = 4
"""The accuracy that numeric lifting leaves unused, on average."""
_STEP_PASSES = 8
"""Over each limb of the vectors, in what a step does outside the solver."""
_SPARE_FALLBACK_BYTES = 2**25


@dataclass(frozen=True)
class Limbs:
    """How a matrix will be multiplied, and what that allows and costs."""

    count: int
    step_bits: float
    step_seconds: float
    setup: Cost

    @classmethod
    def of(cls, matrix: SparseMatrix) -> Self:
        n, nonzeros = matrix.n, len(matrix.entries)
        count, norm = 1, _whole_norm(matrix)
        if norm is None:
            count = matrix.entries.limb_count
            norm = int(np.diff(matrix.starts).max()) << LIMB_BITS - 1
        step_bits = min(_MOST_STEP_BITS, _EXACT_BITS - math.log2(norm + 1))
        passes = _STEP_PASSES * MEMORY_PASS * LANES * n
        seconds = count * (product_seconds(n, nonzeros) + passes) + 50 * ARRAY_CALL
        blocks = 8 * _WIDEST_BLOCK * (count + 2) + 3 * ROW_BYTES
        memory = (12 * count + 36) * nonzeros + blocks * (n + 1) + 2**10 * count + 2**16
        return cls(count, step_bits, seconds, Cost(GRAPH_VISIT * count * nonzeros, memory))

    @property
    def wanted_accuracy(self) -> float:
        """The correct bits past which a float solver gains nothing."""
        return self.step_bits + _SAFETY_BITS - 1


class ModularScheme(Protocol):
    """A kind of solver modulo a prime. It is picklable and holds no matrix."""

    @property
    def name(self) -> str: ...

    @property
    def fronts(self) -> Fronts | None:
        """The fronts in whose order it takes and gives vectors, if any."""

    @property
    def setup(self) -> Cost: ...

    @property
    def solve_seconds(self) -> float:
        """The predicted time of one solve, for LANES vectors."""

    def inverse(self, matrix: SparseMatrix, prime: int, monitor: Monitor) -> BlockMap | None:
        """The solver of balanced residues in lanes.

        None if the matrix is singular modulo the prime, or by bad luck.
        """


@dataclass(frozen=True)
class SparseSolving:
    """A `Solving`. Without a scheme that was seen to converge, it is p-adic only."""

    setup: Cost
    seconds_per_pass_bit: float
    modular: ModularScheme
    numeric: tuple[Scheme, Convergence] | None = None

    @classmethod
    def padic(cls, limbs: Limbs, modular: ModularScheme) -> Self:
        setup = Cost(
            limbs.setup.seconds + modular.setup.seconds, limbs.setup.memory + modular.setup.memory
        )
        return cls(setup, (limbs.step_seconds + modular.solve_seconds) / PRIME_BITS, modular)

    @classmethod
    def converging(
        cls,
        matrix: SparseMatrix,
        limbs: Limbs,
        memory: int,
        scheme: Scheme,
        stops: Sequence[Convergence],
        modular: ModularScheme | None = None,
    ) -> Self:
        """Solve by the scheme, stopped where a bit is cheapest.

        If floats fail, `modular` takes over, or else block projections.
        """

        def per_bit(stop: Convergence) -> float:
            bits = min(limbs.step_bits, stop.bits - _SAFETY_BITS)
            return (limbs.step_seconds + scheme.solve_seconds(matrix, stop.rounds)) / bits

        cost = scheme.cost(matrix)
        needed = cost.memory + float_memory(matrix)
        # The p-adic way is unlikely to run, so it may claim little more memory than the scheme.
        room = min(memory - limbs.setup.memory, needed + _SPARE_FALLBACK_BYTES)
        modular = modular or Projections.planned(matrix, room)
        setup = Cost(
            limbs.setup.seconds + cost.seconds,
            limbs.setup.memory + max(needed, modular.setup.memory),
        )
        stop = min(stops, key=per_bit)
        return cls(setup, per_bit(stop), modular, (scheme, stop))

    @property
    def name(self) -> str:
        return (self.numeric[0] if self.numeric else self.modular).name

    def seconds_per_bit(self, width: int) -> float:
        return math.ceil(width / LANES) * self.seconds_per_pass_bit

    def system(self, matrix: Matrix, monitor: Monitor) -> "SparseSystem":
        return SparseSystem(matrix.to_sparse(), self, monitor)


class SparseSystem:
    """A `System`, in the order of the solver that is meant to run."""

    def __init__(self, matrix: SparseMatrix, solving: SparseSolving, monitor: Monitor) -> None:
        self.n = n = matrix.n
        self._matrix, self._solving, self._monitor = matrix, solving, monitor
        self._fronts = fronts = (solving.numeric[0] if solving.numeric else solving.modular).fronts
        orders = (fronts.rows, fronts.columns) if fronts else (np.arange(n),) * 2
        self.sides, self.solutions = (LaneLayout(order, monitor) for order in orders)
        pattern = Pattern.of(matrix.starts, matrix.columns, fronts)
        whole = _whole_norm(matrix) is not None
        self.limb_norms: list[int] = []
        self._limbs: list[Operator] = []
        for limb in [matrix.entries.small] if whole else matrix.entries.limbs():
            monitor.step()
            values = limb.astype(np.float64)
            self.limb_norms.append(int(_row_norm(matrix, values)))
            self._limbs.append(pattern.operator(values))

    def multiply(self, block: Floats) -> Floats:
        products = aligned_empty(len(block), len(self._limbs), self.n, LANES)
        for lanes, by_limb in zip(block.reshape(-1, self.n, LANES), products, strict=True):
            for limb, product in zip(self._limbs, by_limb, strict=True):
                limb.multiply(lanes, product, pass_team(self.n, self._monitor))
                self._monitor.step()
        return products.reshape(len(block), len(self._limbs), -1)

    def approximate_inverse(self) -> Approximation | None:
        if self._solving.numeric is None:
            return None
        scheme, convergence = self._solving.numeric
        floats, monitor = FloatMatrix.of(self._matrix), self._monitor
        with np.errstate(all="ignore"):
            iteration = scheme.prepare(floats, monitor)
        if iteration is None:
            return None
        solve = row_by_row(partial(convergence.solve, iteration, monitor=monitor), monitor)
        bits = iteration.determinant_bits + self.n * floats.exponent
        return Approximation(solve, floats.exponent, bits, accurate_bits=convergence.bits)

    def modular_inverse(self, prime: int) -> BlockMap | None:
        scheme = self._solving.modular
        if (solve := scheme.inverse(self._matrix, prime, self._monitor)) is None:
            return None
        if scheme.fronts is not None or self._fronts is None:
            return row_by_row(solve, self._monitor)
        # Block projections, which keep the order of A, stand behind factors in floats.
        places, order = self.sides.places, self.solutions.order
        return row_by_row(lambda sides: solve(sides[places])[order], self._monitor)


def _whole_norm(matrix: SparseMatrix) -> int | None:
    """The largest absolute row sum, if the matrix is to be multiplied whole."""
    if matrix.entries.wide:
        return None
    norm = _row_norm(matrix, matrix.entries.small.astype(np.float64))
    return int(norm) if norm < SINGLE_LIMB_NORM else None


def _row_norm(matrix: SparseMatrix, values: Floats) -> float:
    """Exact whenever the result is below 2⁵³, as the terms are natural numbers."""
    return float(np.bincount(matrix.rows(), np.abs(values)).max(initial=0))
