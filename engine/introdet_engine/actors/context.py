"""What the actors of one supervisor have in common, and what they tell it."""

import random
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import trio

from introdet_engine.algorithms.arithmetic.congruence import Congruence
from introdet_engine.algorithms.divisors.bonus import FactorHints
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.rectangular.minors import RankFacts
from introdet_engine.evidence.facts import Facts
from introdet_engine.journal import Journal, Watch
from introdet_engine.planning.plan import Plan
from introdet_engine.planning.survey import Part
from introdet_engine.policy.messages import Finished, Order, SliceEnded, Solve, Stop
from introdet_engine.reports import FinishedBy
from introdet_engine.workers.interface import Result, Task, Workers

_Message = TypeVar("_Message")


@dataclass(frozen=True)
class Residues:
    """The determinant modulo the next primes drawn."""

    primes: tuple[int, ...]
    determinant: Congruence
    seconds: float


@dataclass(frozen=True)
class Lifted:
    """A lifting as far as it has come; None once there is none to resume."""

    expansion: Expansion | None


@dataclass(frozen=True)
class Bonus:
    """What a solve gave: a divisor of the determinant, or divisors of the invariant factors."""

    order: Solve
    divisor: int
    hints: FactorHints
    seconds: float  # of the solve and its bonus
    factors: tuple[int, ...] = ()


@dataclass(frozen=True)
class Divisor:
    value: int
    small_prime: int | None = None  # whose local form gave it


@dataclass(frozen=True)
class FactorDivisors:
    """Divisors of the invariant factors, from the largest down."""

    factors: tuple[int, ...]
    modulus: int = 1  # they are the gcds with this, in a matrix of any shape


@dataclass(frozen=True)
class Ranked:
    """Modulo these primes the rank is no more than that of the minor found, or else known."""

    primes: tuple[int, ...]
    found: RankFacts | None
    seconds: float


@dataclass(frozen=True)
class Expressed:
    """What is known of a minor, once more lines have been solved for."""

    known: RankFacts


@dataclass(frozen=True)
class Bound:
    bits: float


@dataclass(frozen=True)
class Saved:
    """What the steps of a whole method have found so far."""

    saved: object


@dataclass(frozen=True)
class Proved:
    value: int
    by: FinishedBy


Finding: TypeAlias = (
    Residues
    | Lifted
    | Bonus
    | Divisor
    | FactorDivisors
    | Ranked
    | Expressed
    | Bound
    | Saved
    | Proved
    | SliceEnded
    | Finished
)


@dataclass(frozen=True)
class Context:
    """One part, the workers that have it, and the way back to its supervisor."""

    workers: Workers
    journal: Journal
    part: Part
    matrix: object  # these three as the workers know them
    remaindering: object
    solving: object
    facts: Callable[[], Facts]
    report: Callable[[Finding], None]
    seed: int
    resumable: bool  # whether a checkpoint keeps the facts
    watches: dict[type, Watch] = field(default_factory=dict)  # of the last order of each kind

    @property
    def plan(self) -> Plan:
        assert self.part.plan is not None
        return self.part.plan

    def now(self) -> float:
        return self.journal.now()

    async def run(
        self,
        actor: str,
        name: str,
        task: Task[Result],
        kept: Callable[[Any], None] | None = None,
        order: Order | None = None,
    ) -> tuple[Result, float]:
        """Run a task, and return its result and its seconds. Its progress is that of `order`."""
        watch = self.watches.get(type(order))
        return await self.journal.run(self.workers, actor, name, task, kept, watch)

    async def run_each(
        self, order: Order, items: list[_Message], handle: Callable[[_Message], Awaitable[None]]
    ) -> None:
        """Handle the items of an order, as many at a time as there are cores."""
        waiting, watch = iter(items), self.watches[type(order)]
        watch.began = self.journal.now()

        async def attend() -> None:
            for item in waiting:
                await handle(item)
                watch.share += 1 / len(items)

        async with trio.open_nursery() as nursery:
            for _ in range(min(len(items), self.workers.cores)):
                nursery.start_soon(attend)

    def seed_for(self, *purpose: object) -> int:
        """Derive a seed, so that no actor's choices depend on when another made its own."""
        return random.Random(repr((self.seed, *purpose))).getrandbits(128)


@contextmanager
def first_error() -> Iterator[None]:
    """Raise the first error of a nursery as it is, so that a question can catch it.

    A cancellation that came with the error is dropped, for trio repeats it at the next wait.
    """
    try:
        yield
    except BaseExceptionGroup as group:
        if not isinstance(errors := group.split(trio.Cancelled)[1], ExceptionGroup):
            raise
        error: Exception = errors
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        raise error from error.__cause__


async def serve(
    inbox: trio.MemoryReceiveChannel[_Message | Stop], handle: Callable[[_Message], Awaitable[None]]
) -> None:
    """Handle each message in a task of its own, which a `Stop` of that message cancels."""
    scopes: dict[int, trio.CancelScope] = {}

    async def attend(message: _Message) -> None:
        with scopes[id(message)]:
            await handle(message)
        del scopes[id(message)]

    async with inbox, trio.open_nursery() as nursery:
        async for message in inbox:
            if not isinstance(message, Stop):
                scopes[id(message)] = trio.CancelScope()
                nursery.start_soon(attend, message)
            elif scope := scopes.get(id(message.order)):
                scope.cancel()
