"""LU with partial pivoting in float64, in steps short enough to stop or to gain cores between.

The kernel is column-major, so it factors the transpose. Read by rows, the result is
A[:, order] = L·U, with the pivots in L and ones on the diagonal of U.
"""

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.lu import factor_floats


def factor(square: Floats, monitor: Monitor) -> Integers | None:
    """Overwrite the square with its factors and return the order, or None if it is singular."""
    monitor.step(0.0, "factorisation")
    return factor_floats(square, lambda done: monitor.step(done, "factorisation"))
