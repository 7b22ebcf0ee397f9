"""One memory limit over all the jobs of an engine.

A job holds its matrix throughout, and each task holds more while it runs. A small part of the limit
is set aside for the matrices of all running jobs but the largest, and no job plans a task that
needs that part. So the largest can always go on once the running tasks end: no two jobs wait for
each other, and small ones run beside a job of any size.
"""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import trio

from introdet_engine.errors import LimitExceeded
from introdet_engine.workers.interface import limit_exceeded

_MOST_JOBS = 64
_ASIDE_PART = 32


class MemoryBudget:
    """Admits jobs as there is room for their matrices, which are their `resident` bytes."""

    def __init__(self, limit: int) -> None:
        self._limit, self._aside = limit, limit // _ASIDE_PART
        self._residents: dict[object, int] = {}
        self._queue: dict[object, tuple[int, Callable[[], None]]] = {}  # in the order of arrival

    @property
    def for_tasks(self) -> int:
        """What the running tasks may hold in all."""
        return self._limit - sum(self._residents.values())

    def task_memory(self, resident: int) -> int:
        return self._limit - self._aside - resident

    def too_large(self, resident: int, task: int) -> LimitExceeded:
        return limit_exceeded((resident + task) * _ASIDE_PART // (_ASIDE_PART - 1) + 1, self._limit)

    def enter(self, job: object, resident: int, on_admission: Callable[[], None]) -> None:
        """Queue a job. First come, first served, but a large job's wait holds up no small one."""
        self._queue[job] = resident, on_admission
        self._admit()

    def leave(self, job: object) -> None:
        """Forget a job, admitted or not."""
        self._residents.pop(job, None)
        self._queue.pop(job, None)
        self._admit()

    @asynccontextmanager
    async def admitted(self, job: object, resident: int) -> AsyncIterator[None]:
        """Wait until the job is admitted, and forget it at the end of the block."""
        admission = trio.Event()
        try:
            self.enter(job, resident, admission.set)
            await admission.wait()
            yield
        finally:
            self.leave(job)

    def _admit(self) -> None:
        admitted = []
        for job, (resident, _) in self._queue.items():
            together = [*self._residents.values(), resident]
            if len(together) <= _MOST_JOBS and sum(together) - max(together) <= self._aside:
                self._residents[job] = resident
                admitted.append(job)
            elif len(together) > _MOST_JOBS or resident <= self._aside:
                break  # a larger one gets in when the largest leaves, whoever has passed it
        for _, on_admission in [self._queue.pop(job) for job in admitted]:
            on_admission()
