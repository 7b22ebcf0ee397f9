"""A bound on |det A| within a few bits of the truth when A is well conditioned.

Let G = A·Aᵀ and D = diag(G). Computing G in floats, and then a Cholesky factor R of G + δD, gives
RᵀR = G + δD + E with |Eᵢⱼ| ≤ η·√(DᵢDⱼ), η = (2n + 32)·2⁻⁵³ to first order: n roundings for the
inner products, n + 2 for the factorization (Higham, Accuracy and Stability of Numerical
Algorithms, theorem 10.3), and 16 for entries that floats do not hold. The order of the sums does
not matter. Then E ⪰ −nηD, so δ > nη makes RᵀR ⪰ G, and |det A| ≤ ∏ Rᵢᵢ.

Bad conditioning only loosens it. Cost: about as much as one and a half modular determinants.
"""

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from introdet_engine.algorithms.arithmetic.magnitudes import scaled_rows
from introdet_engine.algorithms.bounds.hadamard import measure_lines, round_up
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Floats
from introdet_engine.kernels.dense.blas import gemm
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_EXACT_IN_FLOAT32_BITS = 24 - 2**-10
_HIGHER_ORDER_TERMS = 1.01  # covers them, and underflow, while the shift is below _LARGEST_SHIFT
_LARGEST_SHIFT = 2**-10
_STEP_WORK = 10**9


def tight_bound(matrix: Matrix, monitor: Monitor) -> float:
    """An upper bound on log₂|det|; infinite if the factorization breaks down."""
    n = matrix.n
    shift = _HIGHER_ORDER_TERMS * n * (2 * n + 32) / EXACT
    if shift > _LARGEST_SHIFT:
        return math.inf
    rows, scale_bits = _float_rows(matrix.to_dense())
    size = 64 if n < 700 else 192
    factor: list[Floats] = []
    logarithms: list[float] = []
    for first in range(0, n, size):
        strip = _gram_strip(rows, first, size, monitor)
        height = len(strip)
        strip[np.arange(height), np.arange(height)] *= 1 + shift
        for earlier in factor:
            tail = earlier[:, first - n :]
            gemm(tail[:, :height].T, tail, strip, -1, 1)
            monitor.step()
        # LAPACK is column-major, so it sees these as the lower factor.
        corner, failed = scipy.linalg.lapack.dpotrf(strip[:, :height].T, lower=True)
        if failed or not np.isfinite(corner).all():
            return math.inf
        logarithms += np.log2(corner.diagonal()).tolist()
        solved = scipy.linalg.blas.dtrsm(
            1.0, corner, strip.T, side=1, lower=True, trans_a=True, overwrite_b=True
        )
        factor.append(solved.T)
        monitor.step(1 - (1 - (first + height) / n) ** 2)
    return round_up(math.fsum(logarithms) + scale_bits, n)


def _float_rows(matrix: DenseMatrix) -> tuple[NDArray[Any], int]:
    """The matrix or its transpose in floats, and log₂ of what scaling took from |det|."""
    rows, columns = measure_lines(matrix)
    # Scaling is absorbed by rows only, so make them the lines that carry it.
    if columns.bound_bits < rows.bound_bits - matrix.n / 16:
        matrix, rows = matrix.transposed(), columns
    if matrix.entries.wide:
        scaled, exponents = scaled_rows(matrix)
        return scaled, int(exponents.sum(dtype=np.int64))
    # No partial sum of an inner product exceeds the largest squared length.
    exact_in_float32 = 2 * rows.length_bits.max() < _EXACT_IN_FLOAT32_BITS
    return matrix.small.astype(np.float32 if exact_in_float32 else np.float64), 0


def _gram_strip(rows: NDArray[Any], first: int, size: int, monitor: Monitor) -> Floats:
    """`size` rows of A·Aᵀ from row and column `first` on."""
    these, later = rows[first : first + size], rows[first:]
    strip = np.empty((len(these), len(later)), rows.dtype)
    width = max(size, _STEP_WORK // these.size)
    for start in range(0, len(later), width):
        gemm(these, later[start : start + width].T, strip[:, start : start + width])
        monitor.step()
    return strip.astype(np.float64, copy=False)
