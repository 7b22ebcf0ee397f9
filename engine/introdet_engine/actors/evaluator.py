"""Evaluates a matrix of wide entries. It needs no policy: the groups of primes are dealt out."""

import math
from collections.abc import Callable, Iterator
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
from introdet_engine.workers.interface import Task, Workers

_TASK_SECONDS = 0.15  # what a stop loses; each task first lays out the entries, in far less
_TASK_OVERHEADS = 20  # and a task lasts so many times what it costs the pool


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
            batches = self._batches()
            async with trio.open_nursery() as nursery:
                for _ in range(self._workers.cores):
                    nursery.start_soon(self._compute, matrix, batches)
            task = Task(
                recombine, (matrix, self._plan.shape, self._saved.images), self._plan.memory
            )
            value, _ = await self._journal.run(self._workers, "cra", "recombination", task)
            self._learn(replace(self._facts, proved=(value, "direct"), images=None))
        settled = verdict(self._facts, 0)
        assert settled is not None
        self._journal.decide(f"finish by {settled.finished_by.replace('_', ' ')}", "proved")
        return settled

    def _batches(self) -> Iterator[range]:
        """The groups that have no image, in equal runs that make whole rounds of the cores."""
        plan, cores = self._plan, self._workers.cores
        gaps, start = [], 0
        for done in sorted((some.groups for some in self._saved.images), key=min):
            gaps.append(range(start, done.start))
            start = done.stop
        gaps.append(range(start, plan.shape.groups))
        missing = sum(map(len, gaps))
        seconds = (plan.seconds - plan.recombining_seconds) * missing / plan.shape.groups
        longest = max(_TASK_SECONDS, _TASK_OVERHEADS * self._workers.task_seconds)
        rounds = max(1, math.ceil(seconds / longest / cores))
        size = max(1, math.ceil(missing / (rounds * cores)))
        return iter([gap[i : i + size] for gap in gaps for i in range(0, len(gap), size)])

    async def _compute(self, matrix: object, batches: Iterator[range]) -> None:
        for groups in batches:
            primes = GROUP_PRIMES * len(groups)
            task = Task(group_images, (matrix, self._plan.shape, groups), self._plan.memory)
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
