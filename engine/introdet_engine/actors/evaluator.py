"""Evaluates a matrix of wide entries. It needs no policy: the groups of primes are dealt out."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import trio

from introdet_engine.algorithms.exact.evaluation import (
    GROUP_PRIMES,
    Evaluation,
    SavedImages,
    group_images,
    recombine,
)
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import Verdict, verdict
from introdet_engine.journal import Journal
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.workers.interface import Task, Workers

_TASK_SECONDS = 0.15  # what a stop loses; each task first lays out the entries, in far less
_TASK_OVERHEADS = 20  # and a task lasts so many times what it costs the pool
_LOOK_SECONDS = 0.1  # for cores that have joined


class Evaluator:
    def __init__(
        self,
        plan: Evaluation,
        facts: Facts,
        workers: Workers,
        journal: Journal,
        record: Callable[[Facts], None] | None,
    ) -> None:
        """`record`, if given, is told of every change to the facts."""
        self._plan, self._facts, self._workers = plan, facts, workers
        self._journal, self._record = journal, record
        # Images of another shape, as another release might choose, are of no use.
        saved = facts.images
        self._saved = saved if saved and saved.shape == plan.shape else SavedImages(plan.shape)

    async def run(self, matrix: object) -> Verdict:
        """The determinant of a matrix that the workers have."""
        _, points, groups = self._plan.shape
        reason = f"at {points} point{'s' * (points > 1)}, modulo {GROUP_PRIMES * groups} primes"
        self._journal.decide("evaluate the wide entries", reason)
        if verdict(self._facts, 0) is None:
            self._show_progress()
            await self._deal_out(matrix)
            task = Task(
                recombine, (matrix, self._plan.shape, self._saved.images), self._plan.memory
            )
            value, _ = await self._journal.run(self._workers, "cra", "recombination", task)
            self._learn(replace(self._facts, proved=(value, "direct"), images=None))
        settled = verdict(self._facts, 0)
        assert settled is not None
        self._journal.decide(f"finish by {settled.finished_by.replace('_', ' ')}", "proved")
        return settled

    async def _deal_out(self, matrix: object) -> None:
        """What is left is cut anew whenever the job's cores change."""
        done = {group for some in self._saved.images for group in some.groups}
        batches = deque(range(g, g + 1) for g in range(self._plan.shape.groups) if g not in done)
        running, cores = 0, 0
        ended, endings = trio.open_memory_channel[None](math.inf)

        async def compute(groups: range, backlog: int) -> None:
            await self._compute(matrix, groups, backlog)
            ended.send_nowait(None)

        async with trio.open_nursery() as nursery:
            while batches:
                if cores != (cores := self._workers.cores):
                    batches = self._cut([group for batch in batches for group in batch], cores)
                while batches and running < cores:
                    running += 1
                    nursery.start_soon(compute, batches.popleft(), len(batches))
                with trio.move_on_after(_LOOK_SECONDS):
                    await endings.receive()
                    running -= 1

    def _cut(self, groups: list[int], cores: int) -> deque[range]:
        """Into equal runs that make whole rounds of the cores."""
        plan, trip = self._plan, self._workers.task_seconds
        seconds = (plan.seconds - plan.recombining_seconds) * len(groups) / plan.shape.groups
        sizing = BatchSizing(cores, trip, self._workers.dispatch_seconds)
        tasks = sizing.equal_tasks(seconds, max(_TASK_SECONDS, _TASK_OVERHEADS * trip))
        size, batches = math.ceil(len(groups) / tasks), deque[range]()
        for group in groups:
            if batches and batches[-1].stop == group and len(batches[-1]) < size:
                batches[-1] = range(batches[-1].start, group + 1)
            else:
                batches.append(range(group, group + 1))
        return batches

    async def _compute(self, matrix: object, groups: range, backlog: int) -> None:
        primes, arguments = GROUP_PRIMES * len(groups), (matrix, self._plan.shape, groups)
        task = Task(group_images, arguments, self._plan.memory, backlog=backlog)
        images, _ = await self._journal.run(self._workers, "cra", f"{primes} primes", task)
        self._saved = replace(self._saved, images=(*self._saved.images, images))
        self._learn(replace(self._facts, images=self._saved))
        self._journal.primes += primes
        self._show_progress()

    def _show_progress(self) -> None:
        done = sum(len(some.groups) for some in self._saved.images)
        self._journal.phase, self._journal.fraction = "direct", done / self._plan.shape.groups

    def _learn(self, facts: Facts) -> None:
        self._facts = facts
        if self._record is not None:
            self._record(facts)
