"""Small null vectors, read off an LU factorisation modulo one prime.

Most singular matrices that people meet have a line that is a small combination of others. Back
substitution in the factors gives that combination modulo the prime, and shows within a few entries
if it is not small. So the search costs next to nothing, and the first prime of a job can make it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from introdet_engine.algorithms.arithmetic.congruence import (
    Congruence,
    combine,
    determinant_modulo,
)
from introdet_engine.algorithms.arithmetic.reduction import residues_of
from introdet_engine.algorithms.methods import Remaindering
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import DenseElimination, reduced_matrix
from introdet_engine.arrays import EXACT, Floats, Integers
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_LARGEST_ENTRY = 2**11  # about the root of a prime, beyond which a residue does not show a fraction
_CHECK_BITS = 24
_CHECK_MODULI = (2**24, 2**24 + 1, 2**24 + 3, 2**24 + 5, 2**24 + 7)  # coprime in pairs


@dataclass(frozen=True)
class ModularFactors:
    """The first `rank` rows and columns of L and U, for A[rows][:, columns] ≡ L·U.

    They share one square, with the pivots in L.
    """

    square: Floats
    prime: int
    rank: int
    determinant: int
    rows: Integers
    columns: Integers

    @classmethod
    def of(cls, matrix: DenseMatrix, prime: int, monitor: Monitor) -> "ModularFactors":
        square = reduced_matrix(matrix, prime, monitor)
        # `eliminate` takes the array's rows for its columns.
        rank, residue, columns, rows = eliminate(square, prime, prime, monitor.step)
        return cls(square, prime, rank, residue, rows, columns)

    def small_null_vectors(self) -> tuple[Floats | None, Floats | None]:
        """Guesses at y with y·A = 0, and at x with A·x = 0. The rank must not be full."""
        pivots = self.square.diagonal()[: self.rank]
        left = _small_solution(self.square.T, pivots, self.prime, self.rows)
        return left, _small_solution(self.square, np.ones_like(pivots), self.prime, self.columns)


def first_residues(
    matrix: Matrix, method: Remaindering, primes: Sequence[int], monitor: Monitor
) -> Congruence | None:
    """As `determinant_modulo`; or None, if the first prime proves that the determinant is 0."""
    if not isinstance(method, DenseElimination) or matrix.entries.wide:
        return determinant_modulo(matrix, method, primes, monitor)
    dense = matrix.to_dense()
    factors = ModularFactors.of(dense, primes[0], monitor)
    residue = factors.determinant
    guesses = (None, None) if residue else factors.small_null_vectors()
    del factors
    if is_sent_to_zero(dense, *guesses, monitor):
        return None
    others = method.residues(dense, primes[1:], monitor) if len(primes) > 1 else []
    return combine(primes, [residue, *others])


def is_sent_to_zero(
    matrix: DenseMatrix, left: Floats | None, right: Floats | None, monitor: Monitor
) -> bool:
    """True only if left·A = 0 or A·right = 0, for a nonzero vector of integers.

    The product is checked modulo numbers whose own product exceeds its bound.
    """
    n = matrix.n
    for vector, transposed in ((left, True), (right, False)):
        if vector is None or not (size := int(np.abs(vector).sum())):
            continue
        count = (matrix.entries.bits + size.bit_length()) // _CHECK_BITS + 1
        if count > len(_CHECK_MODULI) or size << _CHECK_BITS > EXACT:
            continue
        moduli = _CHECK_MODULI[:count]
        squares = (flat.reshape(n, n) for flat in residues_of(matrix.entries, moduli, monitor))
        products = (vector @ square if transposed else square @ vector for square in squares)
        if not any((product % m).any() for product, m in zip(products, moduli, strict=True)):
            return True
    return False


def _small_solution(upper: Floats, pivots: Floats, prime: int, order: Integers) -> Floats | None:
    """A small vector, with one entry beyond the pivots, that their rows send to 0 modulo p."""
    rank = len(pivots)
    x = np.zeros(rank + 1)
    x[rank] = 1
    for j in reversed(range(rank)):
        entry = -int(upper[j, j + 1 : rank + 1] @ x[j + 1 :]) * pow(int(pivots[j]), -1, prime)
        x[j] = entry = (entry + prime // 2) % prime - prime // 2
        if abs(entry) > _LARGEST_ENTRY:
            fraction = Fraction(entry, prime).limit_denominator(_LARGEST_ENTRY)
            x *= fraction.denominator
            x[j] -= fraction.numerator * prime
            if np.abs(x).max() > _LARGEST_ENTRY:
                return None
    vector = np.zeros(len(order))
    vector[order[: rank + 1]] = x
    return vector
