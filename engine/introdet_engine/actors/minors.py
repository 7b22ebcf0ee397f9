"""The actor of a rank: seeks larger minors modulo primes, and has lines solved for."""

from functools import partial
from itertools import islice

import trio

from introdet_engine.actors.context import Context, Expressed, Ranked, serve
from introdet_engine.algorithms.rectangular.minors import larger_minor, most_memory
from introdet_engine.errors import LimitExceeded
from introdet_engine.policy.messages import Finished, SeekMinor, SolveLines, Stop
from introdet_engine.workers.interface import Task


class MinorSeeker:
    def __init__(self, context: Context) -> None:
        self._context = context

    async def run(self, inbox: trio.MemoryReceiveChannel[SeekMinor | SolveLines | Stop]) -> None:
        await serve(inbox, self._obey)

    async def _obey(self, order: SeekMinor | SolveLines) -> None:
        context, facts, known = self._context, self._context.facts(), None
        if isinstance(order, SeekMinor):
            drawn = facts.pool.draw(context.seed_for("primes", len(facts.primes)), facts.primes)
            if not (primes := tuple(islice(drawn, order.primes))):
                raise LimitExceeded("the pool of primes is used up")
            batches = [primes[i :: order.batches] for i in range(min(order.batches, len(primes)))]
            await context.run_each(order, batches, partial(self._seek, order))
        else:
            context.watches[SolveLines].began = context.now()
            if known := await order.solve():
                context.report(Expressed(known))
        context.report(Finished(order, known))

    async def _seek(self, order: SeekMinor, primes: tuple[int, ...]) -> None:
        context, known = self._context, self._context.facts().rank
        assert context.part.matrix is not None
        memory = min(context.workers.task_memory, most_memory(context.part.matrix))
        arguments = context.matrix, known.minor.order if known else 0, primes, memory
        name = f"rank modulo {len(primes)} prime{'s' * (len(primes) > 1)}"
        task = Task(larger_minor, arguments, memory, elastic=True)
        whole = order if order.batches == 1 else None  # whose progress is this task's
        (count, found), seconds = await context.run("solver", name, task, order=whole)
        context.report(Ranked(primes[:count], found, seconds))
