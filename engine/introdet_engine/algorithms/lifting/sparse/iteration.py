"""What the float solvers have in common: each improves a guess, round after round.

Nothing exact rests on them. A probe against known solutions finds how many rounds to run. Lifting
feeds each error into the next solve, so it is the accuracy on the worst direction that counts: the
probe solves a second time, with its own errors among the solutions.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Protocol, Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import LANES, ROW_BYTES, lane_array
from introdet_engine.algorithms.arithmetic.magnitudes import mantissas_and_exponents
from introdet_engine.algorithms.lifting.sparse.lane_layout import Pattern, pass_team
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.sparse.products import Operator
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.rates import MEMORY_PASS

_FEWEST_BITS = 20
"""Below this accuracy a solver is of no use to numeric lifting."""
_WORTHWHILE_BITS = 0.5
_SPARE_ROUNDS = 3
"""A solve may run this many times as long as the probe did."""


@dataclass(frozen=True)
class FloatMatrix:
    """A/2^exponent, rounded, in the pattern of A."""

    n: int
    starts: Integers
    columns: Integers
    values: Floats
    exponent: int = 0

    @classmethod
    def of(cls, matrix: SparseMatrix) -> Self:
        if not matrix.entries.wide:
            values = matrix.entries.small.astype(np.float64)
            return cls(matrix.n, matrix.starts, matrix.columns, values)
        mantissas, exponents = mantissas_and_exponents(matrix.entries)
        exponent = int(exponents.max())
        values = np.ldexp(mantissas, exponents - exponent)
        return cls(matrix.n, matrix.starts, matrix.columns, values, exponent)

    def operator(self, fronts: Fronts | None = None) -> Operator:
        """The product with it, in the order of the fronts if there are any."""
        return Pattern.of(self.starts, self.columns, fronts).operator(self.values)

    def by_entry(self, by_row: Floats | Integers) -> Floats | Integers:
        return np.repeat(by_row, np.diff(self.starts))

    def row_sums(self, by_entry: Floats) -> Floats:
        sums = np.bincount(self.by_entry(np.arange(self.n)), by_entry, self.n)
        return sums.astype(np.float64, copy=False)

    def diagonal(self) -> Floats:
        return self.row_sums(self.values * (self.columns == self.by_entry(np.arange(self.n))))

    def is_dominant(self) -> bool:
        """Whether each diagonal entry is at least the rest of its row, or each of its column."""
        sizes, twice = np.abs(self.values), 2 * np.abs(self.diagonal())
        sums = self.row_sums(sizes), np.bincount(self.columns, sizes, self.n)
        return bool(twice.all()) and any((twice >= total).all() for total in sums)

    def divided(self, by_row: Floats) -> Self:
        return replace(self, values=self.values / self.by_entry(by_row))


def float_memory(matrix: SparseMatrix) -> int:
    """A ceiling on the bytes of a FloatMatrix, a scaled copy and their temporaries."""
    entries = matrix.entries
    wide = 32 * len(entries) + 8 * entries.nbytes if entries.wide else 0
    return 56 * len(entries) + 96 * matrix.n + wide


@dataclass(frozen=True)
class Iteration:
    """`guesses` takes right-hand sides in lanes, and forever yields a guess and its progress.

    Each guess may overwrite the one before, and is a solution only after `solution` has mapped it.
    """

    guesses: Callable[[Floats], Iterator[tuple[Floats, float]]]
    determinant_bits: float
    solution: Callable[[Floats], Floats] = np.asarray


class Scheme(Protocol):
    """A kind of float solver. It is picklable and holds no matrix."""

    @property
    def name(self) -> str: ...

    @property
    def fronts(self) -> Fronts | None:
        """The fronts in whose order it takes and gives vectors, if any."""

    @property
    def patience(self) -> float:
        """How many rounds without a gain show that it will not converge."""

    def cost(self, matrix: SparseMatrix) -> Cost:
        """The cost of `prepare`. Its memory also covers the guesses."""

    def solve_seconds(self, matrix: SparseMatrix, rounds: float) -> float: ...

    def prepare(self, matrix: FloatMatrix, monitor: Monitor) -> Iteration | None: ...


@dataclass(frozen=True)
class Convergence:
    """After about `rounds` rounds, at this `progress`, a solution has `bits` correct bits."""

    rounds: int
    progress: float
    bits: float = math.inf
    """Infinite if no probe was made; lifting then measures them itself."""

    def solve(self, iteration: Iteration, sides: Floats, monitor: Monitor) -> Floats:
        """The first guess that has come so far."""
        guesses = iteration.guesses(sides)
        for _ in range(_SPARE_ROUNDS * self.rounds):
            guess, progress = next(guesses)
            monitor.step()
            if progress >= self.progress:
                break
        return iteration.solution(guess)


def probe(
    scheme: Scheme, matrix: SparseMatrix, wanted_bits: float, seconds: float, monitor: Monitor
) -> list[Convergence]:
    """The useful places to stop, as far as they are found within about this time."""
    round_seconds = scheme.solve_seconds(matrix, 1) + 2 * MEMORY_PASS * LANES * matrix.n
    most_rounds = int((seconds - scheme.cost(matrix).seconds) / (2 * round_seconds))
    if most_rounds < 1:
        return []
    floats = FloatMatrix.of(matrix)
    known, sides, errors = lane_array(matrix.n), lane_array(matrix.n), lane_array(matrix.n)

    def stops(iteration: Iteration) -> Iterator[Convergence]:
        floats.operator(scheme.fronts).multiply(known, sides, pass_team(matrix.n, monitor))
        best = Convergence(0, 0, 0)
        for rounds, (guess, progress) in enumerate(
            islice(iteration.guesses(sides), most_rounds), 1
        ):
            monitor.step()
            np.subtract(iteration.solution(guess), known, out=errors)
            bits = -float(np.log2(np.maximum(errors.max(), -errors.min()) + 2.0**-53))
            if bits >= min(wanted_bits, best.bits + _WORTHWHILE_BITS):
                best = Convergence(rounds, progress, bits)
                if bits >= _FEWEST_BITS:
                    yield best
            if not -math.inf < bits < wanted_bits or rounds >= best.rounds + scheme.patience:
                return

    with np.errstate(all="ignore"):
        iteration = scheme.prepare(floats, monitor)
        known[:] = np.random.default_rng(0).uniform(-1, 1, known.shape)
        if iteration is None or not list(stops(iteration)):
            return []
        for lane in range(LANES // 2):
            if largest := np.abs(errors[:, lane]).max():
                known[:, lane] = errors[:, lane] / largest
        return list(stops(iteration))


def probe_memory(scheme: Scheme, matrix: SparseMatrix) -> int:
    return scheme.cost(matrix).memory + float_memory(matrix) + 5 * ROW_BYTES * matrix.n
