"""The supervisor: gathers findings into facts, tells the question, and passes on its orders.

supervisor ──orders──▶ CRA pool, solver, bonus actor, fallback, whole ──findings──▶ supervisor
                                 solver ──solutions──▶ bonus actor
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

import trio

from introdet_engine.actors import context
from introdet_engine.actors.bonus import BonusFactor
from introdet_engine.actors.cra import CraPool
from introdet_engine.actors.fallback import WorstCase
from introdet_engine.actors.minors import MinorSeeker
from introdet_engine.actors.solver import Solver
from introdet_engine.actors.whole import WholeAnswer
from introdet_engine.algorithms.exact.invariant_factors import merged
from introdet_engine.algorithms.rectangular.smith import settled_with
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import log2, missing_bits
from introdet_engine.journal import Journal, Watch
from introdet_engine.planning.survey import Part
from introdet_engine.policy import messages
from introdet_engine.policy.clock import LOOK_SECONDS
from introdet_engine.policy.messages import Cutoff, Event, Order, Situation
from introdet_engine.workers.interface import Workers

Answer = TypeVar("Answer", covariant=True)


_ACTORS: dict[str, Any] = {
    "cra": CraPool,
    "bonus": BonusFactor,
    "fallback": WorstCase,
    "whole": WholeAnswer,
    "minors": MinorSeeker,
}

# Who carries out an order, and its name on the timeline.
_ORDERS: dict[type, tuple[str, str]] = {
    messages.Remainder: ("cra", "CRA"),
    messages.Solve: ("solver", "solve"),
    messages.SolveSystem: ("solver", "solve"),
    messages.Tighten: ("solver", "tight bound"),
    messages.Precondition: ("solver", "preconditioned bound"),
    messages.FindNullVector: ("solver", "null vector"),
    messages.LocalForms: ("bonus", "local Smith forms"),
    messages.FindModuli: ("bonus", "missing primes"),
    messages.Eliminate: ("bonus", "eliminate"),
    messages.SeekMinor: ("minors", "seek a larger minor"),
    messages.SolveLines: ("minors", "solve for lines"),
    messages.Fallback: ("fallback", "fallback"),
    messages.Whole: ("whole", "whole method"),
}


@dataclass(frozen=True)
class Done(Generic[Answer]):
    """A goal's answer, and the decision that the timeline shows for it."""

    answer: Answer
    decision: str
    reason: str


class Goal(Protocol[Answer]):
    """A question's side of the supervisor: its policy, and when its facts suffice."""

    def step(self, event: Event, facts: Facts, now: Situation) -> Done[Answer] | list[Order]:
        """The answer, or the orders that follow from an event. The first event is a `Tick`."""

    def seconds_left(self) -> float:
        """Predict, as of the last step, how long the answer will still take."""


@dataclass(frozen=True)
class Assignment:
    """What a supervisor is given besides its goal."""

    part: Part
    matrix: object  # the part's, as the workers know it
    facts: Facts
    seed: int
    record: Callable[[Facts], None]  # is told of every change to the facts
    resumable: bool
    cutoff: Callable[[], Cutoff]


