"""Follows the cluster's workers while there are jobs, and ends the jobs if the cluster is lost.

A worker is *halted* while it is paused for want of memory, or retiring. It starts no task then, but
goes on with those that it has started.
"""

import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

import trio

from introdet_engine.errors import WorkerFailure
from introdet_engine.logs import log
from introdet_engine.workers.dask.backlog import Backlog
from introdet_engine.workers.dask.by_value import cores_probe, starts_probe
from introdet_engine.workers.dask.capacity import Cores, capacities
from introdet_engine.workers.dask.durations import COUNT_SECONDS, PROBE_SECONDS
from introdet_engine.workers.dask.link import Link, Setback
from introdet_engine.workers.dask.slots import ThreadSlots


class Membership:
    def __init__(self, link: Link, slots: ThreadSlots, backlog: Backlog, patience: float) -> None:
        """`patience` is how many seconds to bear a silent scheduler, or one without workers."""
        self._link, self._slots, self._backlog, self._patience = link, slots, backlog, patience
        self._jobs: dict[trio.CancelScope, str] = {}  # and why each was ended
        self._wanted, self._counting = trio.Event(), trio.Lock()
        self._cores: dict[str, Cores] = {}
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
                while not self._slots.workers:
                    await trio.sleep(COUNT_SECONDS)
                yield
        finally:
            reason = self._jobs.pop(scope)
            if not self._jobs:
                self._backlog.clear()
        if scope.cancelled_caught:
            raise WorkerFailure(reason)

    async def keep(self) -> None:
        while True:
            await self._wanted.wait()
            await trio.sleep(COUNT_SECONDS)
            if not self._jobs:
                self._wanted = trio.Event()
                continue
            try:
                await self._count()
                if self._jobs:
                    self._backlog.update()
            except WorkerFailure as failure:
                for scope in self._jobs:
                    self._jobs[scope] = str(failure)
                    scope.cancel()
            else:
                async with trio.open_nursery() as nursery:
                    for address in self._slots.halted:
                        nursery.start_soon(self._relieve, address)

    async def _count(self) -> None:
        slots = self._slots
        async with self._counting:
            running = await self._ask_scheduler("ncores_running")
            halted = (await self._ask_scheduler("ncores")).keys() - running.keys()
            if running.keys() != slots.workers.keys() or halted != slots.halted:
                await self._recount()
        now = trio.current_time()
        alive = slots.workers or slots.running()
        self._give_up_at = math.inf if alive else min(self._give_up_at, now + self._patience)
        if now > self._give_up_at:
            unable = f" that could take a task; {len(slots.halted)} are paused or retiring"
            raise WorkerFailure(
                f"the Dask cluster has had no workers for {self._patience:g} s"
                + (unable if slots.halted else "")
            )

    async def _recount(self) -> None:
        """The full description is large, so it is fetched only when the short ones have changed."""
        described = (await self._ask_scheduler("identity"))["workers"]
        running = {a: one for a, one in described.items() if one["status"] == "running"}
        self._cores = {a: cores for a, cores in self._cores.items() if a in described}
        if unknown := [a for a in running.keys() - self._cores if running[a]["nthreads"] > 1]:
            self._cores |= await self._ask_workers(cores_probe(), unknown)
        halted = described.keys() - running.keys()
        self._slots.update(capacities(running, self._cores), halted)
        log("cluster counted", workers=len(running), cores=self._slots.count, halted=len(halted))

    async def _relieve(self, address: str) -> None:
        for starts in (await self._ask_workers(starts_probe(), [address])).values():
            self._slots.withdraw_unstarted(address, starts)

    async def _ask_scheduler(self, question: str) -> Any:
        try:
            with trio.fail_after(self._patience):
                return await self._link.call(
                    lambda: getattr(self._link.client.scheduler, question)(),
                    check_seconds=COUNT_SECONDS,
                )
        except Setback as setback:
            raise WorkerFailure(f"lost the Dask scheduler: {setback}") from setback.__cause__
        except trio.TooSlowError:
            reason = f"the Dask scheduler has not answered for {self._patience:g} s"
            raise WorkerFailure(reason) from None

    async def _ask_workers(self, probe: Callable[..., Any], addresses: list[str]) -> dict[str, Any]:
        """The answers by address; none if they are late. A lost cluster shows in the next count."""
        client, answers = self._link.client, dict[str, Any]()
        with trio.move_on_after(PROBE_SECONDS), suppress(Setback, WorkerFailure):
            answers = await self._link.call(
                lambda: client.run(probe, workers=addresses, on_error="ignore")
            )
        return answers
