"""The supervisor: gathers findings into facts, asks for a verdict, and passes on the orders.

supervisor ──orders──▶ CRA pool, solver, bonus actor, fallback ──findings──▶ supervisor
                                 solver ──solutions──▶ bonus actor
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import trio

from introdet_engine.actors import context
from introdet_engine.actors.bonus import BonusFactor
from introdet_engine.actors.cra import CraPool
from introdet_engine.actors.fallback import WorstCase
from introdet_engine.actors.policy_inputs import choose_policy, situation
from introdet_engine.actors.solver import Solver
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import Verdict, log2, missing_bits, verdict
from introdet_engine.journal import Journal
from introdet_engine.planning.plan import Plan
from introdet_engine.policy import messages
from introdet_engine.policy.messages import Event, Order
from introdet_engine.settings import Settings
from introdet_engine.workers.interface import Resumption, Workers

_TICK_SECONDS = 0.1

# Who carries out an order, and its name on the timeline.
_ORDERS: dict[type, tuple[str, str]] = {
    messages.Remainder: ("cra", "CRA"),
    messages.Solve: ("solver", "solve"),
    messages.Tighten: ("solver", "tight bound"),
    messages.Precondition: ("solver", "preconditioned bound"),
    messages.FindKernel: ("solver", "kernel vector"),
    messages.LocalForms: ("bonus", "local Smith forms"),
    messages.Fallback: ("fallback", "fallback"),
}


class Supervisor:
    def __init__(
        self,
        plan: Plan,
        facts: Facts,
        settings: Settings,
        workers: Workers,
        journal: Journal,
        record: Callable[[Facts], None] | None,
        resumption: Resumption | None = None,
    ) -> None:
        """`record`, if given, is told of every change to the facts."""
        self.facts = facts
        self._plan, self._settings, self._workers = plan, settings, workers
        self._journal, self._record = journal, record
        self._resumption = resumption
        self._policy = choose_policy(plan, settings, workers)
        self._inboxes: dict[str, trio.MemorySendChannel[Any]] = {}
        self._primes = 0
        self._cra_cores: int | None = None
        self._solve: messages.Solve | None = None  # the latest ordered

    async def run(self, matrix: object) -> Verdict:
        """The determinant of a matrix that the workers have."""
        if settled := verdict(self.facts, self._settings.epsilon):
            return self._conclude(settled)
        workers, plan = self._workers, self._plan
        methods = [await workers.share(method) for method in (plan.remaindering, plan.solving)]
        report, findings = trio.open_memory_channel[context.Finding](math.inf)
        shared = context.Context(
            workers,
            self._journal,
            plan,
            matrix,
            methods[0],
            methods[1],
            lambda: self.facts,
            report.send_nowait,
            self._settings.seed,
            resumable=self._record is not None,
            resumption=self._resumption,
        )
        async with trio.open_nursery() as nursery:
            nursery.start_soon(CraPool(shared).run, self._open_inbox("cra"))
            nursery.start_soon(BonusFactor(shared).run, self._open_inbox("bonus"))
            nursery.start_soon(
                Solver(shared).run, self._open_inbox("solver"), self._inboxes["bonus"]
            )
            nursery.start_soon(WorstCase(shared).run, self._open_inbox("fallback"))
            settled = await self._supervise(findings)
            nursery.cancel_scope.cancel()
        for method in methods:
            workers.release(method)
        assert settled is not None
        return self._conclude(settled)

    async def _supervise(self, findings: trio.MemoryReceiveChannel[context.Finding]) -> Verdict:
        event: Event = messages.Tick()
        epsilon, journal = self._settings.epsilon, self._journal
        while True:
            if proved := verdict(self.facts, 0):
                return proved
            now = situation(self.facts, epsilon, self._workers, journal.now(), self._primes)
            orders = self._policy.step(event, now)
            if not self._policy.wants_proof(now) and (likely := verdict(self.facts, epsilon)):
                return likely
            for order in orders:
                self._give(order)
            self._show_progress()
            event = messages.Tick()
            with trio.move_on_after(_TICK_SECONDS):
                event = self._absorb(await findings.receive())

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
            case context.Bonus(_, divisor, hints, seconds):
                facts = replace(facts.with_divisor(divisor), hints=hints, lifting=None)
                event = messages.Solved(seconds)
            case context.Divisor(divisor, prime):
                hints_left = facts.hints and facts.hints.without(prime)
                facts = replace(facts.with_divisor(divisor), hints=hints_left)
            case context.Bound(bits):
                facts = facts.with_tight_bound(bits)
            case context.Proved(value, by):
                facts = replace(facts, proved=(value, by))
            case messages.SliceEnded() | messages.Finished():
                return finding
        self.facts = facts
        if self._record is not None:
            self._record(facts)
        return event

    def _give(self, order: Order) -> None:
        subject = order.order if isinstance(order, messages.Stop) else order
        actor, name = _ORDERS[type(subject)]
        self._inboxes[actor].send_nowait(order)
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

    def _show_progress(self) -> None:
        journal, known = self._journal, log2(self.facts.cofactor.modulus)
        journal.phase = "remaindering"
        journal.fraction = known / max(1.0, known + missing_bits(self.facts))
        journal.divisor_bits = int(self.facts.divisor.bit_length())

    def _conclude(self, settled: Verdict) -> Verdict:
        self._show_progress()
        facts, chance = self.facts, f"wrong with a chance below {settled.error_bound:.2g}"
        self._journal.decide(
            f"finish by {settled.finished_by.replace('_', ' ')}",
            f"{chance if settled.error_bound else 'proved'}; the bound has {facts.bound_bits:.0f} "
            f"bits, K {log2(facts.divisor):.0f}, the modulus {log2(facts.cofactor.modulus):.0f}",
        )
        return settled

    def _open_inbox(self, actor: str) -> trio.MemoryReceiveChannel[Any]:
        self._inboxes[actor], inbox = trio.open_memory_channel[Any](math.inf)
        return inbox
