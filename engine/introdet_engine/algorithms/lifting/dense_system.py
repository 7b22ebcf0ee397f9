"""A dense matrix made ready for lifting, with block LU factors in floats or an inverse mod p."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from introdet_engine.algorithms.arithmetic.gauss_jordan import Reals, Residues, factor, invert
from introdet_engine.algorithms.arithmetic.magnitudes import scaled_rows
from introdet_engine.algorithms.arithmetic.packed_matrix import PackedMatrix
from introdet_engine.algorithms.methods import SINGLE_LIMB_NORM, Approximation, BlockMap, Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import reduced_matrix
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.norms import line_sums
from introdet_engine.kernels.dense.packed_product import PANEL_ROWS
from introdet_engine.matrix.entries import narrowest_type
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

# A product is bound by memory, not arithmetic, up to this many vectors.
_FREE_WIDTH = 5
# More strips make the factors cheaper, but each adds two products to every step of the lifting.
_STRIP_ROWS, _MOST_STRIPS = 900, 8


@dataclass(frozen=True)
class DenseSolving:
    setup: Cost
    seconds_per_vector_bit: float
    name: str = "dense block LU"

    def seconds_per_bit(self, width: int) -> float:
        return self.seconds_per_vector_bit * (width + _FREE_WIDTH / 2)

    def system(self, matrix: Matrix, monitor: Monitor) -> "DenseSystem":
        return DenseSystem(matrix.to_dense(), monitor)


class DenseSystem:
    def __init__(self, matrix: DenseMatrix, monitor: Monitor) -> None:
        self.n = n = matrix.n
        self._matrix, self._monitor = matrix, monitor
        limbs = matrix.small
        if matrix.entries.wide or (sums := line_sums(limbs)[0][2]).max() >= SINGLE_LIMB_NORM:
            limbs = matrix.entries.limbs().reshape(-1, n)
            sums = line_sums(limbs)[0][2]
            limbs = limbs.astype(narrowest_type(int(limbs.min()), int(limbs.max())), copy=False)
        self.limb_norms = [int(norm) for norm in sums.reshape(-1, n).max(axis=1)]
        self._limbs = PackedMatrix.of(limbs, limbs.dtype, monitor)

    def multiply(self, block: Floats) -> Floats:
        return self._limbs.multiply(block, self._monitor).reshape(len(block), -1, self.n)

    def approximate_inverse(self) -> Approximation | None:
        factors = PackedMatrix(self.n, self.n, np.float64)
        exponent = 0
        if self._matrix.entries.wide:
            rows, exponents = scaled_rows(self._matrix)
            exponent = int(exponents.max())
            np.ldexp(rows, exponents[:, None] - exponent, out=factors.rows)
        else:
            factors.fill(self._matrix.small, self._monitor)
        reals, strips = Reals(), _strips(self.n)
        order = factor(factors.rows, strips, reals, self._monitor)
        if order is None:
            return None
        factors.pack(self._monitor)
        return Approximation(
            lambda block: _substitute(factors, strips, block.take(order, axis=1), self._monitor),
            exponent,
            reals.determinant_bits + exponent * self.n,
        )

    def modular_inverse(self, prime: int) -> BlockMap | None:
        inverse = inverse_modulo(self._matrix, prime, self._monitor)
        return None if inverse is None else modular_map(inverse, prime, self._monitor)


def strip_count(n: int) -> int:
    return max(1, min(_MOST_STRIPS, n // _STRIP_ROWS))


def _strips(n: int) -> list[range]:
    count = strip_count(n)
    starts = (n * i // count // PANEL_ROWS * PANEL_ROWS for i in range(count))
    return [range(start, stop) for start, stop in pairwise([*starts, n])]


def _substitute(
    factors: PackedMatrix, strips: list[range], block: Floats, monitor: Monitor
) -> Floats:
    """Forwards and backwards through the factors. The block ends up as minus the solutions."""
    for strip in strips[1:]:
        known = block[:, : strip.start]
        block[:, strip.start : strip.stop] += factors.multiply_part(strip, 0, known, monitor)
    for strip in reversed(strips):
        solved = factors.multiply_part(strip, strip.start, block[:, strip.start :], monitor)
        np.negative(solved, out=block[:, strip.start : strip.stop])
    return -block


def inverse_modulo(matrix: DenseMatrix, prime: int, monitor: Monitor) -> Floats | None:
    """A⁻¹ in balanced residues, or None if A is singular modulo the prime."""
    inverse = reduced_matrix(matrix, prime, monitor)
    order = invert(inverse, Residues(prime), monitor)
    if order is None:
        return None
    columns = np.argsort(order)
    for first in range(0, matrix.n, 256):
        inverse[first : first + 256] = inverse[first : first + 256].take(columns, axis=1)
        monitor.step()
    return inverse


def modular_map(residues: Floats, prime: int, monitor: Monitor) -> BlockMap:
    """Multiplication by a matrix of balanced residues."""
    packed = PackedMatrix.of(residues, np.int32, monitor)
    return lambda block: packed.multiply(block, monitor, prime)
