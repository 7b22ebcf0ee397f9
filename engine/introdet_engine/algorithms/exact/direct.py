"""Determinants that compiled code can finish in the caller's process, with no strategy.

A script's first call loads this module, so it imports FLINT only for entries that need it. None of
this loads BLAS, or wakes its threads.
"""

import math
from functools import partial
from typing import TYPE_CHECKING

from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant, bareiss_seconds
from introdet_engine.algorithms.methods import Cost, Quick
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.small import direct as kernel
from introdet_engine.rates import MEMORY_PASS, PYTHON_STEP, TASK_TRIP, WORKER_START

if TYPE_CHECKING:
    from introdet_engine.matrix.matrices import Matrix

SETTLED_SECONDS = 12.5 * TASK_TRIP  # work that takes no longer is not worth a task of its own
_LARGEST_WIDE, _MOST_WIDE_BYTES = 300, 2**24  # past these, even the forecast takes too long
# Cleared floats are just too wide for int64, and the kernel for machine integers still lifts them.
_MOST_LIFTED_BITS, _TYPICAL_LIFTED_BITS, _HALVES_BYTES = 80, 68, 64
_TYPICAL_SHORTFALL_BITS = 1  # of the entries' root mean square, below the largest


def quick_determinant(
    matrix: "Matrix", patience: float = math.inf, cores: int = 1
) -> Quick[int] | None:
    """A way to the proved determinant, if there is one. To find it takes milliseconds at most.

    It may give up, if it finds that it needs more than `patience` seconds beyond its cost.
    `cores` are those that the actors would have for it.
    """
    n, entries = matrix.n, matrix.entries
    if not entries.wide:
        cost = Cost(compiled_seconds(n, entries.bits), compiled_memory(n))
        lifted = partial(_compiled, matrix, patience, cost.seconds)
        return Quick(cost, lifted) if cost.seconds < math.inf else None
    if n in kernel.ORDERS_WITH_HIGHS and entries.bits <= _MOST_LIFTED_BITS:
        seconds = _kernel_seconds(n, _TYPICAL_LIFTED_BITS)
        cost = Cost(seconds, compiled_memory(n) + _HALVES_BYTES * n * n)
        quick = Quick(cost, partial(_compiled, matrix, patience, seconds))
    elif n <= _LARGEST_WIDE and entries.nbytes <= _MOST_WIDE_BYTES:
        if (quick := _for_wide_entries(matrix)).cost.seconds > WORKER_START:
            return None
    else:
        return None
    survey = 6 * PYTHON_STEP * len(entries) + 3 * MEMORY_PASS * matrix.nbytes
    # Even on one core the actors may end early.
    return quick._replace(job_seconds=survey + quick.cost.seconds / max(2, cores))


def direct_determinant(matrix: "Matrix") -> int | None:
    """The proved determinant, if it takes less time than planning for it would."""
    limit = SETTLED_SECONDS if matrix.entries.wide else kernel.AT_ONCE_SECONDS
    quick = quick_determinant(matrix)
    return quick.function(Monitor()) if quick and quick.cost.seconds <= limit else None


def _for_wide_entries(matrix: "Matrix") -> Quick[int]:
    from introdet_engine.algorithms.exact.evaluation import Evaluation, evaluated_determinant

    if (planned := Evaluation.of(matrix)).seconds < math.inf:
        return Quick(Cost(planned.seconds, planned.memory), partial(evaluated_determinant, matrix))
    cost = Cost(bareiss_seconds(matrix.n, matrix.entries.bits), matrix.n * matrix.nbytes)
    return Quick(cost, partial(bareiss_determinant, matrix), frees_gil=False)


def compiled_seconds(n: int, bits: int) -> float:
    """The kernel's time for entries below 2**bits in size; infinite beyond its reach."""
    if n > kernel.LARGEST or bits > 64:
        return math.inf
    return _kernel_seconds(n, bits)


def compiled_memory(n: int, count: int = 1) -> int:
    """A ceiling on the bytes that the kernel takes for so many matrices, beside their results."""
    return kernel.memory(n, count)


def _kernel_seconds(n: int, bits: int) -> float:
    return kernel.seconds(n, n * (max(0, bits - _TYPICAL_SHORTFALL_BITS) + math.log2(n or 1) / 2))


def _compiled(matrix: "Matrix", patience: float, seconds: float, monitor: Monitor) -> int | None:
    """Run the kernel. Short work keeps the GIL, since to win it back may take longer."""
    dense = matrix.to_dense()
    lows, highs = dense.small, None
    if dense.entries.wide:  # it is the rows that differ in width, and the kernel spares columns
        low, high = dense.entries.halves()
        lows, highs = low.reshape(lows.shape).T, high.reshape(lows.shape).T.flatten()
    step = monitor.step if seconds > kernel.AT_ONCE_SECONDS else None
    values = kernel.determinants(lows[None], step, patience if step else math.inf, highs)
    return values[0] if values else None
