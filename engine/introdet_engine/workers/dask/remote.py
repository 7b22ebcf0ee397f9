"""What runs on a Dask worker. It keeps nothing, and changes no setting, beyond a task's end."""

import pickle
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from introdet_engine import __version__
from introdet_engine.algorithms.monitor import Monitor, Position
from introdet_engine.workers import serialization
from introdet_engine.workers.dask import blas
from introdet_engine.workers.dask.fingerprint import fingerprint
from introdet_engine.workers.interface import Shared, sendable

VERSION = __version__
FINGERPRINT = fingerprint()  # of the code as it is loaded, whatever is installed over it later

_ALIGNMENT = 16  # of the arrays that NumPy allocates; Dask's buffers may start anywhere


@dataclass(frozen=True)
class Ended:
    seconds: float
    result: object = None
    error: Exception | None = None


@dataclass(frozen=True)
class News:
    """Where a running task stands, and the partial results since it was last asked."""

    position: Position
    partials: list[object]


class Opened:
    """A shared value, ready for use. It is a task's result, so Dask counts it and frees it."""

    def __init__(self, block: Any) -> None:
        self._block = np.frombuffer(block, np.uint8)
        if self._block.ctypes.data % _ALIGNMENT:
            self._block = self._block.copy()
        self.value = serialization.deserialize(self._block)

    def __sizeof__(self) -> int:
        return self._block.nbytes

    def __reduce__(self) -> tuple[type["Opened"], tuple[object]]:
        return Opened, (self._block,)


def run(order: Any, *opened: Opened) -> bytes | None:
    """The pickled end of a task, or None if Dask gave it up. `opened` fills its shared places."""
    from distributed import get_worker

    (task, keeps), values = pickle.loads(order), iter(opened)
    arguments = [next(values).value if isinstance(a, Shared) else a for a in task.arguments]
    monitor = _RunningTask(get_worker(), keeps)
    with blas.one_thread(), monitor.reachable():
        began = time.perf_counter()
        try:
            result = task.compute(arguments, monitor)
        except _Released:
            return None
        except Exception as error:
            return pickle.dumps(Ended(0, error=sendable(error)), 5)
        return pickle.dumps(Ended(time.perf_counter() - began, result), 5)


def news(key: str, dask_worker: Any) -> bytes | None:
    """The pickled news of a task, if it is running here."""
    task = _running.get((dask_worker.address, key))
    return None if task is None else pickle.dumps(task.news(), 5)


class _Released(BaseException):
    pass


class _RunningTask(Monitor):
    """Dask cannot stop a running task, only mark it; this looks for the mark at every step."""

    def __init__(self, worker: Any, keeps: bool) -> None:
        self._worker, self._key, self._keeps = worker, worker.get_current_task(), keeps
        self._position = Position()
        self._partials: deque[object] = deque()

    @contextmanager
    def reachable(self) -> Iterator[None]:
        place = self._worker.address, self._key  # a process may hold several workers
        _running[place] = self
        try:
            yield
        finally:
            del _running[place]

    def step(self, fraction: float | None = None, phase: str | None = None) -> None:
        self._position = self.moved(self._position, fraction, phase)
        known = self._worker.state.tasks.get(self._key)
        closing = self._worker.status.name in ("closing", "closed")
        if closing or known is None or known.state == "cancelled":
            raise _Released

    def keep(self, partial: object) -> None:
        if self._keeps:
            self._partials.append(partial)

    def news(self) -> News:
        partials = [self._partials.popleft() for _ in range(len(self._partials))]
        return News(self._position, partials)


_running: dict[tuple[str, str], _RunningTask] = {}
