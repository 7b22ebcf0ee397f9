"""Counts the cluster's workers while there are jobs, and ends the jobs if the cluster is lost."""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import trio

from introdet_engine.errors import WorkerFailure
from introdet_engine.logs import log
from introdet_engine.workers.dask.link import Link, Setback, fresh_key
from introdet_engine.workers.dask.slots import Capacity, ThreadSlots

UNLIMITED_BYTES = 2**60
_USABLE_MEMORY_SHARE = 0.7  # Dask pauses a worker at 0.8 of its limit
_COUNT_SECONDS = 0.25


class Membership:
    def __init__(self, link: Link, slots: ThreadSlots, patience: float) -> None:
        """`patience` is how many seconds to bear a silent scheduler, or one without workers."""
        self._link, self._slots, self._patience = link, slots, patience
        self._jobs: dict[trio.CancelScope, str] = {}  # and why each was ended
        self._wanted, self._counting = trio.Event(), trio.Lock()
        self._give_up_at = math.inf

    @asynccontextmanager
    async def watching(self) -> AsyncIterator[None]:
        """Begins once there are workers, and ends in `WorkerFailure` if the cluster is lost."""
        scope = trio.CancelScope()
        if not self._jobs:
            self._give_up_at = math.inf
        self._jobs[scope] = ""
        self._wanted.set()
        try:
            with scope:
                await self._count()
                if not self._slots.workers:
                    await self._call_for_workers()
                yield
        finally:
            reason = self._jobs.pop(scope)
        if scope.cancelled_caught:
            raise WorkerFailure(reason)

    async def keep(self) -> None:
        while True:
            await self._wanted.wait()
            await trio.sleep(_COUNT_SECONDS)
            if not self._jobs:
                self._wanted = trio.Event()
                continue
            try:
                await self._count()
            except WorkerFailure as failure:
                for scope in self._jobs:
                    self._jobs[scope] = str(failure)
                    scope.cancel()

    async def _call_for_workers(self) -> None:
        """An adaptive cluster starts a worker only when it sees a task."""
        self._link.check()
        bait = self._link.client.submit(int, key=fresh_key("wait"))
        try:
            while not self._slots.workers:
                await trio.sleep(_COUNT_SECONDS)
        finally:
            bait.release()

    async def _count(self) -> None:
        try:
            async with self._counting:
                with trio.fail_after(self._patience):
                    await self._update_seats()
        except Setback as setback:
            raise WorkerFailure(f"lost the Dask scheduler: {setback}") from setback.__cause__
        except trio.TooSlowError:
            reason = f"the Dask scheduler has not answered for {self._patience:g} s"
            raise WorkerFailure(reason) from None
        now = trio.current_time()
        self._give_up_at = (
            math.inf if self._slots.workers else min(self._give_up_at, now + self._patience)
        )
        if now > self._give_up_at:
            raise WorkerFailure(f"the Dask cluster has had no workers for {self._patience:g} s")

    async def _update_seats(self) -> None:
        client = self._link.client
        # The full description is large, so it is fetched only when the short one has changed.
        if (await self._link.call(client.nthreads)).keys() != self._slots.workers.keys():
            described = (await self._link.call(lambda: client.scheduler.identity()))["workers"]
            self._slots.update({address: _capacity(one) for address, one in described.items()})
            log("cluster counted", workers=len(described), cores=self._slots.count)


def _capacity(worker: dict[str, Any]) -> Capacity:
    limit = worker["memory_limit"] or UNLIMITED_BYTES
    return Capacity(worker["nthreads"], int(_USABLE_MEMORY_SHARE * limit))
