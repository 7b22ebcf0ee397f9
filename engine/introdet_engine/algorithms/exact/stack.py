"""The determinants of stacks: arrays of shape (count, n, n), of any integer type and layout."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from introdet_engine.algorithms.exact.direct import compiled_seconds
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.small.direct import determinants

_RESULT_SECONDS = 4e-8  # to make a Python integer


def determinants_of_stacks(stacks: Sequence[Integers], monitor: Monitor | None = None) -> list[int]:
    """All proved. Neighbours that are alike are joined, so that they fill the vector lanes.

    With no monitor it keeps the GIL.
    """
    values: list[int] = []
    for _, alike in groupby(stacks, lambda stack: (stack.shape[1], stack.dtype)):
        first, *others = alike
        joined = np.concatenate([first, *others]) if others else first
        values += determinants(joined, monitor.step if monitor else None)
    return values


def stack_seconds(n: int, bits: int) -> float:
    """For one matrix of a stack whose entries are below 2**bits in size."""
    return _RESULT_SECONDS + compiled_seconds(n, bits)
