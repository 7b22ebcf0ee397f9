"""One determinant from start to end: survey the matrix, then supervise each part that is left."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import partial

import trio
from flint import fmpz

from introdet_engine.actors.evaluator import Evaluator
from introdet_engine.actors.narrow import NarrowEliminator
from introdet_engine.actors.side_by_side import side_by_side
from introdet_engine.actors.supervisor import Supervisor
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.exact.direct import direct_determinant
from introdet_engine.errors import LimitExceeded, TooLarge
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import Verdict
from introdet_engine.journal import Journal
from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.narrow_plan import NarrowPlan
from introdet_engine.planning.plan import Plan, least_memory
from introdet_engine.planning.survey import (
    Part,
    Survey,
    is_brief,
    multiplied,
    survey,
    survey_memory,
    survey_share,
)
from introdet_engine.reports import FinishedBy
from introdet_engine.series import Series
from introdet_engine.settings import Settings, Strategy
from introdet_engine.workers.interface import Pool, Resumption, Task, Workers

_COPIES = 3  # the snapshot, the workers' shared one, and the parts


@dataclass
class Ledger:
    """The facts that outlive a call, by the digest of the part they are about."""

    digest: str  # of the whole matrix
    parts: dict[str, Facts] = field(default_factory=dict)
    series: Series | None = None


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    divisor: int = 1


def direct_outcome(matrix: Matrix, strategy: Strategy) -> Outcome | None:
    """The determinant, if it takes less time than a worker would."""
    value = direct_determinant(matrix) if strategy == "auto" or not matrix.n else None
    return None if value is None else Outcome(Verdict(value, 0.0, "direct"))


async def determine(
    matrix: Matrix, settings: Settings, pool: Pool, journal: Journal, ledger: Ledger | None
) -> Outcome:
    async with lease_for(matrix, pool, journal) as workers:
        whole = await workers.share(matrix)
        # A second survey would cost time, and might take the memory of the suspended tasks.
        surveys = ledger.series.surveys if ledger and ledger.series else {}
        terms = type(matrix), matrix.nbytes, settings.strategy, not settings.epsilon
        found = surveys.get(terms) or await _survey(matrix, whole, settings, workers, journal)
        surveys.clear()
        surveys[terms] = found
        if all(part.matrix is not None for part in found.parts):
            workers.release(whole)
        return await _Parts(found, whole, settings, journal, ledger).determine(workers)


def lease_for(matrix: Matrix, pool: Pool, journal: Journal) -> AbstractAsyncContextManager[Workers]:
    journal.phase = "queued"
    return pool.lease(_COPIES * matrix.nbytes, least_memory(matrix))


async def _survey(
    matrix: Matrix, shared: object, settings: Settings, workers: Workers, journal: Journal
) -> Survey:
    memory = min(workers.task_memory, survey_memory(matrix))
    brief, terms = is_brief(matrix), (not settings.epsilon, workers.task_memory)

    async def run(task: Task[Survey]) -> Survey:
        try:
            return (await journal.run(workers, "supervisor", "survey", task))[0]
        except TooLarge as error:
            raise workers.too_large(error.args[0]) from None

    async def run_share(index: int, _: Workers) -> bool:
        pieces[index] = await run(Task(survey_share, (shared, *terms, index, len(pieces)), memory))
        return bool(pieces[index].numerator)

    cores = 1 if brief else min(workers.cores, workers.task_memory // memory)
    arguments = (matrix if brief else shared, settings.strategy == "auto", *terms, cores)
    found = await run(Task(survey, arguments, memory, brief=brief))
    if pieces := [Survey()] * found.shares:
        await side_by_side(workers, [memory] * len(pieces), run_share)
        found = multiplied(pieces)
    if not found.parts:
        way = "direct elimination" if found.direct else "structure"
        journal.decide(f"finish by {way}", "no part is left that needs a strategy")
    return found


class _Parts:
    """What the survey left. The smallest begin first, since any one may turn out to be 0."""

    def __init__(
        self,
        found: Survey,
        whole: object,
        settings: Settings,
        journal: Journal,
        ledger: Ledger | None,
    ) -> None:
        self._found, self._whole, self._settings = found, whole, settings
        self._journal, self._ledger = journal, ledger
        self._parts = sorted(found.parts, key=lambda part: part.plan.n)
        self._outcomes: dict[int, Outcome] = {}
        self._in_hand = defaultdict[str, trio.Lock](trio.Lock)  # equal parts share their facts

    async def determine(self, workers: Workers) -> Outcome:
        await side_by_side(workers, [_memory(part) for part in self._parts], self._attend)
        outcomes = [outcome for _, outcome in sorted(self._outcomes.items())]
        if zero := next((outcome for outcome in outcomes if not outcome.verdict.value), None):
            error_bound = len(self._parts) * zero.verdict.error_bound
            return replace(zero, verdict=replace(zero.verdict, error_bound=error_bound))
        return _combine(self._found, outcomes)

    async def _attend(self, index: int, workers: Workers) -> bool:
        part, settings, ledger = self._parts[index], self._settings, self._ledger
        epsilon = math.nextafter(settings.epsilon / len(self._parts), 0)
        own = replace(settings, epsilon=epsilon, seed=settings.seed + (index << 256))
        if ledger is None:
            outcome = await self._determine(part, None, None, None, own, workers)
        else:
            key = part.digest or ledger.digest
            if part.digest is None and (matrix := part.matrix) is not None:
                key = await trio.to_thread.run_sync(matrix_digest, matrix, abandon_on_cancel=True)
            async with self._in_hand[key]:
                record = partial(ledger.parts.__setitem__, key)
                known = ledger.parts.get(key)
                name = Resumption(ledger.series, (key,)) if ledger.series else None
                outcome = await self._determine(part, known, record, name, own, workers)
        self._outcomes[index] = outcome
        return bool(outcome.verdict.value)

    async def _determine(
        self,
        part: Part,
        known: Facts | None,
        record: Callable[[Facts], None] | None,
        resumption: Resumption | None,
        settings: Settings,
        workers: Workers,
    ) -> Outcome:
        plan, journal = part.plan, self._journal
        if part.evaluation and not (known and (known.primes or known.raises or known.lifting)):
            facts = known or Facts(plan.bound_bits, _pool_for(plan.bound_bits))
            evaluator = Evaluator(part.evaluation, facts, workers, journal, record)
            matrix = self._whole if part.matrix is None else await workers.share(part.matrix)
            settled = await evaluator.run(matrix)
            workers.release(matrix)
            return Outcome(settled)
        journal.decide(f"plan for {plan.n}×{plan.n}", _described(plan))
        if isinstance(plan, NarrowPlan):
            facts = known or Facts(plan.bound_bits, _pool_for(plan.bound_bits))
            return Outcome(await NarrowEliminator(plan, facts, workers, journal, record).run())
        facts = Facts(plan.bound_bits, PrimePool.covering(plan.bound_bits))
        supervisor = Supervisor(
            plan, known or facts, settings, workers, journal, record, resumption
        )
        matrix = self._whole if part.matrix is None else await workers.share(part.matrix)
        settled = await supervisor.run(matrix)
        workers.release(matrix)
        return Outcome(settled, int(supervisor.facts.divisor))


def _memory(part: Part) -> int:
    """What its usual tasks may come to hold."""
    if part.evaluation:
        return part.evaluation.memory
    if isinstance(plan := part.plan, NarrowPlan):
        return plan.cost.memory
    return max(plan.remaindering.cost.memory, plan.block.cost.memory + plan.digit_memory)


def _pool_for(bound_bits: float) -> PrimePool:
    """For a part that draws no primes, in case a later call with its checkpoint does."""
    with suppress(LimitExceeded):
        return PrimePool.covering(bound_bits)
    return PrimePool()


def _described(plan: Plan | NarrowPlan) -> str:
    if isinstance(plan, NarrowPlan):
        lines = plan.method.tree.lines.max()
        return f"fraction-free elimination, on fronts of up to {lines} rows and columns"
    return (
        f"residues by {plan.remaindering.name}, solves by {plan.solving.name}; "
        f"Hadamard's bound has {plan.bound_bits:.0f} bits"
    )


def _combine(found: Survey, outcomes: list[Outcome]) -> Outcome:
    verdicts = [outcome.verdict for outcome in outcomes]
    value = fmpz(product([found.numerator, *(v.value for v in verdicts)])) // found.denominator
    known = fmpz(product([found.numerator or 1, *(outcome.divisor for outcome in outcomes)]))
    finished_by: FinishedBy = "direct" if found.direct else "structure"
    if verdicts:
        # The least certain part speaks for all, and among equals the largest.
        finished_by = max(reversed(verdicts), key=lambda v: v.error_bound).finished_by
    # Any one of the parts could have been the wrong one.
    error_bound = len(verdicts) * max((v.error_bound for v in verdicts), default=0.0)
    divisor = 1 if finished_by == "direct" else int(abs(known) // known.gcd(found.denominator))
    return Outcome(Verdict(int(value), error_bound, finished_by), divisor)