class Supervisor(Generic[Answer]):
    def __init__(
        self, goal: Goal[Answer], assignment: Assignment, workers: Workers, journal: Journal
    ) -> None:
        self.facts = assignment.facts
        self._goal, self._assignment = goal, assignment
        self._workers, self._journal = workers, journal
        self._inboxes: dict[str, trio.MemorySendChannel[Any]] = {}
        self._watches: dict[type, Watch] = {}
        self._primes = 0
        self._whole_runs = False
        self._cra_cores: int | None = None
        self._solve: messages.Solve | None = None  # the latest ordered

    async def run(self) -> Answer:
        workers, given, plan = self._workers, self._assignment, self._assignment.part.plan
        methods = (
            [await workers.share(m) for m in (plan.remaindering, plan.solving)] if plan else []
        )
        remaindering, solving = methods or (None, None)
        report, findings = trio.open_memory_channel[context.Finding](math.inf)
        self._context = context.Context(
            workers,
            self._journal,
            given.part,
            given.matrix,
            remaindering,
            solving,
            lambda: self.facts,
            report.send_nowait,
            given.seed,
            given.resumable,
            self._watches,
        )
        try:
            with context.first_error(), self._journal.expecting(self._goal.seconds_left):
                async with trio.open_nursery() as self._nursery:
                    done = await self._supervise(findings)
                    self._nursery.cancel_scope.cancel()
        finally:
            del self._context  # it points back here, and a cycle would keep the matrix
            for method in methods:
                workers.release(method)
        self._journal.decide(done.decision, done.reason)
        return done.answer

    async def _supervise(
        self, findings: trio.MemoryReceiveChannel[context.Finding]
    ) -> Done[Answer]:
        event: Event = messages.Tick()
        while True:
            orders = self._goal.step(event, self.facts, self._situation())
            self._show_progress()
            if isinstance(orders, Done):
                return orders
            for order in orders:
                self._give(order)
            event = messages.Tick()
            with trio.move_on_after(LOOK_SECONDS):
                event = self._absorb(await findings.receive())
            await self._journal.wait_while_paused()

    def _situation(self) -> Situation:
        """What any question may know of the workers and the clock."""
        workers, now = self._workers, self._journal.now()
        return Situation(
            now,
            workers.cores,
            workers.solo_cores,
            workers.spread_seconds,
            workers.dispatch_seconds,
            {kind: watch.at(now) for kind, watch in self._watches.items()},
            self._assignment.cutoff(),
            self._primes,
        )

    def _absorb(self, finding: context.Finding) -> Event:
        """Add a finding to the facts, and say what the policy should hear of it."""
        facts = self.facts
        event: Event = messages.Tick()
        match finding:
            case context.Residues(primes, determinant, seconds):
                facts = facts.with_residues(primes, determinant)
                event = messages.Remaindered(len(primes), seconds)
                self._primes += len(primes)
                self._journal.primes += len(primes)
            case context.Lifted(expansion):
                facts = replace(facts, lifting=expansion and expansion.after(facts.lifting))
            case context.Bonus(order, divisor) if order is not self._solve:
                # Its solve was stopped too late. The lifting in the facts is a newer one's.
                facts = facts.with_divisor(divisor)
            case context.Bonus(_, divisor, hints, seconds, factors):
                facts = replace(facts.with_divisor(divisor), hints=hints, lifting=None)
                facts = replace(facts, factors=merged(facts.factors, factors))
                event = messages.Solved(seconds)
            case context.Divisor(divisor, prime):
                hints_left = facts.hints and facts.hints.without(prime)
                facts = replace(facts.with_divisor(divisor), hints=hints_left)
            case context.FactorDivisors(factors, modulus):
                known = facts.rank and settled_with(facts.rank, factors, modulus)
                facts = replace(facts, factors=merged(facts.factors, factors), rank=known)
            case context.Ranked(primes, found, seconds):
                facts = facts.with_ranks(primes, found)
                event = messages.Remaindered(len(primes), seconds)
                self._journal.primes += len(primes)
            case context.Expressed(known) if facts.rank and known.minor is facts.rank.minor:
                facts = replace(facts, rank=known)
            case context.Bound(bits):
                facts = facts.with_tight_bound(bits)
            case context.Saved(saved):
                facts = replace(facts, saved=saved)
            case context.Proved(value, by):
                facts = replace(facts, proved=(value, by), saved=None)
            case messages.SliceEnded() | messages.Finished():
                return finding
        self.facts = facts
        self._assignment.record(facts)
        return event

    def _give(self, order: Order) -> None:
        subject = order.order if isinstance(order, messages.Stop) else order
        actor, name = _ORDERS[type(subject)]
        # A new `Remainder` only steers the primes that are running.
        if not isinstance(order, messages.Remainder) or type(order) not in self._watches:
            self._watches[type(order)] = Watch()
        self._inbox(actor).send_nowait(order)
        if isinstance(subject, messages.Whole) and (method := self._assignment.part.whole):
            name, self._whole_runs = method.name, order is subject
        if isinstance(order, messages.Stop):
            name = f"stop {name}"
        elif isinstance(order, messages.Solve):
            self._solve = order
        elif isinstance(order, messages.Remainder):
            # Its target moves with every residue; only a slice or a change of cores is news.
            before, self._cra_cores = self._cra_cores, order.cores
            if order.cores == (before or 0) and order.seconds == math.inf:
                return
            name = f"CRA on {order.cores} core{'s' * (order.cores != 1)}"
        self._journal.decide(name, order.reason)

    def _inbox(self, actor: str) -> trio.MemorySendChannel[Any]:
        """An actor starts with its first order."""
        if actor not in self._inboxes:
            self._inboxes[actor], inbox = trio.open_memory_channel[Any](math.inf)
            if actor == "solver":
                self._nursery.start_soon(Solver(self._context, self._inbox("bonus")).run, inbox)
            else:
                self._nursery.start_soon(_ACTORS[actor](self._context).run, inbox)
        return self._inboxes[actor]

    def _show_progress(self) -> None:
        journal, known = self._journal, log2(self.facts.cofactor.modulus)
        if self._whole_runs:
            journal.phase, journal.fraction = "direct", self._watches[messages.Whole].share
        else:
            journal.phase = "remaindering"
            journal.fraction = known / max(1.0, known + missing_bits(self.facts))
        journal.divisor_bits = int(self.facts.divisor.bit_length())
