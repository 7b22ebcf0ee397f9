"""Runs the independent parts of one job at the same time, each on its share of the cores."""

from collections.abc import Awaitable, Callable, Sequence
from itertools import accumulate

import trio

from introdet_engine.actors.context import first_error
from introdet_engine.errors import LimitExceeded
from introdet_engine.workers.interface import Listener, Result, Task, Workers


async def side_by_side(
    workers: Workers, memories: Sequence[int], solve: Callable[[int, Workers], Awaitable[bool]]
) -> None:
    """Call `solve` on each index in turn, and stop all as soon as one returns False.

    A part holds some of its memory between its tasks, where the pool does not count it. So only
    as many run at a time as would fit if they were the largest.
    """
    fitting = sum(total <= workers.task_memory for total in accumulate(sorted(memories)[::-1]))
    waiting = iter(range(len(memories)))
    running: list[_Share] = []

    async def attend(share: _Share) -> None:
        for index in waiting:
            if not await solve(index, share):
                nursery.cancel_scope.cancel()
            await trio.lowlevel.checkpoint()
        running.remove(share)

    with first_error():
        async with trio.open_nursery() as nursery:
            for _ in range(min(len(memories), workers.cores, max(1, fitting))):
                running.append(_Share(workers, running))
                nursery.start_soon(attend, running[-1])


class _Share:
    """The job's `Workers`, with fewer cores, so that no part speculates at the cost of another."""

    def __init__(self, workers: Workers, running: list["_Share"]) -> None:
        self._workers, self._running = workers, running

    @property
    def cores(self) -> int:
        """The part's share, which grows as the other parts end."""
        return max(1, (self._workers.cores + self._running.index(self)) // len(self._running))

    @property
    def solo_cores(self) -> int:
        return min(self._workers.solo_cores, self.cores)

    @property
    def solve_shares(self) -> int:
        return min(self._workers.solve_shares, self.cores)

    @property
    def task_memory(self) -> int:
        return self._workers.task_memory

    @property
    def task_seconds(self) -> float:
        return self._workers.task_seconds

    @property
    def dispatch_seconds(self) -> float:
        return self._workers.dispatch_seconds

    @property
    def spread_seconds(self) -> float:
        return self._workers.spread_seconds

    def too_large(self, task_memory: int) -> LimitExceeded:
        return self._workers.too_large(task_memory)

    async def share(self, value: object) -> object:
        return await self._workers.share(value)

    def release(self, shared: object) -> None:
        self._workers.release(shared)

    async def run(self, task: Task[Result], listener: Listener) -> tuple[Result, float]:
        return await self._workers.run(task, listener)
