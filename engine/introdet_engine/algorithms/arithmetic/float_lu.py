"""LU with partial pivoting in float64, in steps short enough to stop or to gain cores between.

LAPACK is column-major, so it factors the transpose. Read by rows, the result is A[:, order] = L·U,
with the pivots in L and ones on the diagonal of U.
"""

import numpy as np
import scipy

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.blas import gemm
from introdet_engine.kernels.dense.lu import exchange_columns
from introdet_engine.scaling import shrunk

_STRIP_ROWS = 192  # deep enough for products at full speed
_LAST_STRIP_ROWS = 1100  # LAPACK factors such a square within one step
_STEP_WORK = 6 * 10**8


def factor(square: Floats, monitor: Monitor) -> Integers | None:
    """Overwrite the square with its factors and return the order, or None if it is singular."""
    n, first = len(square), 0
    swaps = np.empty(n, np.intc)
    while first < n:
        monitor.step(1 - (1 - first / n) ** 3, "factorisation")
        last = n if n - first <= shrunk(_LAST_STRIP_ROWS) else first + shrunk(_STRIP_ROWS)
        strip = square[first:last, first:]
        factors, pivots, singular = scipy.linalg.lapack.dgetrf(strip.T, overwrite_a=True)
        if singular or not np.isfinite(factors.diagonal()).all():
            return None
        if not np.may_share_memory(factors, strip):
            strip[:] = factors.T
        swaps[first:last] = first + pivots
        _apply_strip(square, swaps, first, last, monitor)
        first = last
    order = list(range(n))
    for i, j in enumerate(swaps.tolist()):
        order[i], order[j] = order[j], order[i]
    return np.array(order, np.int64)


def _apply_strip(square: Floats, swaps: Integers, first: int, last: int, monitor: Monitor) -> None:
    """Exchange the columns of the other rows as in the factored strip, and eliminate below it."""

    def exchange(rows: Floats) -> None:
        monitor.step()
        exchange_columns(rows, swaps[first:last], first)

    upper = square[first:last, first:]
    stride = max(2 * len(upper), shrunk(_STEP_WORK, 3) // upper.size)
    for start in range(0, first, stride):
        exchange(square[start : min(first, start + stride)])
    for start in range(last, len(square), stride):
        exchange(rows := square[start : start + stride])
        corner, left = upper[:, : len(upper)].T, rows[:, first:last]
        left[:] = scipy.linalg.blas.dtrsm(1.0, corner, left.T, lower=True, diag=True).T
        gemm(left, upper[:, len(upper) :], rows[:, last:], -1, 1)
