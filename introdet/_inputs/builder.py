"""The engine's Entries, gathered a block at a time.

Small blocks stay in cache, need little temporary memory, and let other threads have the GIL.
"""

from collections import defaultdict

import numpy as np

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.machine_integers import narrow
from introdet_engine.matrix.entries import Entries, WideGroup, narrowest_type

BLOCK = 2**16


class EntriesBuilder:
    """Takes up to `capacity` integers in order, and keeps them in the narrowest type so far."""

    def __init__(self, capacity: int, monitor: Monitor) -> None:
        self._monitor = monitor
        self._small: Integers = np.empty(capacity, np.int8)
        self._count = 0
        self._wide: defaultdict[int, list[WideGroup]] = defaultdict(list)

    def add_array(self, block: Integers) -> None:
        """Add an array of any integer or bool type and layout, in row-major order."""
        if block.dtype.kind == "u" and block.itemsize == 8:
            self.add_entries(Entries.from_array(block))
        elif block.dtype == np.int64 and block.flags.c_contiguous and block.flags.aligned:
            self._add_small(block.reshape(-1))
        else:
            self._add_small(block.astype(np.int64, order="C").reshape(-1))

    def add_ints(self, values: list[int]) -> None:
        try:
            self._add_small(np.array(values, np.int64))
        except OverflowError:
            self.add_entries(Entries.from_ints(values))

    def add_entries(self, entries: Entries) -> None:
        for group in entries.wide:
            width = group.limbs.shape[1]
            self._wide[width].append(WideGroup(group.positions + self._count, group.limbs))
        self._add_small(entries.small.astype(np.int64, copy=False))

    def finish(self) -> Entries:
        groups = (
            WideGroup(
                np.concatenate([part.positions for part in parts]),
                np.concatenate([part.limbs for part in parts]),
            )
            for _, parts in sorted(self._wide.items())
        )
        return Entries(self._small[: self._count], tuple(groups))

    def _add_small(self, block: Integers) -> None:
        self._monitor.step()
        start, stop = self._count, self._count + len(block)
        while (size := narrow(block, self._small[start:stop])) >> (8 * self._small.itemsize - 1):
            wider = np.empty(len(self._small), narrowest_type(0, size))
            wider[:start] = self._small[:start]
            self._small = wider
        self._count = stop
