"""Determinants too small to be worth a strategy.

A script's first call loads this module, so it imports FLINT only for entries that need it.
"""

import math
from typing import TYPE_CHECKING

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers

if TYPE_CHECKING:
    from introdet_engine.matrix.matrices import Matrix

_DIRECT_SECONDS = 0.005
_LARGEST_COMPILED = 640


def direct_determinant(matrix: "Matrix") -> int | None:
    """The proved determinant, if it takes no longer than a task for a worker would.

    This may run on the caller's loop, so it neither loads BLAS nor wakes its threads.
    """
    from introdet_engine.algorithms.exact.fraction_free import flint_determinant, flint_seconds

    if flint_seconds(matrix.n, matrix.entries.bits) > _DIRECT_SECONDS:
        return None
    return flint_determinant(matrix)


def compiled_determinant(array: Integers, monitor: Monitor) -> int:
    """The proved determinant of a square of machine integers, of any type and layout."""
    from flint import fmpz_mat

    monitor.step(0.0, "direct")
    return int(fmpz_mat(len(array), len(array), [int(x) for x in array.ravel().tolist()]).det())


def compiled_seconds(n: int, bits: int) -> float:
    """For entries below 2**bits in size; infinite beyond the reach of `compiled_determinant`."""
    if n > _LARGEST_COMPILED or bits > 64:
        return math.inf
    return 1e-6 + n**3 * 4e-10 * (1 + bits / 8)


def compiled_memory(n: int, bits: int) -> int:
    """A ceiling on the bytes that `compiled_determinant` takes."""
    return 2**16 + 64 * n * n
