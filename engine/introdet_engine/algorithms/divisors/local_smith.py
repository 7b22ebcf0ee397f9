"""The power of one small prime in the determinant, by elimination modulo a power of it.

Eliminating with pivots that are units modulo pᵉ leaves a Schur complement of s rows that p divides
entry by entry. That is a certain factor pˢ of det. Dividing it out leaves a matrix known modulo
pᵉ⁻¹, and so on. The result is the exact power unless an invariant factor holds more than pᵉ.

Cost: one modular LU, and smaller ones after it.
"""

from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import reduced_matrix
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.matrix.matrices import Matrix

LARGEST_LOCAL_MODULUS = 2**24


def certain_power(matrix: Matrix, prime: int, monitor: Monitor) -> int:
    """An exponent v such that prime**v divides det."""
    if prime > LARGEST_LOCAL_MODULUS or not fmpz(prime).is_prime():
        raise ValueError(f"a local form needs a small prime, not {prime}")
    modulus = prime
    while modulus * prime <= LARGEST_LOCAL_MODULUS:
        modulus *= prime
    rest = reduced_matrix(matrix.to_dense(), modulus, monitor)
    exponent = 0
    while modulus > 1 and len(rest):
        rank, _, _, _ = eliminate(rest, modulus, prime, monitor.step)
        rest = rest[rank:, rank:] / prime
        exponent += len(rest)
        modulus //= prime
        monitor.step()
    return exponent
