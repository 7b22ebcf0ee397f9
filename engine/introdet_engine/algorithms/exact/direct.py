"""Determinants too small to be worth a strategy.

A script's first call loads this module, so it imports FLINT only for entries that need it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.small import direct as kernel

if TYPE_CHECKING:
    from introdet_engine.matrix.matrices import Matrix

_DIRECT_SECONDS = 0.005
_LONGEST_WIDE_ASIDE_SECONDS = 1.0  # about what the actors take to start
# Wide entries past these sizes take longer than those times, so they need no forecast.
_LARGEST_WIDE_AT_ONCE, _MOST_WIDE_BYTES_AT_ONCE = 100, 2**20
_LARGEST_WIDE_ASIDE, _MOST_WIDE_BYTES_ASIDE = 300, 2**24
# Cleared floats are just too wide for int64, and the kernel for machine integers still lifts them.
_MOST_LIFTED_BITS, _TYPICAL_LIFTED_BITS, _HALVES_BYTES = 80, 68, 64
_SURVEY_ENTRY_SECONDS, _SURVEY_BYTE_SECONDS = 6e-7, 3e-9  # with the copying to the workers
_TYPICAL_SHORTFALL_BITS = 1  # of the entries' root mean square, below the largest


def direct_determinant(matrix: "Matrix") -> int | None:
    """The proved determinant, if it takes no longer than handing it over would.

    This may run on the caller's loop, so it neither loads BLAS nor wakes its threads.
    """
    if not matrix.entries.wide:
        if compiled_seconds(matrix.n, matrix.entries.bits) > kernel.AT_ONCE_SECONDS:
            return None
        return kernel.determinants(matrix.to_dense().small[None], None)[0]
    if matrix.n > _LARGEST_WIDE_AT_ONCE or matrix.entries.nbytes > _MOST_WIDE_BYTES_AT_ONCE:
        return None
    from introdet_engine.algorithms.exact.evaluation import Evaluation, evaluated_determinant
    from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant, bareiss_seconds

    if (seconds := Evaluation.of(matrix).seconds) <= _DIRECT_SECONDS:
        return evaluated_determinant(matrix)
    if seconds == math.inf and bareiss_seconds(matrix.n, matrix.entries.bits) <= _DIRECT_SECONDS:
        return bareiss_determinant(matrix, Monitor())
    return None


def aside_method(
    matrix: "Matrix", patience: float
) -> tuple[Cost, Callable[[Monitor], int | None]] | None:
    """A compiled way that lets go of the GIL, if there is one. To find it takes milliseconds.

    It may give up, if it finds that it needs more than `patience` seconds beyond its cost.
    """
    n, entries = matrix.n, matrix.entries
    if not entries.wide:
        if (seconds := compiled_seconds(n, entries.bits)) == math.inf:
            return None
        return Cost(seconds, compiled_memory(n)), partial(_unless_long, matrix, patience)
    if n in kernel.ORDERS_WITH_HIGHS and entries.bits <= _MOST_LIFTED_BITS:
        seconds = _kernel_seconds(n, _TYPICAL_LIFTED_BITS)
        cost = Cost(seconds, compiled_memory(n) + _HALVES_BYTES * n * n)
        return cost, partial(_unless_long, matrix, patience)
    if n > _LARGEST_WIDE_ASIDE or entries.nbytes > _MOST_WIDE_BYTES_ASIDE:
        return None
    from introdet_engine.algorithms.exact.evaluation import Evaluation, evaluated_determinant

    if (planned := Evaluation.of(matrix)).seconds > _LONGEST_WIDE_ASIDE_SECONDS:
        return None
    return Cost(planned.seconds, planned.memory), partial(evaluated_determinant, matrix)


def job_seconds(matrix: "Matrix", seconds: float, cores: int) -> float:
    """What the actors need for wide entries beyond their usual overhead, given the time aside."""
    if not matrix.entries.wide:
        return 0.0
    survey = _SURVEY_ENTRY_SECONDS * len(matrix.entries) + _SURVEY_BYTE_SECONDS * matrix.nbytes
    return survey + seconds / max(2, cores)  # even on one core they may end early


def compiled_seconds(n: int, bits: int) -> float:
    """For entries below 2**bits in size; infinite beyond the reach of the kernel."""
    if n > kernel.LARGEST or bits > 64:
        return math.inf
    return _kernel_seconds(n, bits)


def compiled_memory(n: int, count: int = 1) -> int:
    """A ceiling on the bytes that the kernel takes for so many matrices, beside their results."""
    return kernel.memory(n, count)


def _kernel_seconds(n: int, bits: int) -> float:
    return kernel.seconds(n, n * (max(0, bits - _TYPICAL_SHORTFALL_BITS) + math.log2(n or 1) / 2))


def _unless_long(matrix: "Matrix", patience: float, monitor: Monitor) -> int | None:
    dense = matrix.to_dense()
    lows, highs = dense.small, None
    if dense.entries.wide:  # it is the rows that differ in width, and the kernel spares columns
        low, high = dense.entries.halves()
        lows, highs = low.reshape(lows.shape).T, high.reshape(lows.shape).T.flatten()
    values = kernel.determinants(lows[None], monitor.step, patience, highs)
    return values[0] if values else None
