"""The layout of a system that works on blocks as they are, a vector to a row."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from introdet_engine.algorithms.arithmetic.packed_matrix import PackedMatrix
from introdet_engine.algorithms.methods import BlockMap
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers


@dataclass(frozen=True)
class RowLayout:
    """A `Layout`."""

    monitor: Monitor

    def pack(self, block: Floats) -> Floats:
        return block

    def unpack(self, packed: Floats, width: int) -> Floats:
        return packed

    def projection(self, weights: Integers) -> BlockMap:
        packed = PackedMatrix.of(weights, np.int8, self.monitor)
        return partial(packed.multiply, monitor=self.monitor)
