"""The Smith form at one small prime, by dense elimination modulo a power of it.

Eliminating with pivots that are units modulo pᵉ leaves a Schur complement of s rows that p divides
entry by entry. So p divides the last s invariant factors. Dividing it out leaves a matrix known
modulo pᵉ⁻¹, and so on. That finds each factor's exact power of p, up to pᵉ.

Cost: one modular LU, and smaller ones after it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import reduced_matrix
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.matrix.matrices import Matrix

LARGEST_LOCAL_MODULUS = 2**24


class Layer(NamedTuple):
    """The last `rows` invariant factors each hold `factor`, on top of the other layers."""

    rows: int
    factor: int


def certain_power(matrix: Matrix, prime: int, monitor: Monitor) -> int:
    """An exponent v such that prime**v divides det."""
    return sum(layer.rows for layer in local_form(matrix, prime, monitor))


def local_form(matrix: Matrix, prime: int, monitor: Monitor) -> list[Layer]:
    modulus = local_modulus(prime)
    residues = reduced_matrix(matrix.to_dense(), modulus, monitor)
    return list(local_layers(residues, prime, modulus, monitor))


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
