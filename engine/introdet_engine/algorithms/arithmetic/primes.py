"""Random primes small enough for exact arithmetic in floats."""

import math
import random
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.reduction import LARGEST_MODULUS
from introdet_engine.arrays import Integers
from introdet_engine.errors import LimitExceeded

_LOW, _HIGH = 2**22, 2**23
PRIME_BITS = 22.5  # what one prime of the usual pool adds to a modulus, on average


@dataclass(frozen=True)
class PrimePool:
    """The odd primes from `low` up to, but without, `high`."""

    low: int = _LOW
    high: int = _HIGH

    @classmethod
    def covering(cls, bound_bits: float) -> "PrimePool":
        """The smallest pool with twice the primes that the bound needs, or else the largest."""
        needed, high = bound_bits / math.log2(_LOW) + 2, _HIGH
        while high < LARGEST_MODULUS and _fewest_primes(high) < 2 * needed:
            high *= 2
        if _fewest_primes(high) < needed:
            most = _fewest_primes(high) * math.log2(_LOW)
            raise LimitExceeded(
                f"the determinant may have {bound_bits:,.0f} bits; the limit is {most:,.0f}"
            )
        return cls(_LOW, high)

    def __len__(self) -> int:
        return len(_sieve(self.low, self.high))

    def draw(self, seed: int, used: Collection[int] = ()) -> Iterator[int]:
        """Yield the primes not in `used`, in uniformly random order, by a lazy shuffle."""
        primes, rng, taken = _sieve(self.low, self.high), random.Random(seed), set(used)
        moved: dict[int, int] = {}
        for i in range(len(primes)):
            j = rng.randrange(i, len(primes))
            prime, moved[j] = int(primes[moved.get(j, j)]), moved.get(i, i)
            moved.pop(i, None)
            if prime not in taken:
                yield prime


def lifting_primes(rng: np.random.Generator) -> Iterator[int]:
    """Yield random primes without end, for work that an unlucky one can only delay."""
    while True:
        candidate = int(rng.integers(_HIGH - _HIGH // 4, _HIGH)) | 1
        if fmpz(candidate).is_prime():
            yield candidate


def _fewest_primes(high: int) -> float:
    """A lower bound on the size of the pool, throughout which the density exceeds 1/ln(high)."""
    return (high - _LOW) / math.log(high)


@cache
def _sieve(low: int, high: int) -> Integers:
    first = low | 1
    is_prime = np.ones((high - first + 1) // 2, bool)
    for factor in range(3, math.isqrt(high) + 1, 2):
        if fmpz(factor).is_prime():
            multiple = max(factor, -(-first // factor) | 1) * factor
            is_prime[(multiple - first) // 2 :: factor] = False
    return (first + 2 * np.flatnonzero(is_prime)).astype(np.int32)
