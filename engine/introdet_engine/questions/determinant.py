"""The determinant: survey the matrix, supervise each part that is left, and multiply."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpz

from introdet_engine.actors.side_by_side import side_by_side
from introdet_engine.actors.supervisor import Done
from introdet_engine.algorithms.arithmetic.lowest_terms import is_short_gcd, lowest_terms, quotient
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.errors import LimitExceeded
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import Verdict, log2, verdict
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.choose import Keeps
from introdet_engine.planning.plan import least_memory
from introdet_engine.planning.survey import Part, Survey, Terms
from introdet_engine.policy.messages import Event, Order, Policy, Situation
from introdet_engine.questions.policy_inputs import choose_policy, with_facts
from introdet_engine.reports import FinishedBy
from introdet_engine.settings import Settings
from introdet_engine.workers.interface import Task, Workers

_GCD_BYTES_A_BIT = 3  # copies of both terms, and the scratch space of their products


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    divisor: int = 1


async def answer(
    job: Job, matrix: Matrix, denominator: int, known: int | None
) -> tuple[int | Fraction, Outcome]:
    """The determinant over the denominator, and how it was reached. It may be `known` already."""
    if known is None:
        async with job.about(matrix, least_memory(matrix)) as subject:
            outcome = await determinant(subject, job.settings)
            return await _quotient(job, subject.workers, outcome, denominator), outcome
    outcome = Outcome(Verdict(known, 0.0, "direct"))
    if is_short_gcd(known, denominator):
        return quotient(known, denominator), outcome
    async with job.leased(0, 0) as workers:
        return await _quotient(job, workers, outcome, denominator), outcome


async def determinant(subject: Subject, settings: Settings, zero_test: bool = False) -> Outcome:
    """With `zero_test`, a determinant that is not 0 may be given as any number that is not."""
    keeps = Keeps.DETERMINANT if settings.strategy == "auto" else Keeps.SOLUTIONS
    terms = Terms(keeps, subject.workers.task_memory)
    found = await subject.survey(terms)
    if not found.parts:
        way = "direct elimination" if found.direct else "structure"
        subject.job.journal.decide(f"finish by {way}", "no part is left that needs a strategy")
    return await _Parts(terms, zero_test).product(subject, found, settings)


async def proved_determinant(subject: Subject, zero_test: bool = False) -> int:
    """The determinant, for another question."""
    settings = Settings(0.0, subject.job.settings.seed)
    return (await determinant(subject, settings, zero_test)).verdict.value


@dataclass(frozen=True)
class _Parts:
    terms: Terms
    zero_test: bool

    async def product(self, subject: Subject, found: Survey, settings: Settings) -> Outcome:
        """Determine what a survey left. The smallest begin first, since any one may be 0."""
        parts, outcomes = sorted(found.parts, key=lambda part: part.n), dict[int, Outcome]()
        waiting = {index: part.seconds for index, part in enumerate(parts)}

        async def attend(index: int, workers: Workers) -> bool:
            del waiting[index]
            part, epsilon = parts[index], math.nextafter(settings.epsilon / len(parts), 0)
            async with replace(subject, workers=workers).other(part.matrix, part.digest) as own:
                outcomes[index] = await self._determine(
                    own, part, replace(settings, epsilon=epsilon)
                )
            return bool(outcomes[index].verdict.value)

        def still_waiting() -> float | None:
            return sum(waiting.values()) / subject.workers.cores or None

        with subject.job.journal.expecting(still_waiting):
            await side_by_side(subject.workers, [part.memory for part in parts], attend)
        in_order = [outcome for _, outcome in sorted(outcomes.items())]
        if zero := next((outcome for outcome in in_order if not outcome.verdict.value), None):
            error_bound = len(parts) * zero.verdict.error_bound
            return replace(zero, verdict=replace(zero.verdict, error_bound=error_bound))
        return _combined(found, in_order, self.zero_test)

    async def _determine(self, subject: Subject, part: Part, settings: Settings) -> Outcome:
        if part.reduction is not None:
            return await self.product(subject, await subject.reduced(part, self.terms), settings)
        try:
            pool = PrimePool.covering(part.bound_bits)
        except LimitExceeded:
            if part.whole is None:
                raise
            part, pool = replace(part, plan=None), PrimePool()
        if part.plan is not None:
            methods = (
                f"residues by {part.plan.remaindering.name}, solves by {part.plan.solving.name}"
            )
            reason = f"{methods}; the bound has {part.bound_bits:.0f} bits"
            subject.job.journal.decide(f"plan for {part.n}×{part.n}", reason)
        async with subject.job.in_hand[subject.digest]:
            facts = subject.recall() or Facts(part.bound_bits, pool)
            policy = choose_policy(part, facts, settings, subject.workers)
            goal = Determinant(policy, settings.epsilon, self.zero_test)
            return await subject.supervise(goal, part, "", facts)


class Determinant:
    """The goal for one part. The strategy gives the orders, and only `verdict` ends it."""

    def __init__(self, policy: Policy, epsilon: float, zero_test: bool) -> None:
        self._policy, self._epsilon, self._zero_test = policy, epsilon, zero_test
        self._now = Situation()

    def step(self, event: Event, facts: Facts, now: Situation) -> Done[Outcome] | list[Order]:
        if proved := verdict(facts, 0):
            return _done(proved, facts)
        if self._zero_test and facts.cofactor.residue:
            return Done(Outcome(Verdict(1, 0.0, "bound")), "nonsingular", "a residue is not 0")
        self._now = now = with_facts(now, facts, self._epsilon)
        orders = self._policy.step(event, now)
        # Facts that were enough for an earlier call are enough for this one.
        waits = self._policy.wants_proof(now) and (now.primes or now.underway)
        if not waits and (likely := verdict(facts, self._epsilon)):
            return _done(likely, facts)
        return orders

    def seconds_left(self) -> float:
        return self._policy.seconds_left(self._now)


def _done(settled: Verdict, facts: Facts) -> Done[Outcome]:
    chance = f"wrong with a chance below {settled.error_bound:.2g}"
    return Done(
        Outcome(settled, int(facts.divisor)),
        f"finish by {settled.finished_by.replace('_', ' ')}",
        f"{chance if settled.error_bound else 'proved'}; the bound has {facts.bound_bits:.0f} "
        f"bits, K {log2(facts.divisor):.0f}, the modulus {log2(facts.cofactor.modulus):.0f}",
    )


def _combined(found: Survey, outcomes: list[Outcome], zero_test: bool) -> Outcome:
    verdicts = [outcome.verdict for outcome in outcomes]
    value = fmpz(product([found.numerator, *(v.value for v in verdicts)]))
    value //= 1 if zero_test else found.denominator
    known = fmpz(product([found.numerator or 1, *(outcome.divisor for outcome in outcomes)]))
    finished_by: FinishedBy = "direct" if found.direct else "structure"
    if verdicts:
        # The least certain part speaks for all, and among equals the largest.
        finished_by = max(reversed(verdicts), key=lambda v: v.error_bound).finished_by
    # Any one of the parts could have been the wrong one.
    error_bound = len(verdicts) * max((v.error_bound for v in verdicts), default=0.0)
    divisor = 1 if finished_by == "direct" else int(abs(known) // known.gcd(found.denominator))
    return Outcome(Verdict(int(value), error_bound, finished_by), divisor)


async def _quotient(
    job: Job, workers: Workers, outcome: Outcome, denominator: int
) -> int | Fraction:
    """Divide by the denominator. A long gcd goes to a worker, since it would keep the GIL."""
    if is_short_gcd(value := outcome.verdict.value, denominator):
        return quotient(value, denominator)
    memory = _GCD_BYTES_A_BIT * (value.bit_length() + denominator.bit_length())
    task = Task(lowest_terms, (value, denominator), memory)
    return (await job.journal.run(workers, "supervisor", "lowest terms", task))[0].fraction()
