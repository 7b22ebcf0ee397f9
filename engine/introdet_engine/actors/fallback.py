"""The fallback actor: the worst-case path, whose divisors count even if it is stopped."""

import trio

from introdet_engine.actors.context import Context, Divisor, Proved, serve
from introdet_engine.algorithms.exact.storjohann import storjohann_determinant
from introdet_engine.policy.messages import Fallback, Stop
from introdet_engine.workers.interface import Task


class WorstCase:
    def __init__(self, context: Context) -> None:
        self._context = context

    async def run(self, inbox: trio.MemoryReceiveChannel[Fallback | Stop]) -> None:
        await serve(inbox, self._obey)

    async def _obey(self, order: Fallback) -> None:
        context = self._context

        def keep(divisor: int) -> None:
            context.report(Divisor(divisor))

        arguments = (context.matrix, context.seed_for("fallback"))
        memory = context.plan.dense.fallback.memory
        task = Task(storjohann_determinant, arguments, memory, elastic=True)
        value, _seconds = await context.run("fallback", "fallback", task, keep, order)
        context.report(Proved(value, "storjohann"))
