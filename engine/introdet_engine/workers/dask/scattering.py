"""A shared value on its way to the workers.

Its bytes are scattered to the first worker that needs it. Each worker then deserializes them in a
task of its own, and so has a copy under a key of its own. Dask drops the spare replicas of a key
whenever no task is waiting for them, but never such a copy, so the value travels once a worker.
"""

import math
from collections.abc import Container
from functools import partial
from typing import Any

import numpy as np
import trio

from introdet_engine.workers.dask.durations import HALTED_SECONDS
from introdet_engine.workers.dask.link import Link, Setback, Withdrawn, fresh_key

_BYTES_A_SECOND = 1e8  # assumed until the value has been scattered


class ScatteredValue:
    def __init__(self, link: Link, pieces: list[memoryview]) -> None:
        self._link, self._pieces = link, pieces
        self._trip_seconds = sum(map(len, pieces)) / _BYTES_A_SECOND
        self._scattering = trio.Lock()
        self._parcel: Any = None
        self.copies: dict[str, Any] = {}  # the future of each worker's

    def spread_seconds(self, workers: int) -> float:
        """Workers fetch the bytes from one another, so every trip doubles those that have it."""
        return self._trip_seconds * math.log2(max(1, workers / max(0.5, len(self.copies))))

    async def copy_for(self, worker: str) -> Any:
        """The future of the opened value; whatever Dask has lost on the way is sent again."""
        if not _alive(self.copies.get(worker)):
            async with self._scattering:
                if not _alive(self._parcel):
                    await self._scatter(worker)
        if not _alive(copy := self.copies.get(worker)):
            _release(copy)
            copy = self._link.submit(worker, fresh_key("open"), "Opened", self._parcel)
            self.copies[worker] = copy
        return copy

    def forget_all_but(self, workers: Container[str]) -> None:
        """Dask moves the copy of a worker that retires to another, which has its own."""
        for gone in [worker for worker in self.copies if worker not in workers]:
            self.copies.pop(gone).release()

    def forget_unopened(self, worker: str) -> None:
        if worker in self.copies and not self.copies[worker].done():
            self.copies.pop(worker).release()

    def release(self) -> None:
        for future in (*self.copies.values(), self._parcel):
            _release(future)

    async def _scatter(self, worker: str) -> None:
        _release(self._parcel)
        block = await trio.to_thread.run_sync(_joined, self._pieces, abandon_on_cancel=True)
        began = trio.current_time()
        scatter = partial(
            self._link.client.scatter, block, [worker], hash=False, timeout=HALTED_SECONDS
        )
        try:
            self._parcel = await self._link.call(scatter, _release)
        except Setback as setback:
            if "No valid workers" in str(setback):
                raise Withdrawn(f"the worker at {worker} is paused or retiring") from None
            raise
        self._trip_seconds = trio.current_time() - began


def _joined(pieces: list[memoryview]) -> memoryview:
    """NumPy copies without the GIL."""
    return np.concatenate([np.frombuffer(piece, np.uint8) for piece in pieces]).data


def _alive(future: Any) -> bool:
    return future is not None and future.status in ("pending", "finished")


def _release(future: Any) -> None:
    if future is not None:
        future.release()
