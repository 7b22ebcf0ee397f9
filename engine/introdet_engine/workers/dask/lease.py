"""One job's hold on a cluster: its shared values and its tasks.

Every attempt at a task has a key of its own, and only the attempt being awaited is heard. So a task
that Dask repeats, or that runs on after it was given up, cannot count twice.
"""

import itertools
import pickle
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, cast

import numpy as np
import trio

from introdet_engine.errors import LimitExceeded, WorkerFailure
from introdet_engine.logs import log
from introdet_engine.workers import serialization
from introdet_engine.workers.budget import MemoryBudget
from introdet_engine.workers.dask import remote
from introdet_engine.workers.dask.durations import NEWS_SECONDS, RETRY_SECONDS, Durations
from introdet_engine.workers.dask.link import Link, Setback, Withdrawn
from introdet_engine.workers.dask.scattering import ScatteredValue
from introdet_engine.workers.dask.slots import Claim, ThreadSlots
from introdet_engine.workers.interface import MOST_STRIKES, Listener, Result, Shared, Task
from introdet_engine.workers.trips import CLUSTER_TRIP

_INLINE_BYTES = 2**16  # a value this small travels inside each task
_COPIED_BYTES = 2**17  # a longer order is worth Dask's slower way with arrays
_MOST_SOLVE_SHARES = 8  # each share repeats the factorisation
_MOST_FOLLOWED = 2  # of the tasks that keep nothing, only the oldest are asked for their progress


class ClusterLease:
    solo_cores = 1
    dispatch_seconds = CLUSTER_TRIP.dispatch_seconds

    def __init__(
        self,
        link: Link,
        slots: ThreadSlots,
        durations: Durations,
        budget: MemoryBudget,
        resident: int,
    ) -> None:
        self._link, self._slots, self._budget, self._resident = link, slots, budget, resident
        self._durations, self._numbers = durations, itertools.count()
        self._scattered: dict[int, ScatteredValue] = {}
        self._followed = trio.Semaphore(_MOST_FOLLOWED)
        self._worker_memory = min(capacity.memory for capacity in slots.workers.values())
        self.task_memory = min(budget.task_memory(resident), self._worker_memory - resident)
        slots.jobs.add(self)

    @property
    def cores(self) -> int:
        return self._slots.share_of(self)

    @property
    def solve_shares(self) -> int:
        return min(self.cores, _MOST_SOLVE_SHARES)

    @property
    def task_seconds(self) -> float:
        return self._durations.round_trip

    @property
    def spread_seconds(self) -> float:
        workers = min(self.cores, len(self._slots.workers))
        return sum(scattered.spread_seconds(workers) for scattered in self._scattered.values())

    def too_large(self, task_memory: int) -> LimitExceeded:
        if task_memory > self._budget.task_memory(self._resident):
            return self._budget.too_large(self._resident, task_memory)
        return LimitExceeded(
            f"this call needs {task_memory + self._resident:,} bytes of working memory on "
            f"each Dask worker, and the smallest has room for {self._worker_memory:,}"
        )

    async def share(self, value: object) -> object:
        pieces = serialization.serialize(value)
        if sum(map(len, pieces)) <= _INLINE_BYTES:
            return value
        key = next(self._numbers)
        self._scattered[key] = ScatteredValue(self._link, pieces)
        return Shared(key)

    def release(self, shared: object) -> None:
        if isinstance(shared, Shared):
            self._scattered.pop(shared.key).release()

    def close(self) -> None:
        self._slots.jobs.remove(self)
        for key in list(self._scattered):
            self.release(Shared(key))

    async def run(self, task: Task[Result], listener: Listener) -> tuple[Result, float]:
        if task.memory > self.task_memory:
            raise self.too_large(task.memory)
        strikes = 0
        while True:
            try:
                ended = await self._attempt(task, listener)
            except Setback as setback:
                strikes += _strikes(setback)
                log("task set back", reason=str(setback))
                if strikes >= MOST_STRIKES:
                    reason = f"a task keeps failing on the Dask cluster; the last time: {setback}"
                    raise WorkerFailure(reason) from setback.__cause__
                await trio.sleep(RETRY_SECONDS)
            else:
                if ended.error is not None:
                    raise ended.error
                return cast(Result, ended.result), ended.seconds

    async def _attempt(self, task: Task[Any], listener: Listener) -> remote.Ended:
        values = [self._scattered[a.key] for a in task.arguments if isinstance(a, Shared)]
        supplied = values[0].copies if values else ()
        claim = Claim(self, task.function.__name__, task.memory, task.backlog, supplied)
        try:
            async with self._slots.taken(claim):
                return await self._run_on_slot(task, listener, claim, values)
        except Withdrawn:
            for scattered in values:
                scattered.forget_unopened(claim.worker)
            raise

    async def _run_on_slot(
        self, task: Task[Any], listener: Listener, claim: Claim, values: list[ScatteredValue]
    ) -> remote.Ended:
        for scattered in values:
            scattered.forget_all_but(self._slots.present)
        copies = [await scattered.copy_for(claim.worker) for scattered in values]
        claim.inputs = [copy.key for copy in copies]
        order, began = _order(task, listener), trio.current_time()
        future = self._link.submit(claim.worker, claim.key, "run", order, *copies)
        try:
            listener.started()
            reply = await self._reply(future, claim.worker, listener)
        finally:
            future.release()
        if reply is None:
            raise Setback("its worker gave it up")
        ended: remote.Ended = serialization.unpickled(reply)
        if ended.error is None:
            self._durations.add(claim.kind, ended.seconds, trio.current_time() - began)
        return ended

    async def _reply(self, future: Any, worker: str, listener: Listener) -> bytes | None:
        async with trio.open_nursery() as nursery:
            if listener.minds_steps or listener.kept is not None:
                nursery.start_soon(self._follow, future.key, worker, listener)
            try:
                return cast(bytes | None, await self._link.call(lambda: future))
            except (Setback, WorkerFailure) as error:
                failure = error  # raised outside, or the nursery would wrap it in a group
            finally:
                nursery.cancel_scope.cancel()
        raise failure

    async def _follow(self, key: str, worker: str, listener: Listener) -> None:
        """Ask the worker for news. Dask's events would stay in the scheduler's log.

        Each partial result builds on the one before, so after a lost answer this asks no more.
        """
        ask = partial(self._link.client.run, remote.news, key, workers=[worker])
        with suppress(Setback, WorkerFailure):
            async with self._followed if listener.kept is None else nullcontext():
                while True:
                    await trio.sleep(NEWS_SECONDS)
                    if pickled := (await self._link.call(ask)).get(worker):
                        _tell(listener, pickle.loads(pickled))


def _order(task: Task[Any], listener: Listener) -> object:
    """Dask copies bytes at every stage of their way, but passes an array on as it is."""
    pickled = pickle.dumps((task, listener.kept is not None), 5)
    return np.frombuffer(pickled, np.uint8) if len(pickled) > _COPIED_BYTES else pickled


def _tell(listener: Listener, news: remote.News) -> None:
    listener.stepped(news.position)
    for result in news.partials:
        assert listener.kept is not None
        listener.kept(result)


def _strikes(setback: Setback) -> int:
    """How much a setback counts against its task. Raises if another attempt is pointless."""
    from distributed import KilledWorker

    if isinstance(setback, Withdrawn):
        return 0
    cause = setback.__cause__
    if isinstance(cause, ImportError):
        raise WorkerFailure(str(cause)) from None
    return 1 + int(cause.allowed_failures) if isinstance(cause, KilledWorker) else 1
