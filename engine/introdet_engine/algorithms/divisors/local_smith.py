"""The Smith form at small primes, by dense elimination modulo their powers.

Eliminating with pivots that are units modulo pᵉ leaves a Schur complement of s rows that p divides
entry by entry. So p divides the last s invariant factors. Dividing it out leaves a matrix known
modulo pᵉ⁻¹, and so on. That finds each factor's exact power of p, up to pᵉ.

Cost: one modular LU, and smaller ones after it. Several primes can share the first, which then
works modulo the product of their powers, with pivots that none of them divides.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import reduced_matrix
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.kernels.residues import reduce
from introdet_engine.matrix.matrices import Matrix

LARGEST_LOCAL_MODULUS = 2**24
_SHARED_TIME = 0.7  # about the share of the first elimination, in the time of a group of primes


class Layer(NamedTuple):
    """The last `rows` invariant factors each hold `factor`, on top of the other layers."""

    rows: int
    factor: int


def prime_groups(primes: Sequence[int], exponent: int) -> list[dict[int, int]]:
    """Pair each prime with its power in `exponent`, and pack these into groups that fit a modulus.

    The exponent is about the largest invariant factor, so no higher power would show more.
    """
    groups: list[dict[int, int]] = []
    for prime in primes:
        power = max(prime, math.gcd(exponent, local_modulus(prime)))
        fitting = (g for g in groups if math.prod(g.values()) * power <= LARGEST_LOCAL_MODULUS)
        if (group := next(fitting, None)) is None:
            groups.append(group := {})
        group[prime] = power
    return groups


def certain_powers(matrix: Matrix, powers: dict[int, int], monitor: Monitor) -> dict[int, int]:
    """Find for each prime p a v such that pᵛ divides det, working modulo the given power of p."""
    layers = local_forms(matrix, powers, monitor)
    return {prime: sum(rows for rows, factor in layers if factor == prime) for prime in powers}


def local_forms(matrix: Matrix, powers: dict[int, int], monitor: Monitor) -> list[Layer]:
    """Find the layers at each prime, up to its given power. No matrix may be taller than wide."""
    modulus = math.prod(powers.values())
    if modulus > LARGEST_LOCAL_MODULUS or any(local_modulus(p) % q for p, q in powers.items()):
        raise ValueError(f"local forms need powers of primes with a small product, not {powers}")
    residues = reduced_matrix(matrix.to_dense(), modulus, monitor)
    rank, _, _, _ = eliminate(
        residues, modulus, min(powers), step_between(0, _SHARED_TIME, monitor)
    )
    layers: list[Layer] = []
    each = (1 - _SHARED_TIME) / len(powers)
    for done, (prime, power) in enumerate(powers.items()):
        rest, start = residues[rank:, rank:].copy(), _SHARED_TIME + done * each
        reduce(rest, power)
        layers += local_layers(rest, prime, power, monitor, start, start + each)
    return layers


def local_modulus(prime: int) -> int:
    """The highest power of the prime that the elimination can work modulo."""
    if prime > LARGEST_LOCAL_MODULUS or not fmpz(prime).is_prime():
        raise ValueError(f"a local form needs a small prime, not {prime}")
    modulus = prime
    while modulus * prime <= LARGEST_LOCAL_MODULUS:
        modulus *= prime
    return modulus


def local_layers(
    rest: Floats, prime: int, modulus: int, monitor: Monitor, start: float = 0, stop: float = 1
) -> Iterator[Layer]:
    """Yield the layers of an array of balanced residues modulo a power of the prime.

    It is overwritten, and must not be taller than wide. Progress runs from `start` to `stop`, on
    the guess that each layer takes half of the time that is left.
    """
    while modulus > 1 and len(rest):
        step, start = step_between(start, (start + stop) / 2, monitor), (start + stop) / 2
        rank, _, _, _ = eliminate(rest, modulus, prime, step)
        rest = rest[rank:, rank:] / prime
        yield Layer(len(rest), prime)
        modulus //= prime
        step(1)


def step_between(start: float, stop: float, monitor: Monitor) -> Callable[[float], None]:
    """Make a `step` for a part of the work, whose fractions run from `start` to `stop`."""
    return lambda fraction: monitor.step(start + fraction * (stop - start))
