"""A dense matrix made ready for lifting, with LU factors in floats or modulo a prime."""

from dataclasses import dataclass

import numpy as np

from introdet_engine.algorithms.arithmetic.float_lu import factor
from introdet_engine.algorithms.arithmetic.magnitudes import scaled_rows
from introdet_engine.algorithms.arithmetic.packed_matrix import (
    PackedFactors,
    PackedMatrix,
    padded_square,
)
from introdet_engine.algorithms.lifting.row_layout import RowLayout
from introdet_engine.algorithms.methods import SINGLE_LIMB_NORM, Approximation, BlockMap, Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import reduced_matrix
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.kernels.dense.norms import line_sums
from introdet_engine.matrix.entries import narrowest_type
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

# A product is bound by memory, not arithmetic, up to this many vectors.
_FREE_WIDTH = 5
# A product with int8 costs by the bytes of the vectors, and a kept digit by its own. A step of so
# many bits, with a sign and some play, fills four bytes, and each of its two digits two.
_CHEAP_STEP_BITS = 30


@dataclass(frozen=True)
class DenseSolving:
    setup: Cost
    seconds_per_vector_bit: float
    name: str = "dense LU"

    def seconds_per_bit(self, width: int) -> float:
        return self.seconds_per_vector_bit * (width + _FREE_WIDTH / 2)

    def system(self, matrix: Matrix, monitor: Monitor) -> "DenseSystem":
        return DenseSystem(matrix.to_dense(), monitor)


class DenseSystem:
    def __init__(self, matrix: DenseMatrix, monitor: Monitor) -> None:
        self.n = n = matrix.n
        self._matrix, self._monitor = matrix, monitor
        self.sides = self.solutions = RowLayout(monitor)
        limbs = matrix.small
        if matrix.entries.wide or (sums := matrix.small_sums[0][2]).max() >= SINGLE_LIMB_NORM:
            limbs = matrix.entries.limbs().reshape(-1, n)
            sums = line_sums(limbs)[0][2]
            limbs = limbs.astype(narrowest_type(int(limbs.min()), int(limbs.max())), copy=False)
        self.limb_norms = [int(norm) for norm in sums.reshape(-1, n).max(axis=1)]
        self._limbs = PackedMatrix.of(limbs, limbs.dtype, monitor)
        self._cheap_bits = _CHEAP_STEP_BITS if limbs.itemsize == 1 else None

    def multiply(self, block: Floats) -> Floats:
        return self._limbs.multiply(block, self._monitor).reshape(len(block), -1, self.n)

    def approximate_inverse(self) -> Approximation | None:
        n, monitor, exponent = self.n, self._monitor, 0
        if self._matrix.entries.wide:
            rows, exponents = scaled_rows(self._matrix)
            exponent = int(exponents.max())
            np.ldexp(rows, exponents[:, None] - exponent, out=rows)
        else:
            rows = self._matrix.small
        square = padded_square(rows, np.float64, monitor)
        if (order := factor(square, monitor)) is None:
            return None
        bits = float(np.log2(np.abs(square.diagonal())).sum()) + exponent * n
        factors = PackedFactors(square, order[:n], 0, monitor)
        return Approximation(factors.solve, exponent, bits, self._cheap_bits)

    def modular_inverse(self, prime: int) -> BlockMap | None:
        monitor = self._monitor
        factors = reduced_matrix(self._matrix, prime, monitor)
        rank, _, order, _ = eliminate(
            factors, prime, prime, lambda done: monitor.step(done, "factorisation")
        )
        if rank < self.n:
            return None
        return PackedFactors(padded_square(factors, np.int32, monitor), order, prime, monitor).solve
