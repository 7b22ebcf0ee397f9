"""What the actors of one determinant have in common, and what they tell the supervisor."""

import random
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import trio

from introdet_engine.algorithms.arithmetic.congruence import Congruence
from introdet_engine.algorithms.divisors.bonus import FactorHints
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.evidence.facts import Facts
from introdet_engine.journal import Journal
from introdet_engine.planning.plan import Plan
from introdet_engine.policy.messages import Finished, SliceEnded, Solve, Stop
from introdet_engine.reports import FinishedBy
from introdet_engine.workers.interface import Result, Resumption, Task, Workers

_Message = TypeVar("_Message")

_WORTH_SUSPENDING_SECONDS = 0.1  # a shorter job loses little when a task is done again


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
    order: Solve
    divisor: int
    hints: FactorHints
    seconds: float  # of the solve and its bonus


@dataclass(frozen=True)
class Divisor:
    value: int
    small_prime: int | None = None  # whose local form gave it


@dataclass(frozen=True)
class Bound:
    bits: float


@dataclass(frozen=True)
class Proved:
    value: int
    by: FinishedBy


Finding: TypeAlias = Residues | Lifted | Bonus | Divisor | Bound | Proved | SliceEnded | Finished


@dataclass(frozen=True)
class Context:
    workers: Workers
    journal: Journal
    plan: Plan
    matrix: object  # these three as the workers know them
    remaindering: object
    solving: object
    facts: Callable[[], Facts]
    report: Callable[[Finding], None]
    seed: int
    resumable: bool
    resumption: Resumption | None = None  # names this part, if a later call may go on with it

    async def run(
        self,
        actor: str,
        name: str,
        task: Task[Result],
        kept: Callable[[Any], None] | None = None,
        work: Hashable = None,
    ) -> tuple[Result, float]:
        """With `work`, the task may be one that an earlier call began under this name and work."""
        resumption, is_long = None, self.plan.seconds > _WORTH_SUSPENDING_SECONDS
        if self.resumption is not None and work is not None and is_long:
            resumption = replace(self.resumption, work=(*self.resumption.work, name, work))
        return await self.journal.run(self.workers, actor, name, task, kept, resumption)

    def seed_for(self, *purpose: object) -> int:
        """Independent seeds, so that no actor's choices depend on when another made its own."""
        return random.Random(repr((self.seed, *purpose))).getrandbits(128)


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
