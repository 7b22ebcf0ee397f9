"""Which worker runs which task. A slot is one thread of one worker.

Left to itself, Dask would send every task to the worker that already has the matrix. So the engine
names the worker, and submits a task only when there is a slot for it. The job with the fewest
slots goes first.
"""

import math
from collections import Counter
from collections.abc import AsyncIterator, Container, Mapping, Sequence, Set
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import trio

from introdet_engine.workers.budget import MemoryBudget
from introdet_engine.workers.dask.capacity import Capacity
from introdet_engine.workers.dask.link import Setback, Withdrawn, fresh_key


@dataclass(eq=False)
class Claim:
    """One attempt at a task."""

    job: object
    kind: str
    memory: int
    backlog: int
    preferred: Container[str]
    worker: str = ""
    inputs: Sequence[str] = ()  # the keys that it waits for, once it is submitted
    granted: trio.Event = field(default_factory=trio.Event)
    scope: trio.CancelScope = field(default_factory=trio.CancelScope)
    setback: Setback | None = None

    def __post_init__(self) -> None:
        self.key = fresh_key(self.kind)

    def end(self, setback: Setback) -> None:
        self.setback = self.setback or setback
        self.scope.cancel()


class ThreadSlots:
    def __init__(self, most: int | None, budget: MemoryBudget) -> None:
        self.workers: Mapping[str, Capacity] = {}  # those that take tasks
        self.halted: Set[str] = frozenset()
        self.present: Set[str] = frozenset()  # both
        self.count = 0
        self.jobs: set[object] = set()
        self._most, self._budget = most, budget
        self._claims: dict[Claim, None] = {}  # waiting or not, the oldest first
        self._waiting: list[Claim] = []
        self._seated: dict[str, list[Claim]] = {}
        self._held: Counter[object] = Counter()  # by each job
        self._memory = 0

    def update(self, workers: Mapping[str, Capacity], halted: Set[str]) -> None:
        """These are the cluster's workers now."""
        threads = sum(capacity.threads for capacity in workers.values())
        self.workers, self.halted, self.present = workers, halted, workers.keys() | halted
        self.count = min(threads, self._most or threads)
        for address in self._seated.keys() - self.present:
            for claim in self._seated[address]:
                claim.end(Setback(f"the worker at {address} left"))
        self.grant()

    def withdraw_unstarted(self, halted: str, starts: Mapping[str, bool]) -> None:
        """Take back the tasks that wait for this worker, even those that Dask has moved there."""
        for claim in self._claims:
            queued = any(starts.get(key) is False for key in (claim.key, *claim.inputs))
            if queued or (claim.worker == halted and claim.key not in starts):
                claim.end(Withdrawn(f"the worker at {halted} is paused or retiring"))

    def share_of(self, job: object) -> int:
        """An equal share, or what the others leave, so that no job speculates at their cost."""
        others = sum(max(1, self._held[other]) for other in self.jobs - {job})
        others += sum(claim.job is not job for claim in self._waiting)
        return max(1, math.ceil(self.count / max(1, len(self.jobs))), self.count - others)

    def running(self) -> Counter[str]:
        """How many tasks of each kind have a slot."""
        return Counter(claim.kind for claim in self._claims if claim.worker)

    def waiting(self) -> Counter[str]:
        """How many want one, with the backlog that the latest task of each job has told of."""
        counts = Counter(claim.kind for claim in self._waiting)
        for (_, kind), backlog in {(c.job, c.kind): c.backlog for c in self._claims}.items():
            counts[kind] += backlog
        return +counts

    def most_usable(self) -> int:
        """The slots that the engine's own limits allow for tasks like the present ones."""
        least = min((claim.memory for claim in self._claims), default=0)
        fitting = self._budget.for_tasks // max(1, least)
        return min(fitting, self._most or fitting)

    @asynccontextmanager
    async def taken(self, claim: Claim) -> AsyncIterator[None]:
        """Wait for a slot. If its worker cannot go on, the block ends in a `Setback`."""
        self._claims[claim] = None
        self._waiting.append(claim)
        try:
            self.grant()
            await claim.granted.wait()
            with claim.scope:
                yield
        finally:
            self._give_up(claim)
        if claim.setback and claim.scope.cancelled_caught:
            raise claim.setback

    def grant(self) -> None:
        while self._waiting and (not self._most or self._held.total() < self._most):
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

    def _worker_for(self, claim: Claim) -> str | None:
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

    def _give_up(self, claim: Claim) -> None:
        del self._claims[claim]
        if claim.granted.is_set():
            self._seated[claim.worker].remove(claim)
            if not self._seated[claim.worker]:
                del self._seated[claim.worker]
            self._held -= Counter([claim.job])
            self._memory -= claim.memory
        else:
            self._waiting.remove(claim)
        self.grant()
