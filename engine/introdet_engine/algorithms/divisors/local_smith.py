"""The Smith form at small primes, by dense elimination modulo their powers.

Eliminating with pivots that are units modulo pᵉ leaves a Schur complement of s rows that p divides
entry by entry. So p divides the last s invariant factors. Dividing it out leaves a matrix known
modulo pᵉ⁻¹, and so on. That finds each factor's exact power of p, up to pᵉ.

Cost: one modular LU, and smaller ones after it. Several primes can share the first, which then
works modulo the product of their powers, with pivots that none of them divides.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import reduced_matrix
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.kernels.residues import reduce
from introdet_engine.matrix.matrices import Matrix

LARGEST_LOCAL_MODULUS = 2**24


class Layer(NamedTuple):
    """The last `rows` invariant factors each hold `factor`, on top of the other layers."""

    rows: int
    factor: int


def prime_groups(primes: Sequence[int], exponent: int) -> list[dict[int, int]]:
    """Each prime with its power in about the largest invariant factor, packed into moduli."""
    groups: list[dict[int, int]] = []
    for prime in primes:
        power = max(prime, math.gcd(exponent, local_modulus(prime)))
        fitting = (g for g in groups if math.prod(g.values()) * power <= LARGEST_LOCAL_MODULUS)
        if (group := next(fitting, None)) is None:
            groups.append(group := {})
        group[prime] = power
    return groups


def certain_powers(matrix: Matrix, powers: dict[int, int], monitor: Monitor) -> dict[int, int]:
    """For each prime p, given with a power of it to work modulo, a v such that pᵛ divides det."""
    layers = local_forms(matrix, powers, monitor)
    return {prime: sum(rows for rows, factor in layers if factor == prime) for prime in powers}


def local_forms(matrix: Matrix, powers: dict[int, int], monitor: Monitor) -> list[Layer]:
    modulus = math.prod(powers.values())
    if modulus > LARGEST_LOCAL_MODULUS or any(local_modulus(p) % q for p, q in powers.items()):
        raise ValueError(f"local forms need powers of primes with a small product, not {powers}")
    residues = reduced_matrix(matrix.to_dense(), modulus, monitor)
    rank, _, _, _ = eliminate(residues, modulus, min(powers), monitor.step)
    layers: list[Layer] = []
    for prime, power in powers.items():
        rest = residues[rank:, rank:].copy()
        reduce(rest, power)
        layers += local_layers(rest, prime, power, monitor)
    return layers


def local_modulus(prime: int) -> int:
    """The highest power that the elimination can work with."""
    if prime > LARGEST_LOCAL_MODULUS or not fmpz(prime).is_prime():
        raise ValueError(f"a local form needs a small prime, not {prime}")
    modulus = prime
    while modulus * prime <= LARGEST_LOCAL_MODULUS:
        modulus *= prime
    return modulus


def local_layers(rest: Floats, prime: int, modulus: int, monitor: Monitor) -> Iterator[Layer]:
    """Of a square of balanced residues modulo a power of the prime, which it overwrites."""
    while modulus > 1 and len(rest):
        rank, _, _, _ = eliminate(rest, modulus, prime, monitor.step)
        rest = rest[rank:, rank:] / prime
        yield Layer(len(rest), prime)
        modulus //= prime
        monitor.step()
