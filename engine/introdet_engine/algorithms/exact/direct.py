"""Determinants too small to be worth a strategy.

A script's first call loads this module, so it imports FLINT only for entries that need it.
"""

import math
from typing import TYPE_CHECKING

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.small import direct as kernel

if TYPE_CHECKING:
    from introdet_engine.matrix.matrices import Matrix

_DIRECT_SECONDS = 0.005
_TYPICAL_SHORTFALL_BITS = 1  # of the entries' root mean square, below the largest


def direct_determinant(matrix: "Matrix") -> int | None:
    """The proved determinant, if it takes no longer than handing it over would.

    This may run on the caller's loop, so it neither loads BLAS nor wakes its threads.
    """
    if not matrix.entries.wide:
        if compiled_seconds(matrix.n, matrix.entries.bits) > kernel.AT_ONCE_SECONDS:
            return None
        return compiled_determinant(matrix.to_dense().small)
    from introdet_engine.algorithms.exact.fraction_free import flint_determinant, flint_seconds

    if flint_seconds(matrix.n, matrix.entries.bits) > _DIRECT_SECONDS:
        return None
    return flint_determinant(matrix)


def compiled_determinant(array: Integers, monitor: Monitor | None = None) -> int:
    """The proved determinant of a square of machine integers, of any type and layout.

    With no monitor it keeps the GIL.
    """
    return kernel.determinants(array[None], monitor.step if monitor else None)[0]


def compiled_seconds(n: int, bits: int) -> float:
    """For entries below 2**bits in size; infinite beyond the reach of `compiled_determinant`."""
    if n > kernel.LARGEST or bits > 64:
        return math.inf
    return kernel.seconds(n, n * (max(0, bits - _TYPICAL_SHORTFALL_BITS) + math.log2(n or 1) / 2))


def compiled_memory(n: int, count: int = 1) -> int:
    """A ceiling on the bytes that the kernel takes for so many matrices, beside their results."""
    return kernel.memory(n, count)
