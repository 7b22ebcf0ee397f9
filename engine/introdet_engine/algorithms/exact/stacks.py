"""The determinants of several stacks, of any sizes, in one task."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from introdet_engine.algorithms.exact.stack import stack_determinants
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers


def determinants_of_stacks(stacks: Sequence[Integers], monitor: Monitor) -> list[int]:
    """Neighbours that are alike are joined, so that they fill the vector lanes."""
    values: list[int] = []
    for _, alike in groupby(stacks, lambda stack: (stack.shape[1], stack.dtype)):
        first, *others = alike
        values += stack_determinants(np.concatenate([first, *others]) if others else first, monitor)
    return values
