"""One memory limit over all the jobs of an engine.

A job holds its matrix throughout, and each task holds more while it runs. Jobs that run together
keep their matrices within a sixteenth of the limit, and none plans a task that needs that part. So
every admitted job can always go on once the running tasks end, and no two wait for each other.
"""

from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio

from introdet_engine.errors import LimitExceeded
from introdet_engine.workers.interface import limit_exceeded

MOST_JOBS = 64
_RESIDENT_PART = 16


class MemoryBudget:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._residents: list[int] = []
        self._queue: deque[tuple[int, trio.Event]] = deque()

    @property
    def for_tasks(self) -> int:
        """What the running tasks may hold in all."""
        return self._limit - sum(self._residents)

    def task_memory(self, resident: int) -> int:
        return self._limit - max(resident, self._limit // _RESIDENT_PART)

    def too_large(self, resident: int, task: int) -> LimitExceeded:
        return limit_exceeded(task + max(resident, task // (_RESIDENT_PART - 1) + 1), self._limit)

    @asynccontextmanager
    async def admitted(self, resident: int) -> AsyncIterator[None]:
        """First come, first served."""
        entry = (resident, trio.Event())
        self._queue.append(entry)
        try:
            self._admit()
            await entry[1].wait()
            yield
        finally:
            if entry[1].is_set():
                self._residents.remove(resident)
            else:
                self._queue.remove(entry)
            self._admit()

    def _admit(self) -> None:
        while self._queue and len(self._residents) < MOST_JOBS:
            resident, admitted = self._queue[0]
            if self._residents and sum(self._residents) + resident > self._limit // _RESIDENT_PART:
                return
            self._queue.popleft()
            self._residents.append(resident)
            admitted.set()
