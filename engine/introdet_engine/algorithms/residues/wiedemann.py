"""The determinant modulo primes above 2²² by Wiedemann's method, LANES primes at a time.

With M random, symmetric and tridiagonal, 2n terms uᵀ·(M·A)ⁱ·v determine a divisor f of the minimal
polynomial of M·A. If f has degree n, it is the characteristic polynomial and f(0) = ±det M·det A.
If f(0) = 0 and det M ≠ 0, then A is singular. Nothing else is accepted; other lanes try again.
A diagonal M would leave about n²/2p equal eigenvalues in 2·I. A tridiagonal one ties them into one
Jordan block, so that retries stay rare.

The cost is 2n sparse products and O(n²) more, in O(n) memory. For a symmetric A, u = M⁻¹·v makes
each product yield two terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    LANES,
    ROW_BYTES,
    exact_terms,
    fits_every_lane,
    lane_array,
    lane_primes,
    largest_residue,
    load_residues,
    loading_memory,
    product_seconds,
)
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.sparse.minimal_polynomial import minimal_polynomial_ends, precondition
from introdet_engine.kernels.sparse.products import Operator
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.rates import VECTOR_STEP

SMALLEST_PRIME = 2**22
_RANDOM_LIMIT = SMALLEST_PRIME // 2
"""Random numbers stay below this, so they are balanced residues in every lane."""

_BY_LANE_SLOWDOWN = 3


@dataclass(frozen=True)
class Wiedemann:
    """A `Remaindering` for primes above SMALLEST_PRIME."""

    name: ClassVar[str] = "Wiedemann"
    lanes: ClassVar[int] = LANES

    symmetric: bool
    cost: Cost

    @classmethod
    def planned(cls, matrix: SparseMatrix, symmetric: bool) -> Self:
        n, entries = matrix.n, matrix.entries
        product, values = product_seconds(n, len(entries)), 8 * len(entries)
        if not fits_every_lane(entries):
            product, values = _BY_LANE_SLOWDOWN * product, loading_memory(entries)
        products = n if symmetric else 2 * n
        seconds = products * (product + 12 * VECTOR_STEP * n) + 10 * VECTOR_STEP * n * n
        return cls(symmetric, Cost(seconds, values + (4 * ROW_BYTES + 200) * n + 2**17))

    def residues(self, matrix: Matrix, primes: Sequence[int], monitor: Monitor) -> list[int]:
        if min(primes, default=SMALLEST_PRIME) < SMALLEST_PRIME:
            raise ValueError("Wiedemann's method needs primes above 2**22")
        matrix = matrix.to_sparse()
        random = np.random.default_rng(primes[:1])
        found: dict[int, int] = {}
        waiting = list(primes)
        while waiting:
            batch, waiting = waiting[:LANES], waiting[LANES:]
            report = partial(_report, monitor, len(found), len(batch), len(primes))
            found |= self._attempt(matrix, batch, random, monitor, report)
            waiting += [prime for prime in batch if prime not in found]
        return [found[prime] for prime in primes]

    def _attempt(
        self,
        matrix: SparseMatrix,
        primes: Sequence[int],
        random: np.random.Generator,
        monitor: Monitor,
        report: Callable[[float], None],
    ) -> dict[int, int]:
        """The residues for those primes that one random choice settles."""
        n = matrix.n
        bands = random.integers(-_RANDOM_LIMIT, _RANDOM_LIMIT, (n, 3)).astype(np.float64)
        start = random.integers(-_RANDOM_LIMIT, _RANDOM_LIMIT, (n, 1)).astype(np.float64)
        terms = self._sequence(_product(matrix, primes, monitor), primes, bands, start, report)
        settled = {}
        for lane, prime in enumerate(primes):
            degree, constant = minimal_polynomial_ends(terms[:, lane], prime, monitor.step)
            scale = _tridiagonal_determinant(bands, prime)
            if scale and (degree == n or constant == 0):
                settled[prime] = (-1) ** n * constant * pow(scale, -1, prime) % prime
            monitor.step()
        return settled

    def _sequence(
        self,
        multiply: Callable[[Floats, Floats], None],
        primes: Sequence[int],
        bands: Floats,
        start: Floats,
        report: Callable[[float], None],
    ) -> Floats:
        """The terms uᵀ·(M·A)ⁱ·v for i < 2n, where v = M·start."""
        n, moduli = len(bands), lane_primes(primes)
        x, y, terms, dots = lane_array(n), lane_array(n), lane_array(2 * n + 1), lane_array(2)
        y[:] = start
        precondition(bands, self.symmetric, moduli, y, x, dots)
        terms[0] = dots[1]
        fresh = dots if self.symmetric else dots[1:]
        for known in range(1, 2 * n, len(fresh)):
            report(known / (2 * n))
            multiply(x, y)
            precondition(bands, self.symmetric, moduli, y, x, dots)
            terms[known : known + len(fresh)] = fresh
        return terms[: 2 * n]


def _report(monitor: Monitor, done: int, running: int, total: int, fraction: float) -> None:
    monitor.step((done + running * fraction) / total)


def _product(
    matrix: SparseMatrix, primes: Sequence[int], monitor: Monitor
) -> Callable[[Floats, Floats], None]:
    """The product with A in every lane."""
    entries = matrix.entries
    if fits_every_lane(entries):
        values, largest = entries.small.astype(np.float64), 2**entries.bits
    else:
        values, largest = lane_array(len(entries)), largest_residue(max(primes))
        load_residues(entries, primes, values, monitor)
    operator = Operator(matrix.starts, matrix.columns, values, matrix.n)
    terms = exact_terms(max(primes), largest)
    return partial(operator.multiply_modulo, lane_primes(primes), terms)


def _tridiagonal_determinant(bands: Floats, prime: int) -> int:
    before, minor, beside = 0, 1, 0
    for diagonal, following in zip(*bands.T[:2].astype(np.int64).tolist(), strict=True):
        before, minor = minor, (diagonal * minor - beside * beside * before) % prime
        beside = following
    return minor
