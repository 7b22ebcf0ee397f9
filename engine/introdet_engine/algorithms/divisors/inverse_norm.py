"""Proves a bound on ‖A⁻¹‖∞, for a sparse matrix whose diagonal dominates once columns are scaled.

Let v be positive, with |aᵢᵢ|·vᵢ − Σⱼ≠ᵢ |aᵢⱼ|·vⱼ ≥ 1 in every row. If A·x = r, and t = |xᵢ|/vᵢ is
the largest such ratio, then row i gives |rᵢ| ≥ t. So A is nonsingular, and ‖A⁻¹‖∞ ≤ max v.

For a Laplacian, directed or not, one solve in floats gives such a v. Where the signs differ,
Jacobi's iteration on the absolute values mends it. The check is in integers, within 2⁵³.
"""

import numpy as np

from introdet_engine.algorithms.methods import Approximation, System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT
from introdet_engine.matrix.matrices import Matrix, SparseMatrix

_MOST_SWEEPS = 30


def inverse_norm(
    matrix: Matrix, system: System, approximation: Approximation, monitor: Monitor
) -> int | None:
    """A bound on ‖A⁻¹‖∞, or None if none is found. The solver only makes a guess."""
    if not isinstance(matrix, SparseMatrix) or len(system.limb_norms) > 1:
        return None
    n, rows, values = matrix.n, matrix.rows(), matrix.entries.small.astype(np.float64)
    on_diagonal = rows == matrix.columns
    diagonal = np.bincount(rows[on_diagonal], values[on_diagonal], n)
    if not diagonal.all():
        return None
    sizes = np.abs(values, out=values)
    margins = 2 * np.bincount(rows, sizes, n)  # to round v takes at most half of these
    sizes[on_diagonal] = 0
    sides = system.sides.pack(np.copysign(margins, diagonal)[None])
    scales = np.abs(system.solutions.unpack(approximation.solve(sides), 1)[0])
    for _ in range(_MOST_SWEEPS):
        scales = np.floor(scales) + 1
        if not scales.max() * system.limb_norms[0] < EXACT:
            break
        others = np.bincount(rows, sizes * scales[matrix.columns], n)
        if (np.abs(diagonal) * scales > others).all():
            return int(scales.max())
        scales = (others + margins) / np.abs(diagonal)
        monitor.step()
    return None
