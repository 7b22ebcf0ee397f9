"""The inverse modulo a prime, in place, by blocked Gauss-Jordan elimination.

Nearly all of the n³ multiplications are in large products, and the work comes in short steps, so
it can be cancelled, or given more cores, half way. A block is small enough for its products of
balanced residues to be summed exactly.

Rows are exchanged on the way: the result is the inverse of A[order], so A⁻¹·r = result·r[order].
"""

import numpy as np

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.blas import gemm
from introdet_engine.kernels.dense.lu import eliminate, exact_terms, invert_unpivoted
from introdet_engine.kernels.residues import reduce
from introdet_engine.scaling import shrunk

_STEP_WORK = 6 * 10**8
_FEWEST_STEP_ROWS = 512


def invert(matrix: Floats, prime: int, monitor: Monitor) -> Integers | None:
    """Overwrite the matrix and return the order of its rows, or None if it is singular."""
    n = len(matrix)
    size = min(48 if n < 700 else 128 if n < 3000 else 256, exact_terms(prime) - 1)
    order = np.arange(n)
    for first in range(0, n, size):
        last = min(first + size, n)
        panel = matrix[first:, first:last].T.copy()
        rank, _, pivots, _ = eliminate(panel, prime, prime, lambda _: None)
        if rank < last - first:
            return None
        moved = np.flatnonzero(pivots != np.arange(n - first))
        matrix[first + moved] = matrix[first + pivots[moved]]
        order[first:] = order[first + pivots]
        monitor.step(first / n, "factorisation")
        _sweep(matrix, first, last, prime, monitor)
    return order


def _sweep(matrix: Floats, first: int, last: int, prime: int, monitor: Monitor) -> None:
    """Eliminate with the pivots [first, last), whose columns become those of the inverse."""
    panel = matrix[:, first:last].copy()
    matrix[:, first:last] = 0
    np.fill_diagonal(matrix[first:last, first:last], 1)
    invert_unpivoted(panel[first:last], prime)
    gemm(panel[first:last], matrix[first:last].copy(), matrix[first:last])
    reduce(matrix[first:last], prime)
    stride = max(shrunk(_FEWEST_STEP_ROWS), shrunk(_STEP_WORK, 3) // panel.size)
    for top, bottom in ((0, first), (last, len(matrix))):
        for start in range(top, bottom, stride):
            rows = slice(start, min(bottom, start + stride))
            monitor.step()
            gemm(panel[rows], matrix[first:last], matrix[rows], -1, 1)
            reduce(matrix[rows], prime)
