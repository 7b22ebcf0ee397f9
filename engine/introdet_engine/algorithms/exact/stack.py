"""The determinants of stacks: arrays of shape (count, n, n), of any integer type and layout."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, cast

import numpy as np

from introdet_engine.algorithms.exact.direct import compiled_seconds, quick_determinant
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.small.direct import determinants
from introdet_engine.rates import PYTHON_STEP

if TYPE_CHECKING:
    from introdet_engine.matrix.matrices import Matrix

_RESULT_SECONDS = 0.4 * PYTHON_STEP  # to make a Python integer


def determinants_of_stacks(
    stacks: Sequence["Integers | Matrix"], monitor: Monitor | None = None
) -> list[int]:
    """The proved determinants, in order. Stacks that are alike are joined, to fill the lanes.

    A matrix of wide entries stands for a stack of one. With no monitor it keeps the GIL.
    """
    values: list[int] = []
    for kind, alike in groupby(stacks, _kind):
        if kind is None:
            values += (_wide_determinant(cast("Matrix", each), monitor) for each in alike)
        else:
            first, *others = cast(Iterator[Integers], alike)
            joined = np.concatenate([first, *others]) if others else first
            values += determinants(joined, monitor.step if monitor else None)
    return values


def stack_seconds(n: int, bits: int) -> float:
    """The time for one matrix of a stack whose entries are below 2**bits in size."""
    return _RESULT_SECONDS + compiled_seconds(n, bits)


def _kind(stack: "Integers | Matrix") -> object:
    return (stack.shape[1], stack.dtype) if isinstance(stack, np.ndarray) else None


def _wide_determinant(matrix: "Matrix", monitor: Monitor | None) -> int:
    """Choose the method here, as a cluster's worker may have another processor than its client."""
    from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant

    quick, monitor = quick_determinant(matrix), monitor or Monitor()
    value = quick.function(monitor) if quick else None
    return bareiss_determinant(matrix, monitor) if value is None else value
