"""Everything known about one determinant, in one immutable record.

Each method contributes a fact: residues, a divisor, a bound or a proved value. Facts only
accumulate, and `verdict` alone decides whether they settle the determinant, so scheduling can cost
time but never correctness. The same record feeds the checkpoint, the progress and the report.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from flint import fmpz

from introdet_engine.algorithms.arithmetic.congruence import ANYTHING, Congruence
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.divisors.bonus import FactorHints
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.methods import Reduced
from introdet_engine.algorithms.rectangular.minors import RankFacts, uncovered_bits
from introdet_engine.reports import FinishedBy


@dataclass(frozen=True)
class Facts:
    bound_bits: float = math.inf  # |det| ≤ 2**bound_bits
    pool: PrimePool = field(default_factory=PrimePool)
    tightened: bool = False
    divisor: fmpz = field(default_factory=lambda: fmpz(1))  # K, which divides det
    raises: int = 0  # how often K has grown
    primes: tuple[int, ...] = ()  # in the order drawn, without those that divide K
    foreseen: int = 0  # so many of the first came from another call's seed, and confirm nothing
    cofactor: Congruence = ANYTHING  # det/K modulo their product
    proved: tuple[int, FinishedBy] | None = None
    factors: tuple[int, ...] = ()  # divisors of the invariant factors, from the largest down

    # These spare a resumed call from repeating work.
    lifting: Expansion | None = None  # exact: a later divisor check relies on it
    hints: FactorHints | None = None  # hints only
    saved: object = None  # exact: a whole method goes on from it
    reduced: Reduced | None = None  # exact: what a reduction made of the matrix
    pivots: int = 0  # exact: by how much that has lowered the rank
    rank: RankFacts | None = None  # of a matrix of any shape, whose `primes` show no larger minor

    def with_residues(self, primes: Sequence[int], determinant: Congruence) -> "Facts":
        """Add the determinant modulo the next primes drawn."""
        primes, usable = _without_factors_of(self.divisor, primes, determinant)
        cofactor = self.cofactor.merged(usable.divided(self.divisor))
        return replace(self, primes=(*self.primes, *primes), cofactor=cofactor)

    def with_divisor(self, divisor: int) -> "Facts":
        """Add another divisor of the determinant; the residues so far are kept."""
        if divisor <= 0:
            raise ArithmeticError("a divisor must be positive")
        factor = fmpz(divisor) // self.divisor.gcd(divisor)
        if factor == 1:
            return self
        primes, usable = _without_factors_of(factor, self.primes, self.cofactor)
        return replace(
            self,
            divisor=self.divisor * factor,
            raises=self.raises + 1,
            primes=tuple(primes),
            foreseen=len(set(self.primes[: self.foreseen]).intersection(primes)),
            cofactor=usable.divided(factor),
        )

    def with_ranks(self, primes: Sequence[int], found: RankFacts | None) -> "Facts":
        """Add primes that show no larger minor than the one `found`, or else the one known."""
        known, pool, primes = self.rank, self.pool, (*self.primes, *primes)
        if found is not None and (known is None or found.minor.order > known.minor.order):
            known, pool = found, pool if found.is_proved else PrimePool.covering(found.bound_bits)
        if known is not None and uncovered_bits(known.bound_bits, primes) < 0:
            known = replace(known, is_proved=True)
        return replace(self, primes=primes, pool=pool, rank=known)

    def with_tight_bound(self, bits: float) -> "Facts":
        return replace(self, bound_bits=min(self.bound_bits, bits), tightened=True)


def _without_factors_of(
    divisor: fmpz, primes: Sequence[int], known: Congruence
) -> tuple[Sequence[int], Congruence]:
    """Drop the primes that divide the divisor, which say nothing of the quotient."""
    shared = known.modulus.gcd(divisor)
    if shared == 1:
        return primes, known
    if known.residue % shared:
        raise ArithmeticError("a divisor and a residue contradict each other")
    kept = [prime for prime in primes if shared % prime]
    return kept, Congruence(known.residue, known.modulus // shared).divided(fmpz(1))
