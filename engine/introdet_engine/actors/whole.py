"""The actor of the methods that give a whole answer. It deals their steps out to the cores."""

import math
from functools import partial
from typing import Any

import trio

from introdet_engine.actors.context import Context, Proved, Saved, serve
from introdet_engine.journal import Watch
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.planning.offers.offer import Step
from introdet_engine.policy.clock import LOOK_SECONDS
from introdet_engine.policy.messages import Stop, Whole
from introdet_engine.workers.interface import Task


class WholeAnswer:
    def __init__(self, context: Context) -> None:
        assert context.part.whole is not None
        self._context, self._method = context, context.part.whole
        self._running: dict[Any, tuple[Step, Watch]] = {}
        self._finished: set[Any] = set()
        self._finished_seconds = 0.0  # as predicted
        self._saved: Any = None
        self._ended, self._endings = trio.open_memory_channel[None](math.inf)

    async def run(self, inbox: trio.MemoryReceiveChannel[Whole | Stop]) -> None:
        await serve(inbox, self._obey)

    async def _obey(self, _: Whole) -> None:
        """Start steps until the supervisor has the determinant, and cancels this."""
        context, workers, method = self._context, self._context.workers, self._method
        self._saved, seconds = method.begin(None, False)
        if context.resumable:  # it may have to take a digest
            begin = partial(method.begin, context.facts().saved, True)
            self._saved, seconds = await trio.to_thread.run_sync(begin, abandon_on_cancel=True)
        shared = await workers.share(method)
        try:
            async with trio.open_nursery() as nursery:
                while True:
                    self._launch(nursery, shared)
                    self._show_progress(seconds)
                    with trio.move_on_after(LOOK_SECONDS):
                        await self._endings.receive()
                    await context.journal.wait_while_paused()
        finally:
            workers.release(shared)

    def _launch(self, nursery: trio.Nursery, shared: object) -> None:
        workers = self._context.workers
        if (idle := workers.cores - len(self._running)) <= 0:
            return
        sizing = BatchSizing(workers.cores, workers.task_seconds, workers.dispatch_seconds)
        steps = self._method.steps(self._saved, self._running, self._finished, sizing)
        for step in steps[:idle]:
            self._running[step.key] = step, Watch()
            nursery.start_soon(self._compute, step, shared, max(0, len(steps) - idle))

    async def _compute(self, step: Step, shared: object, backlog: int) -> None:
        context, (_, watch) = self._context, self._running[step.key]
        arguments = (shared, context.matrix, *step.arguments)
        task = Task(step.function, arguments, self._method.cost.memory, backlog=backlog)
        # Steps that take primes are many and short, and are followed by their count.
        actor, add = "cra" if step.primes else "supervisor", partial(self._add, step)
        kept = add if context.resumable and not step.primes else None
        found, _ = await context.journal.run(context.workers, actor, step.name, task, kept, watch)
        context.journal.primes += step.primes
        if add(found):
            await trio.sleep_forever()
        del self._running[step.key]
        self._finished.add(step.key)
        self._finished_seconds += step.seconds
        self._ended.send_nowait(None)

    def _add(self, step: Step, found: object) -> bool:
        """Report what a step has found, and say whether that is the determinant."""
        saved = self._method.add(self._saved, step, found)
        if isinstance(saved, int):
            self._context.report(Proved(saved, "direct"))
            return True
        self._saved = saved
        self._context.report(Saved(saved))
        return False

    def _show_progress(self, seconds: float) -> None:
        whole, running = self._context.watches[Whole], self._running.values()
        if whole.began is None:
            whole.began = min((w.began for _, w in running if w.began is not None), default=None)
        done = self._finished_seconds + sum(step.seconds * watch.share for step, watch in running)
        whole.share = min(1.0, done / seconds)
