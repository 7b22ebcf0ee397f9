"""One job's hold on the local pool: its shared values and its tasks."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import IO, Any, Protocol, cast

import trio

from introdet_engine.errors import LimitExceeded, WorkerFailure
from introdet_engine.workers import serialization, system
from introdet_engine.workers.budget import MemoryBudget
from introdet_engine.workers.interface import Listener, Result, Shared, Task
from introdet_engine.workers.local import protocol
from introdet_engine.workers.trips import LOCAL_TRIP

MOST_THREADS = 16
_INLINE_BYTES = 2**16  # a value this small travels inside each task
_QUICK_BYTES = 2**23  # and one this small is copied without a thread


@dataclass(eq=False)
class Ticket:
    """A task on its way through the pool."""

    number: int
    task: Task[Any]
    listener: Listener
    lease: "Lease"
    strikes: int = 0  # how many workers have died under it
    alone: bool = False  # whether it must have a worker to itself, as one has died
    holder: object = None  # the worker in which it is suspended
    give_up_at: float = math.inf  # once cancelled, when to stop waiting for its worker
    ended: trio.Event = field(default_factory=trio.Event)
    outcome: protocol.Ended | None = None

    def hear(self, reply: protocol.Stepped | protocol.Kept) -> None:
        if self.give_up_at < math.inf:
            return
        if isinstance(reply, protocol.Stepped):
            self.listener.stepped(reply.position)
        elif self.listener.kept is not None:
            self.listener.kept(reply.partial)

    def end(self, outcome: protocol.Ended) -> None:
        self.outcome = outcome
        self.ended.set()

    def fail(self, error: Exception) -> None:
        self.end(protocol.Ended(self.number, 0, error=error))


class Scheduler(Protocol):
    """What a lease needs of the pool."""

    real_cores: int  # a core for each worker, as far as the machine has them
    budget: MemoryBudget
    numbers: "count[int]"

    def submit(self, ticket: Ticket) -> None: ...
    def withdraw(self, ticket: Ticket) -> None: ...
    def unload(self, key: int) -> None: ...
    def pause(self, lease: "Lease", give_up: Callable[[], None]) -> None: ...
    def resume(self, lease: "Lease") -> None: ...


class Lease:
    """The `Workers` of one job on the local pool. `resident` is the bytes that it always holds."""

    solve_shares = 1
    task_seconds = LOCAL_TRIP.seconds
    dispatch_seconds = LOCAL_TRIP.dispatch_seconds
    spread_seconds = 0.0

    def __init__(self, pool: Scheduler, resident: int) -> None:
        self._pool, self.resident = pool, resident
        self._shared: dict[int, IO[bytes] | bytes] = {}
        self.cores, self.solo_cores = pool.real_cores, min(pool.real_cores, MOST_THREADS)
        self.task_memory = pool.budget.task_memory(resident)
        self.running = 0

    def too_large(self, task_memory: int) -> LimitExceeded:
        return self._pool.budget.too_large(self.resident, task_memory)

    def pause(self, give_up: Callable[[], None]) -> None:
        self._pool.pause(self, give_up)

    def resume(self) -> None:
        self._pool.resume(self)

    async def share(self, value: object) -> object:
        pieces = serialization.serialize(value)
        size = sum(map(len, pieces))
        if size <= _INLINE_BYTES:
            return value
        key = next(self._pool.numbers)
        try:
            if not system.CAN_PASS_FILES:
                self._shared[key] = b"".join(pieces)
            elif size <= _QUICK_BYTES:
                self._shared[key] = _filed(pieces)
            else:
                self._shared[key] = await trio.to_thread.run_sync(_filed, pieces)
        except OSError as error:
            raise WorkerFailure(f"cannot share the matrix with the workers: {error}") from error
        return Shared(key)

    def release(self, shared: object) -> None:
        if isinstance(shared, Shared):
            self._pool.unload(shared.key)
            if not isinstance(held := self._shared.pop(shared.key), bytes):
                held.close()

    def close(self) -> None:
        for key in list(self._shared):
            self.release(Shared(key))

    def delivery(self, key: int) -> tuple[protocol.Load, IO[bytes] | None]:
        """The message that brings a shared value to a worker, and its own handle on the file."""
        held = self._shared[key]
        if isinstance(held, bytes):
            return protocol.Load(key, held), None
        return protocol.Load(key, None), open(os.dup(held.fileno()), "rb", buffering=0)

    async def run(self, task: Task[Result], listener: Listener) -> tuple[Result, float]:
        if task.memory > self.task_memory:
            raise self.too_large(task.memory)
        ticket = Ticket(next(self._pool.numbers), task, listener, self)
        self._pool.submit(ticket)
        try:
            await ticket.ended.wait()
        except BaseException:
            self._pool.withdraw(ticket)
            raise
        assert ticket.outcome is not None
        if ticket.outcome.error is not None:
            try:
                raise ticket.outcome.error
            finally:
                ticket.outcome = None  # the traceback holds this frame, which would make a cycle
        return cast(Result, ticket.outcome.result), ticket.outcome.seconds


def _filed(pieces: list[memoryview]) -> IO[bytes]:
    file = system.anonymous_file()
    try:
        file.writelines(pieces)
        file.flush()
    except BaseException:
        file.close()
        raise
    return file
