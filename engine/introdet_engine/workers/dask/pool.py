"""A Dask cluster as a pool. The client stays its owner's: the engine never closes it."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager
from functools import partial

import trio

from introdet_engine.workers.budget import MemoryBudget
from introdet_engine.workers.dask.backlog import Backlog
from introdet_engine.workers.dask.capacity import UNLIMITED_BYTES
from introdet_engine.workers.dask.durations import Durations
from introdet_engine.workers.dask.lease import ClusterLease
from introdet_engine.workers.dask.link import Link
from introdet_engine.workers.dask.membership import Membership
from introdet_engine.workers.dask.slots import ThreadSlots
from introdet_engine.workers.interface import Pool, Workers


def pool_opener(
    client: object, cores: int | None, memory_limit: int | None
) -> Callable[[trio.Nursery], Pool]:
    """Runs on the caller's thread, so that a bad argument is refused there."""
    try:
        import dask.config
        import dask.utils
        import distributed
    except ImportError as error:
        raise ImportError(
            'cluster= needs Dask: run pip install ".[dask]" in a checkout of introdet'
        ) from error
    if not isinstance(client, distributed.Client):
        raise TypeError(
            f"cluster must be a distributed.Client, not {type(client).__name__}; "
            "for a cluster object or an address, pass Client(it)"
        )
    patience, target = (
        dask.utils.parse_timedelta(dask.config.get(f"distributed.{name}"))
        for name in ("comm.timeouts.connect", "adaptive.target-duration")
    )
    return partial(ClusterPool, Link(client), cores, memory_limit, patience, target)


class ClusterPool:
    can_pause = False

    def __init__(
        self,
        link: Link,
        cores: int | None,
        memory_limit: int | None,
        patience: float,
        adaptive_target: float,
        nursery: trio.Nursery,
    ) -> None:
        self._link, self._budget = link, MemoryBudget(memory_limit or UNLIMITED_BYTES)
        self._slots, self._durations = ThreadSlots(cores, self._budget), Durations()
        self._backlog = Backlog(link, self._slots, self._durations, adaptive_target)
        self._membership = Membership(link, self._slots, self._backlog, patience)
        nursery.start_soon(self._membership.keep)

    @contextmanager
    def expecting(self, seconds: Callable[[], float]) -> Iterator[None]:
        """Tells an adaptive cluster of work on one core that has yet to become tasks or jobs."""
        self._backlog.expected.append(seconds)
        try:
            yield
        finally:
            self._backlog.expected.remove(seconds)

    @asynccontextmanager
    async def lease(self, resident: int, least_task: int) -> AsyncIterator[Workers]:
        if least_task > self._budget.task_memory(resident):
            raise self._budget.too_large(resident, least_task)
        try:
            async with self._budget.admitted(object(), resident), self._membership.watching():
                with closing(
                    ClusterLease(self._link, self._slots, self._durations, self._budget, resident)
                ) as lease:
                    if least_task > lease.task_memory:
                        raise lease.too_large(least_task)
                    yield lease
        finally:
            self._slots.grant()  # the job's memory is free for the tasks of others
