"""Determinants too small to be worth a strategy: few rows, however wide their entries."""

import math
from functools import cache

from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.congruence import combine
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import modular_determinants
from introdet_engine.kernels.dense.lu import LARGEST_WITHOUT_BLAS
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_DIRECT_SECONDS = 0.005
_LEAST_PRIME = 2**23 - 2**16
_FEWEST_PRIME_BITS = 22.98  # below log₂ of that
_LARGEST_BAREISS = 64
_FRACTION_FREE_BELOW = 25  # FLINT changes its method here


def direct_determinant(matrix: Matrix) -> int | None:
    """The proved determinant, if it takes no longer than a task for a worker would.

    This may run on the caller's loop, so it neither loads BLAS nor wakes its threads.
    """
    n, bits = matrix.n, matrix.entries.bits
    by_flint, by_residues = _flint_seconds(n, bits), _residue_seconds(n, bits)
    if min(by_flint, by_residues) > _DIRECT_SECONDS:
        return None
    dense = matrix.to_dense()
    if by_residues < by_flint:
        return _by_residues(dense)
    values = dense.entries.objects() if dense.entries.wide else dense.entries.small
    return int(fmpz_mat(n, n, values.tolist()).det())


def bareiss_determinant(matrix: Matrix, monitor: Monitor) -> int:
    """Fraction-free elimination. Every entry is a minor, so every division is exact."""
    rows = [[fmpz(entry) for entry in row] for row in matrix.to_dense().objects().tolist()]
    sign, previous = 1, fmpz(1)
    while rows:
        index = next((i for i, row in enumerate(rows) if row[0]), None)
        if index is None:
            return 0
        pivot, *pivot_row = rows.pop(index)
        sign *= (-1) ** index
        for row in rows:
            factor = row.pop(0)
            for j, above in enumerate(pivot_row):
                row[j] = (row[j] * pivot - factor * above) // previous
                monitor.step(1 - len(rows) / matrix.n, "direct")
        previous = pivot
    return sign * int(previous)


def bareiss_seconds(n: int, bits: float) -> float:
    """For entries of `bits` bits on average."""
    if n > _LARGEST_BAREISS:
        return math.inf
    return sum((n - k) ** 2 * (6e-7 + 4 * _product_seconds(k * bits / 64)) for k in range(1, n))


def _by_residues(matrix: DenseMatrix) -> int:
    """Modulo primes whose product is above twice Hadamard's bound."""
    bound_bits = min(lines.bound_bits for lines in measure_lines(matrix))
    primes = [_prime(index) for index in range(int((bound_bits + 1) / _FEWEST_PRIME_BITS) + 1)]
    return int(combine(primes, modular_determinants(matrix, primes, Monitor())).residue)


@cache
def _prime(index: int) -> int:
    """The primes below 2²³, from the largest down."""
    below = _prime(index - 1) if index else 2**23 + 1
    return next(p for p in range(below - 2, _LEAST_PRIME, -2) if fmpz(p).is_prime())


def _residue_seconds(n: int, bits: int) -> float:
    if not 0 < n <= LARGEST_WITHOUT_BLAS or bits > 64:
        return math.inf
    primes = n * max(1, bits - 1.5 + math.log2(n + 1) / 2) / _FEWEST_PRIME_BITS + 1
    return 1.5e-4 + primes * (8e-6 + n * n * 6e-9 + n**3 * 3e-11)


def _flint_seconds(n: int, bits: int) -> float:
    if n < _FRACTION_FREE_BELOW:
        return bareiss_seconds(n, bits) / 4
    primes = n * (bits + math.log2(n) / 2) / 60 + 1
    return primes * (n**3 * 1.2e-9 + n * n * (3e-8 + bits * 8e-11))


def _product_seconds(words: float) -> float:
    return min(4e-9 * math.pow(words, 1.62), 6e-7 * words)
