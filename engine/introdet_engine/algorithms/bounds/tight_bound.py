"""A bound on |det A| within a few bits of the truth when A is well conditioned.

Let G = A·Aᵀ and D = diag(G). Computing G in floats, and then a Cholesky factor R of G + δD, gives
RᵀR = G + δD + E with |Eᵢⱼ| ≤ η·√(DᵢDⱼ), η = (2n + 32)·u to first order: n roundings for the
inner products, n + 2 for the factorization (Higham, Accuracy and Stability of Numerical
Algorithms, theorem 10.3), and 16 for entries that floats do not hold. The order of the sums does
not matter. Then E ⪰ −nηD, so δ > nη makes RᵀR ⪰ G, and |det A| ≤ ∏ Rᵢᵢ.

BLAS only forms products here; the substitutions are those of `kernels/dense/cholesky.h`.
Bad conditioning only loosens the bound. Cost: about one and a half modular determinants.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet_engine.algorithms.arithmetic.magnitudes import scaled_rows
from introdet_engine.algorithms.arithmetic.packed_matrix import BYTES_BEAT_BLAS, PackedMatrix
from introdet_engine.algorithms.bounds.hadamard import measure_lines, round_up
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.blas import gemm
from introdet_engine.kernels.dense.cholesky import factor_strip
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.scaling import shrunk

_ROUNDING_ERROR = 2**-52  # u, in any direction: nobody can test the mode of a library's threads
_EXACT_IN_FLOAT32_BITS = 24 - 2**-10
_HIGHER_ORDER_TERMS = 1.01  # covers them, and underflow, while the shift is below _LARGEST_SHIFT
_LARGEST_SHIFT = 2**-10
_STEP_WORK = 10**9
_SHORT_STRIP_ROWS, _TALL_STRIP_ROWS = 64, 192  # taller ones multiply faster, but waste a triangle
_TALL_STRIPS_FROM = 700


@dataclass(frozen=True)
class ShiftedFactor:
    """R, as strips of rows from the diagonal on, and the diagonal of δD."""

    strips: list[Floats]
    shifts: Floats

    @property
    def bound_bits(self) -> float:
        logarithms = np.log2(np.concatenate([strip.diagonal() for strip in self.strips]))
        return round_up(math.fsum(logarithms.tolist()), len(logarithms))


def tight_bound(matrix: Matrix, monitor: Monitor) -> float:
    """An upper bound on log₂|det|; infinite if the factorization breaks down."""
    rows, scale_bits = float_rows(*oriented(matrix.to_dense()))
    return scaled_bound(shifted_factor(rows, monitor), scale_bits)


def scaled_bound(factor: ShiftedFactor | None, scale_bits: int) -> float:
    """Bound log₂|det| of a matrix whose determinant is 2**scale_bits times the factored one's."""
    return math.inf if factor is None else round_up(factor.bound_bits + scale_bits, 1)


def oriented(matrix: DenseMatrix) -> tuple[DenseMatrix, Floats]:
    """The matrix or its transpose, and log₂ of the lengths of its rows."""
    rows, columns = measure_lines(matrix)
    # Scaling is absorbed by rows only, so make them the lines that carry it.
    if columns.bound_bits < rows.bound_bits - matrix.n / 16:
        return matrix.transposed(), columns.length_bits
    return matrix, rows.length_bits


def float_rows(matrix: DenseMatrix, length_bits: Floats) -> tuple[NDArray[Any], int]:
    """The rows in floats or in int8, and log₂ of what scaling took from |det|."""
    if matrix.entries.wide:
        scaled, exponents = scaled_rows(matrix)
        return scaled, int(exponents.sum(dtype=np.int64))
    if BYTES_BEAT_BLAS and matrix.small.dtype == np.int8:
        return matrix.small, 0
    # No partial sum of an inner product exceeds the largest squared length.
    exact_in_float32 = 2 * length_bits.max() < _EXACT_IN_FLOAT32_BITS
    return matrix.small.astype(np.float32 if exact_in_float32 else np.float64), 0


def shifted_factor(rows: NDArray[Any], monitor: Monitor) -> ShiftedFactor | None:
    """Factor the shifted Gram matrix of the rows. Returns None if that breaks down.

    Each row must be right to 2⁻⁵⁰ of its length, which must be 0 or at least ¼.
    """
    n = len(rows)
    shift = _HIGHER_ORDER_TERMS * n * (2 * n + 32) * _ROUNDING_ERROR
    if shift > _LARGEST_SHIFT:
        return None
    size = shrunk(_SHORT_STRIP_ROWS if n < shrunk(_TALL_STRIPS_FROM) else _TALL_STRIP_ROWS)
    factor = ShiftedFactor([], np.empty(n))
    packed = PackedMatrix.of(rows, np.int8, monitor) if rows.dtype == np.int8 else None
    for first in range(0, n, size):
        if packed is None:
            strip = _gram_strip(rows, first, size, monitor)
        else:
            these = rows[first : first + size].astype(np.float64)
            strip = np.ascontiguousarray(packed.multiply(these, monitor, first))
        height = len(strip)
        factor.shifts[first : first + height] = shift * strip.diagonal()
        strip[np.arange(height), np.arange(height)] *= 1 + shift
        for earlier in factor.strips:
            tail = earlier[:, first - n :]
            gemm(tail[:, :height].T, tail, strip, -1, 1)
            monitor.step()
        if not factor_strip(strip):
            return None
        factor.strips.append(strip)
        monitor.step(1 - (1 - (first + height) / n) ** 2)
    return factor


def _gram_strip(rows: NDArray[Any], first: int, size: int, monitor: Monitor) -> Floats:
    """`size` rows of A·Aᵀ from row and column `first` on."""
    these, later = rows[first : first + size], rows[first:]
    strip = np.empty((len(these), len(later)), rows.dtype)
    width = max(size, shrunk(_STEP_WORK, 3) // these.size)
    for start in range(0, len(later), width):
        gemm(these, later[start : start + width].T, strip[:, start : start + width])
        monitor.step()
    return strip.astype(np.float64, copy=False)
