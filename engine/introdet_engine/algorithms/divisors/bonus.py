"""A divisor of the determinant from proved solutions: the paper's bonus π̃.

For integer R and B, every minor of R·A⁻¹B is an integer over det A (by the formulas of Cauchy and
Binet, and of Jacobi). So the denominator of det(R·A⁻¹B) divides det A, and for i random columns
it is close to the product of the last i invariant factors. Nothing here trusts Q to be a basis:
whatever it holds in excess cancels against the numerators.

Lifting drops the integer parts of A⁻¹B, which can leave it short of full rank. So a random integer
matrix is added to R·A⁻¹B; the determinant of the sum is an integer combination of the same minors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.divisors.divisor_check import BlockSolution
from introdet_engine.algorithms.divisors.local_smith import LARGEST_LOCAL_MODULUS
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Objects

_TOLERATED_LOSS_BITS = 6
_PROJECTIONS = 2
_TRIAL_DIVISION_LIMIT = 2**15


@dataclass(frozen=True)
class FactorHints:
    """What a block suggests about the invariant factors beyond it. Hints only, never relied on."""

    width: int = 0  # how many factors it took
    small_primes: tuple[int, ...] = ()  # they divide all of those, so probably more
    factor_bits: float = 0  # the size of the next factor, without those primes
    exponent: int = 0  # about the largest factor
    precision_bits: float = 0  # at which the exponent clears a solution
    padic: bool = False

    def without(self, prime: int | None) -> "FactorHints":
        return replace(self, small_primes=tuple(p for p in self.small_primes if p != prime))


def bonus(
    solutions: Sequence[BlockSolution], seed: int, monitor: Monitor
) -> tuple[int, FactorHints]:
    """π̃ of solutions that share their weights, and the hints of the last one."""
    if any(not np.array_equal(s.weights, solutions[0].weights) for s in solutions):
        raise ValueError("solutions under different weights have no common minors")
    rng = np.random.default_rng(seed)
    numerators = fmpz_mat(np.vstack([s.numerators for s in solutions]).tolist())
    denominator = abs(math.prod(_determinant(s.denominators) for s in solutions))
    if not denominator:
        return 1, FactorHints(len(solutions[-1].denominators))

    def random_matrix(height: int) -> fmpz_mat:
        return fmpz_mat(rng.integers(-(2**15), 2**15, (height, numerators.nrows())).tolist())

    cancelled = denominator
    for _ in range(_PROJECTIONS):
        monitor.step()
        mixed = numerators * random_matrix(numerators.ncols())
        shifts = [fmpz_mat(s.denominators.tolist()) for s in solutions]
        rows = [row for q in shifts for row in (q * random_matrix(q.nrows())).tolist()]
        cancelled = fmpz(cancelled).gcd((mixed + fmpz_mat(rows)).det())
        if cancelled.bit_length() <= _TOLERATED_LOSS_BITS:
            break
    return int(denominator // cancelled), _hints(solutions[-1])


def exponent_of(denominators: Objects) -> int:
    """The least s with s·I in the lattice of these rows; 1 if they are dependent."""
    width = len(denominators)
    if np.count_nonzero(denominators) == np.count_nonzero(denominators.diagonal()):
        return math.lcm(*set(denominators.diagonal())) or 1
    beside = np.hstack([denominators, np.eye(width, dtype=object)])
    # This is [I, Q⁻¹] times a scale. An inverse in fractions would take a long gcd for each entry.
    reduced, scale, _ = fmpz_mat(beside.tolist()).rref()
    if not reduced[width - 1, width - 1]:
        return 1
    return int(abs(scale) // reduce(fmpz.gcd, reduced.entries(), scale))


def _determinant(square: Objects) -> fmpz:
    if not np.triu(square != 0, 1).any():
        return math.prod((fmpz(entry) for entry in square.diagonal()), start=fmpz(1))
    return fmpz_mat(square.tolist()).det()


def _hints(solution: BlockSolution) -> FactorHints:
    width = len(solution.denominators)
    smallest = reduce(fmpz.gcd, solution.denominators.flat, fmpz(0))
    if smallest == 1:
        return FactorHints(width, padic=solution.padic)
    smooth = smallest.gcd(fmpz.primorial_ui(_TRIAL_DIVISION_LIMIT))
    primes = sorted(int(prime) for prime, _ in smooth.factor())
    while (common := smallest.gcd(smooth)) > 1:
        smallest //= common
    if 1 < smallest <= LARGEST_LOCAL_MODULUS:
        primes.append(int(smallest))
        smallest = fmpz(1)
    exponent = exponent_of(solution.denominators)
    cleared = max(abs(entry) for entry in solution.denominators.flat).bit_length()
    precision = solution.bits + exponent.bit_length() - cleared
    return FactorHints(
        width, tuple(primes), math.log2(int(smallest)), exponent, precision, solution.padic
    )
