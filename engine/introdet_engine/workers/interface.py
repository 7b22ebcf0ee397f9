"""What the actors need of workers, whether local processes or a cluster."""

import traceback
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar, runtime_checkable

from introdet_engine.algorithms.monitor import Monitor, Position
from introdet_engine.errors import IntrodetError, LimitExceeded, TooLarge, WorkerFailure
from introdet_engine.kernels.known_products import check_numpy_products
from introdet_engine.kernels.rounding import check_rounding
from introdet_engine.workers import limits

Result = TypeVar("Result")

MOST_STRIKES = 4  # a task fails when so many workers have died under it


@dataclass(frozen=True)
class Shared:
    """Stands, among a task's arguments, for a value that travels to each worker only once."""

    key: int


@dataclass(frozen=True)
class Task(Generic[Result]):
    """`function(*arguments, monitor)`. It may be run more than once, so it must be pure."""

    function: Callable[..., Result]
    arguments: tuple[object, ...]
    memory: int
    elastic: bool = False  # whether it can use idle cores
    instant: bool = False  # so short that it runs on the engine's thread, sparing it the trip
    backlog: int = 0  # about how many more like it the job would run now, given the cores

    def compute(self, arguments: Sequence[object], monitor: Monitor) -> Result:
        """Run it here, if the arithmetic is sound. `arguments` has the shared values opened."""
        check_rounding()
        check_numpy_products()
        return self.function(*arguments, monitor)


@dataclass(frozen=True)
class Listener:
    """Hears from a running task, on the engine's thread."""

    started: Callable[[], None]  # again, whenever it starts anew or goes on after a pause
    stepped: Callable[[Position], None]
    kept: Callable[[object], object] | None = None  # if None, partial results are not even sent
    minds_steps: bool = True  # if not, a pool that would have to ask for them need not


class Workers(Protocol):
    """One job's hold on a pool."""

    @property
    def cores(self) -> int: ...

    @property
    def solo_cores(self) -> int:
        """How many cores one solve can use."""

    @property
    def solve_shares(self) -> int:
        """Into how many tasks to split the vectors of a solve."""

    @property
    def task_memory(self) -> int:
        """The most that one task may ask for."""

    @property
    def task_seconds(self) -> float:
        """The overhead of a task: by how much its round trip outlasts its work."""

    @property
    def dispatch_seconds(self) -> float:
        """The part of that which is spent in the one place that all tasks pass through."""

    @property
    def spread_seconds(self) -> float:
        """The price of bringing the shared values to all workers."""

    def too_large(self, task_memory: int) -> LimitExceeded:
        """The error for a job that needs such a task."""

    async def share(self, value: object) -> object:
        """What to pass to tasks in the value's place, until the job ends or it is released."""

    def release(self, shared: object) -> None: ...

    async def run(self, task: Task[Result], listener: Listener) -> tuple[Result, float]:
        """The task's result and the seconds it computed. Cancelling this stops the task."""


@runtime_checkable
class Pausable(Protocol):
    """`Workers` whose tasks can wait where they are, using memory but no core."""

    def pause(self, give_up: Callable[[], None]) -> None:
        """Stop every task at its next step. The pool calls `give_up` if it needs the memory."""

    def resume(self) -> None:
        """Let the tasks go on, as soon as there is room for the job."""


class Pool(Protocol):
    @property
    def can_pause(self) -> bool:
        """Whether its leases are `Pausable`."""

    def lease(self, resident: int, least_task: int) -> AbstractAsyncContextManager[Workers]:
        """Admit a job that holds `resident` bytes throughout; wait while there is no room."""

    def expecting(self, seconds: Callable[[], float]) -> AbstractContextManager[None]:
        """Tell a pool that can grow of work, on one core, that has yet to become tasks."""


def limit_exceeded(needed: int, limit: int) -> LimitExceeded:
    return LimitExceeded(
        f"this call needs {needed:,} bytes ({needed / 2**20:,.0f} MiB) of working memory, "
        f"and memory_limit is {limit:,} ({limit / 2**20:,.0f} MiB)"
    )


def sendable(error: Exception) -> Exception:
    """A task's exception as its caller should see it."""
    if isinstance(error, IntrodetError | TooLarge):
        return error
    if isinstance(error, MemoryError):
        return LimitExceeded(f"a worker ran out of memory: {error}")
    # These are how a limit on address space shows: no thread, no mapping, no library.
    explain = (
        limits.failure if isinstance(error, RuntimeError | OSError | ImportError) else WorkerFailure
    )
    failure = explain(f"a task failed in its worker: {error!r}")
    failure.add_note("".join(traceback.format_exception(error)))
    return failure
