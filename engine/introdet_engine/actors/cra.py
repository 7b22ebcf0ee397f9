"""The CRA pool: spreads batches of primes over the workers.

Residues are reported in the order their primes were drawn, not the order they were finished:
the error bound of early termination rests on that.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice, takewhile

import trio

from introdet_engine.actors.context import Context, Proved, Residues
from introdet_engine.algorithms.arithmetic.congruence import determinant_modulo, merge_all
from introdet_engine.algorithms.exact.small_null_vector import first_residues
from introdet_engine.algorithms.residues.dense_elimination import DenseElimination
from introdet_engine.errors import LimitExceeded
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.policy.clock import SHORTEST_SECONDS
from introdet_engine.policy.messages import Remainder, SliceEnded
from introdet_engine.rates import DENSE_PRODUCT, TASK_TRIP
from introdet_engine.workers.interface import Task

_DISPATCH_AHEAD_SECONDS = 75 * TASK_TRIP  # a longer queue would hold up the first batches
_ELASTIC_PRIME_SECONDS = 3e8 * DENSE_PRODUCT  # a shorter elimination gains little from threads
_WORTH_MERGING_BITS = 2**16  # about 5 ms, which is what a task on a cluster costs its client
_MERGE_BIT_BYTES = 4  # the parts, their pickles, and the scratch of a product and an inverse


@dataclass(eq=False)
class _Batch:
    primes: tuple[int, ...]
    began: float
    residues: Residues | None = None


class CraPool:
    def __init__(self, context: Context) -> None:
        self._context, self._workers = context, context.workers
        facts = context.facts()
        self._primes = facts.pool.draw(context.seed_for("primes"), facts.primes)
        self._batches: deque[_Batch] = deque()  # in the order drawn, until reported
        self._running: set[_Batch] = set()
        self._merging = self._pausing = False
        self._dispatched_at = -math.inf  # when the batches so far should all be on their way
        self._drawn, self._worked_seconds = 0, 0.0
        self._prime_seconds = context.plan.prime_seconds  # as last measured
        self._order: Remainder | None = None
        self._deadline, self._owed = math.inf, False

    async def run(self, inbox: trio.MemoryReceiveChannel[Remainder]) -> None:
        async with inbox, trio.open_nursery() as self._nursery:
            async for order in inbox:
                self._order, self._owed = order, True
                self._deadline = self._context.now() + order.seconds
                self._launch()

    def _launch(self) -> None:
        if (order := self._order) is None:
            return
        while len(self._running) + self._merging < order.cores:
            now = self._context.now()
            if not (size := self._batch_size(order, now)):
                break
            if self._dispatched_at > now + _DISPATCH_AHEAD_SECONDS:
                if not self._pausing:
                    self._pausing = True
                    self._nursery.start_soon(self._launch_after_a_pause)
                return
            self._dispatched_at = max(now, self._dispatched_at) + self._workers.dispatch_seconds
            batch = _Batch(tuple(islice(self._primes, size)), now)
            if not batch.primes:
                if self._batches:
                    break
                raise LimitExceeded("the pool of primes is used up")
            seeks_null_vector = order.seeks_null_vector and not self._drawn
            self._batches.append(batch)
            self._drawn += len(batch.primes)
            self._running.add(batch)
            self._owed = False
            self._nursery.start_soon(self._compute, batch, seeks_null_vector)
        if not self._batches:
            self._order = None
            self._context.report(SliceEnded())

    async def _launch_after_a_pause(self) -> None:
        await trio.sleep(
            max(0.0, self._dispatched_at - self._context.now() - _DISPATCH_AHEAD_SECONDS / 2)
        )
        self._pausing = False
        self._launch()

    def _batch_size(self, order: Remainder, now: float) -> int:
        """How many primes come next; 0 when the order is used up. Any slice gets one batch."""
        lanes, each = self._context.plan.remaindering.lanes, self._prime_seconds
        wanted, left = order.until - self._drawn, self._deadline - now
        if wanted <= 0 or (left < lanes * each and not self._owed):
            return 0
        running = sum(max(0.0, len(b.primes) * each - (now - b.began)) for b in self._running)
        sizing = BatchSizing(
            order.cores, self._workers.task_seconds, self._workers.dispatch_seconds
        )
        usual = min(left, sizing.usual(self._drawn * each, self._worked_seconds)) // each
        last = math.ceil(sizing.last(wanted * each + running) / each)
        return lanes * max(1, math.ceil(min(wanted, usual, last) / lanes))

    def _backlog(self, batch: _Batch) -> int:
        """How many batches would follow. Primes beside another method are only a guess."""
        if self._order is None or self._order.cores < self._workers.cores:
            return 0
        return max(0, self._order.until - self._drawn) // len(batch.primes)

    async def _compute(self, batch: _Batch, seeks_null_vector: bool) -> None:
        context, count = self._context, len(batch.primes)
        dense = isinstance(context.plan.remaindering, DenseElimination)
        task = Task(
            first_residues if seeks_null_vector else determinant_modulo,
            (context.matrix, context.remaindering, batch.primes),
            context.plan.remaindering.cost.memory,
            elastic=dense and self._prime_seconds > _ELASTIC_PRIME_SECONDS,
            backlog=self._backlog(batch),
        )
        name = f"{count} prime{'s' * (count > 1)}"
        determinant, seconds = await context.run("cra", name, task, order=self._order)
        if determinant is None:
            context.report(Proved(0, "kernel_vector"))
            return
        batch.residues = Residues(batch.primes, determinant, seconds)
        self._prime_seconds = max(SHORTEST_SECONDS, seconds / count)
        self._worked_seconds += seconds
        self._running.remove(batch)
        await self._report_finished()
        self._launch()

    async def _report_finished(self) -> None:
        while not self._merging and self._batches and (residues := self._batches[0].residues):
            ready = list(filter(None, takewhile(bool, (b.residues for b in self._batches))))
            bits = sum(int(each.determinant.modulus.bit_length()) for each in ready)
            if len(ready) > 1 and bits > _WORTH_MERGING_BITS:
                residues = await self._merged(ready, bits)
            else:
                ready = [residues]
            for _ in ready:
                self._batches.popleft()
            self._context.report(residues)

    async def _merged(self, ready: list[Residues], bits: int) -> Residues:
        """Have a worker join the batches that waited for an earlier one, on that one's core.

        Each report costs the supervisor a pass over all residues so far.
        """
        memory = min(_MERGE_BIT_BYTES * bits, self._workers.task_memory)
        task = Task(merge_all, ([each.determinant for each in ready],), memory)
        self._merging = True
        determinant, _ = await self._context.run("cra", f"merge {len(ready)} batches", task)
        self._merging = False
        primes = tuple(prime for each in ready for prime in each.primes)
        return Residues(primes, determinant, sum(each.seconds for each in ready))
