"""The determinants of stacks: arrays of shape (count, n, n), of any integer type and layout."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, cast

import numpy as np

from introdet_engine.algorithms.exact.direct import compiled_seconds
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.small.direct import determinants

if TYPE_CHECKING:
    from introdet_engine.matrix.matrices import Matrix

_RESULT_SECONDS = 4e-8  # to make a Python integer


def determinants_of_stacks(
    stacks: Sequence["Integers | Matrix"], monitor: Monitor | None = None
) -> list[int]:
    """All proved. Neighbours that are alike are joined, so that they fill the vector lanes.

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
    """For one matrix of a stack whose entries are below 2**bits in size."""
    return _RESULT_SECONDS + compiled_seconds(n, bits)


def _kind(stack: "Integers | Matrix") -> object:
    return (stack.shape[1], stack.dtype) if isinstance(stack, np.ndarray) else None


def _wide_determinant(matrix: "Matrix", monitor: Monitor | None) -> int:
    """A cluster's worker may have a processor that cannot evaluate, unlike its client's."""
    from introdet_engine.algorithms.exact.evaluation import Evaluation, evaluated_determinant
    from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant

    if Evaluation.of(matrix).seconds < math.inf:
        return evaluated_determinant(matrix, monitor)
    return bareiss_determinant(matrix, monitor or Monitor())
