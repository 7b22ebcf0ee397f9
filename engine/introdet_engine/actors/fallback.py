"""The fallback actor: the worst-case path, whose divisors count even if it is stopped."""

import trio

from introdet_engine.actors.stage import Divisor, Proved, Stage, serve
from introdet_engine.algorithms.storjohann import storjohann_determinant
from introdet_engine.policy.messages import Fallback, Stop
from introdet_engine.workers.interface import Task


class WorstCase:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    async def run(self, inbox: trio.MemoryReceiveChannel[Fallback | Stop]) -> None:
        await serve(inbox, self._obey)

    async def _obey(self, _: Fallback) -> None:
        stage = self._stage

        def keep(divisor: object) -> None:
            assert isinstance(divisor, int)
            stage.report(Divisor(divisor))

        arguments = (stage.matrix, stage.seed_for("fallback"))
        memory = stage.plan.dense.fallback.memory
        task = Task(storjohann_determinant, arguments, memory, elastic=True)
        value, _seconds = await stage.journal.run(stage.workers, "fallback", "fallback", task, keep)
        stage.report(Proved(value, "storjohann"))
