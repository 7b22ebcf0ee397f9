"""The CRA pool: spreads batches of primes over the workers.

Residues are reported in the order their primes were drawn, not the order they were finished:
the error bound of early termination rests on that.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice

import trio

from introdet_engine.actors.context import Context, Residues
from introdet_engine.algorithms.arithmetic.congruence import determinant_modulo
from introdet_engine.errors import LimitExceeded
from introdet_engine.policy.messages import Remainder, SliceEnded
from introdet_engine.workers.interface import Task

# Batches start short, so that a small determinant ends soon, and grow with the work done.
_SHORTEST_BATCH_OVERHEADS, _LONGEST_BATCH_OVERHEADS = 15, 40
_LONGEST_BATCH_SECONDS = 0.25


@dataclass
class _Batch:
    primes: tuple[int, ...]
    residues: Residues | None = None


class CraPool:
    def __init__(self, context: Context) -> None:
        self._context = context
        facts = context.facts()
        self._primes = facts.pool.draw(context.seed_for("primes"), facts.primes)
        self._batches: deque[_Batch] = deque()  # in the order drawn, until reported
        self._drawn = self._running = 0
        self._prime_seconds, self._worked_seconds = context.plan.prime_seconds, 0.0
        self._order: Remainder | None = None
        self._deadline, self._owed = math.inf, False

    async def run(self, inbox: trio.MemoryReceiveChannel[Remainder]) -> None:
        async with inbox, trio.open_nursery() as self._nursery:
            async for order in inbox:
                self._order, self._owed = order, True
                self._deadline = trio.current_time() + order.seconds
                self._launch()

    def _launch(self) -> None:
        if (order := self._order) is None:
            return
        while self._running < order.cores and (size := self._batch_size(order)):
            batch = _Batch(tuple(islice(self._primes, size)))
            if not batch.primes:
                if self._batches:
                    break
                raise LimitExceeded("the pool of primes is used up")
            self._batches.append(batch)
            self._drawn += len(batch.primes)
            self._running += 1
            self._owed = False
            self._nursery.start_soon(self._compute, batch)
        if not self._running:
            self._order = None
            self._context.report(SliceEnded())

    def _batch_size(self, order: Remainder) -> int:
        """In whole lanes; 0 when the order is used up. Even the shortest slice gets one batch."""
        lanes, overhead = self._context.plan.remaindering.lanes, self._context.workers.task_seconds
        left = self._deadline - trio.current_time()
        if order.until <= self._drawn or (left < lanes * self._prime_seconds and not self._owed):
            return 0
        seconds = min(
            left,
            max(_SHORTEST_BATCH_OVERHEADS * overhead, self._worked_seconds / order.cores / 3),
            max(_LONGEST_BATCH_OVERHEADS * overhead, _LONGEST_BATCH_SECONDS),
        )
        # What is left is shared with the running batches, so that all cores end together.
        running = sum(len(batch.primes) for batch in self._batches if batch.residues is None)
        wanted = order.until - self._drawn
        even = min(wanted, math.ceil((wanted + running) / order.cores))
        return lanes * max(1, math.ceil(min(even, seconds // self._prime_seconds) / lanes))

    async def _compute(self, batch: _Batch) -> None:
        context, count = self._context, len(batch.primes)
        task = Task(
            determinant_modulo,
            (context.matrix, context.remaindering, batch.primes),
            context.plan.remaindering.cost.memory,
        )
        name = f"{count} prime{'s' * (count > 1)}"
        determinant, seconds = await context.run("cra", name, task)
        batch.residues = Residues(batch.primes, determinant, seconds)
        self._prime_seconds = max(1e-7, seconds / count)
        self._worked_seconds += seconds
        self._running -= 1
        while self._batches and (residues := self._batches[0].residues):
            self._batches.popleft()
            context.report(residues)
        self._launch()
