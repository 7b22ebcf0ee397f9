"""Which worker runs which task. A slot is one thread of one worker.

Left to itself, Dask would send every task to the worker that already has the matrix. So the engine
names the worker, and submits a task only when there is a slot for it. The job with the fewest
slots goes first.
"""

from collections import Counter
from collections.abc import AsyncIterator, Container, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import trio

from introdet_engine.workers.budget import MemoryBudget
from introdet_engine.workers.dask.link import Setback


@dataclass(frozen=True)
class Capacity:
    threads: int
    memory: int


@dataclass(eq=False)
class _Claim:
    job: object
    memory: int
    preferred: Container[str]
    worker: str = ""
    granted: trio.Event = field(default_factory=trio.Event)
    scope: trio.CancelScope = field(default_factory=trio.CancelScope)


class ThreadSlots:
    def __init__(self, most: int | None, budget: MemoryBudget) -> None:
        self.workers: Mapping[str, Capacity] = {}
        self.count = 0
        self._most, self._budget = most, budget
        self._waiting: list[_Claim] = []
        self._seated: dict[str, list[_Claim]] = {}
        self._held: Counter[object] = Counter()  # by each job
        self._memory = 0

    def update(self, workers: Mapping[str, Capacity]) -> None:
        """These are the cluster's workers now."""
        threads = sum(capacity.threads for capacity in workers.values())
        self.workers, self.count = workers, min(threads, self._most or threads)
        for address in self._seated.keys() - workers.keys():
            for claim in self._seated[address]:
                claim.scope.cancel()
        self.grant()

    @asynccontextmanager
    async def taken(
        self, job: object, memory: int, preferred: Container[str]
    ) -> AsyncIterator[str]:
        """Wait for a slot, and give its worker. If that leaves, the block ends in a `Setback`."""
        claim = _Claim(job, memory, preferred)
        self._waiting.append(claim)
        try:
            self.grant()
            await claim.granted.wait()
            with claim.scope:
                yield claim.worker
        finally:
            self._give_up(claim)
        if claim.scope.cancelled_caught:
            raise Setback(f"the worker at {claim.worker} left")

    def grant(self) -> None:
        while self._waiting and self._held.total() < self.count:
            claim = min(self._waiting, key=lambda claim: self._held[claim.job])
            if self._memory + claim.memory > self._budget.for_tasks:
                return
            if (worker := self._worker_for(claim)) is None:
                return
            self._waiting.remove(claim)
            self._seated.setdefault(worker, []).append(claim)
            self._held[claim.job] += 1
            self._memory += claim.memory
            claim.worker = worker
            claim.granted.set()

    def _worker_for(self, claim: _Claim) -> str | None:
        def welcomes(address: str) -> bool:
            seated, capacity = self._seated.get(address), self.workers[address]
            return not seated or (
                len(seated) < capacity.threads
                and claim.memory + sum(other.memory for other in seated) <= capacity.memory
            )

        def rank(address: str) -> tuple[bool, int, bool]:
            too_small = claim.memory > self.workers[address].memory
            return too_small, len(self._seated.get(address, ())), address not in claim.preferred

        return min(filter(welcomes, self.workers), key=rank, default=None)

    def _give_up(self, claim: _Claim) -> None:
        if claim.granted.is_set():
            self._seated[claim.worker].remove(claim)
            if not self._seated[claim.worker]:
                del self._seated[claim.worker]
            self._held -= Counter([claim.job])
            self._memory -= claim.memory
        else:
            self._waiting.remove(claim)
        self.grant()
