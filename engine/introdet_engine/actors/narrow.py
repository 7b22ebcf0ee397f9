"""Eliminates a narrow matrix. It needs no policy: halves go side by side while there are cores."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import trio

from introdet_engine.algorithms.exact.narrow import SavedFront, SavedFronts, eliminate
from introdet_engine.algorithms.structure.skyline import order_digest
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import Verdict, verdict
from introdet_engine.journal import Journal
from introdet_engine.planning.narrow_plan import NarrowPlan
from introdet_engine.workers.interface import Task, Workers

_TASKS_TO_REPAY = 50  # a range is shared out if it takes as long as the overhead of so many


class NarrowEliminator:
    def __init__(
        self,
        plan: NarrowPlan,
        facts: Facts,
        workers: Workers,
        journal: Journal,
        record: Callable[[Facts], None] | None,
    ) -> None:
        """`record`, if given, is told of every change to the facts."""
        self._plan, self._facts, self._workers = plan, facts, workers
        self._journal, self._record = journal, record
        self._tree = plan.method.tree
        self._saved = SavedFronts("")
        self._settled = trio.CancelScope()

    async def run(self) -> Verdict:
        if verdict(self._facts, 0) is None:
            if self._record is not None:
                await self._resume()
            self._journal.phase = "direct"
            method = await self._workers.share(self._plan.method)
            with self._settled:
                await self._finish(method, self._tree.root, self._workers.cores)
            self._workers.release(method)
        settled = verdict(self._facts, 0)
        assert settled is not None
        self._journal.decide(f"finish by {settled.finished_by.replace('_', ' ')}", "proved")
        return settled

    async def _resume(self) -> None:
        """Fronts of another order, as another release might choose, are of no use."""
        skyline, saved = self._plan.method.skyline, self._facts.fronts
        order = await trio.to_thread.run_sync(order_digest, skyline, self._tree)
        self._saved = saved if saved is not None and saved.order == order else SavedFronts(order)

    async def _finish(self, method: object, node: int, cores: int) -> None:
        if cores > 1 and self._is_worth_sharing(node):
            left, right = self._tree.halves(node)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._finish, method, left, cores - cores // 2)
                nursery.start_soon(self._finish, method, right, cores // 2)
        start, stop = self._tree.span(node)

        def keep(fronts: Any) -> None:
            others = [front for front in self._saved.fronts if not start <= front.start < stop]
            self._saved = replace(self._saved, fronts=(*others, *fronts))
            self._learn(replace(self._facts, fronts=self._saved))

        known = [front for front in self._saved.fronts if start <= front.start < stop]
        arguments = (method, node, known, self._record is not None)
        task = Task(eliminate, arguments, self._plan.cost.memory)
        front, _ = await self._journal.run(self._workers, "supervisor", "direct", task, keep)
        if node == self._tree.root or front.singular:
            self._settle(front)
        else:
            keep([front])

    def _is_worth_sharing(self, node: int) -> bool:
        """Not once it has a front, or a half of it has, for then little is left of that half."""
        halves, method = self._tree.halves(node), self._plan.method
        begun = {(front.start, front.stop) for front in self._saved.fronts}
        return (
            bool(halves)
            and begun.isdisjoint(map(self._tree.span, (node, *halves)))
            and method.subtree_seconds(node) > _TASKS_TO_REPAY * self._workers.task_seconds
        )

    def _settle(self, front: SavedFront) -> None:
        value = self._plan.method.skyline.sign * front.signed_minor
        self._learn(replace(self._facts, proved=(value, "direct"), fronts=None))
        self._settled.cancel()

    def _learn(self, facts: Facts) -> None:
        if self._facts.proved is None:
            self._facts = facts
            if self._record is not None:
                self._record(facts)
