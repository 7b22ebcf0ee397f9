"""One memory limit over all the jobs of an engine.

A job holds its matrix throughout, and each task holds more while it runs. A small part of the limit
is set aside for the matrices of all running jobs but the largest, and no job plans a task that
needs that part. So the largest can always go on once the running tasks end: no two jobs wait for
each other, and small ones run beside a job of any size.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio

from introdet_engine.errors import LimitExceeded
from introdet_engine.workers.interface import limit_exceeded

MOST_JOBS = 64
_ASIDE_PART = 32


class MemoryBudget:
    def __init__(self, limit: int) -> None:
        self._limit, self._aside = limit, limit // _ASIDE_PART
        self._residents: list[int] = []
        self._queue: dict[trio.Event, int] = {}  # in the order of arrival

    @property
    def for_tasks(self) -> int:
        """What the running tasks may hold in all."""
        return self._limit - sum(self._residents)

    def task_memory(self, resident: int) -> int:
        return self._limit - self._aside - resident

    def too_large(self, resident: int, task: int) -> LimitExceeded:
        return limit_exceeded((resident + task) * _ASIDE_PART // (_ASIDE_PART - 1) + 1, self._limit)

    @asynccontextmanager
    async def admitted(self, resident: int) -> AsyncIterator[None]:
        """First come, first served, except that a large job's wait holds up no small one."""
        admission = trio.Event()
        self._queue[admission] = resident
        try:
            self._admit()
            await admission.wait()
            yield
        finally:
            if admission.is_set():
                self._residents.remove(resident)
            else:
                del self._queue[admission]
            self._admit()

    def _admit(self) -> None:
        admitted = []
        for admission, resident in self._queue.items():
            together = [*self._residents, resident]
            if len(together) <= MOST_JOBS and sum(together) - max(together) <= self._aside:
                self._residents = together
                admitted.append(admission)
            elif len(together) > MOST_JOBS or resident <= self._aside:
                break  # a larger one gets in when the largest leaves, whoever has passed it
        for admission in admitted:
            del self._queue[admission]
            admission.set()
