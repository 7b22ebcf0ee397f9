"""One determinant from start to end: survey the matrix, then supervise each part that is left."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import trio
from flint import fmpz

from introdet_engine.actors.supervisor import Supervisor
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.exact.direct import direct_determinant
from introdet_engine.algorithms.structure.content import product
from introdet_engine.errors import TooLarge
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import Verdict
from introdet_engine.journal import Journal
from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.plan import least_memory
from introdet_engine.planning.survey import Part, Survey, is_brief, survey, survey_memory
from introdet_engine.reports import FinishedBy
from introdet_engine.settings import Settings, Strategy
from introdet_engine.workers.interface import Pool, Task, Workers

_COPIES = 3  # the snapshot, the workers' shared one, and the parts


@dataclass
class Ledger:
    """The facts that outlive a call, by the digest of the part they are about."""

    digest: str  # of the whole matrix
    parts: dict[str, Facts] = field(default_factory=dict)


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
    journal.phase = "queued"
    async with pool.lease(_COPIES * matrix.nbytes, least_memory(matrix)) as workers:
        whole = await workers.share(matrix)
        found = await _survey(matrix, whole, settings, workers, journal)
        if all(part.matrix is not None for part in found.parts):
            workers.release(whole)
        outcomes: list[Outcome] = []
        for index, part in enumerate(sorted(found.parts, key=lambda part: part.plan.n)):
            share = math.nextafter(settings.epsilon / len(found.parts), 0)
            own = replace(settings, epsilon=share, seed=settings.seed + (index << 256))
            outcomes.append(await _determine_part(part, whole, own, workers, journal, ledger))
            if not (last := outcomes[-1].verdict).value:
                error_bound = len(found.parts) * last.error_bound
                return replace(outcomes[-1], verdict=replace(last, error_bound=error_bound))
        return _combine(found, outcomes)


async def _survey(
    matrix: Matrix, shared: object, settings: Settings, workers: Workers, journal: Journal
) -> Survey:
    memory = min(workers.task_memory, survey_memory(matrix))
    brief = is_brief(matrix)
    arguments = (matrix if brief else shared, settings.strategy == "auto", workers.task_memory)
    task = Task(survey, arguments, memory, brief=brief)
    try:
        found, _ = await journal.run(workers, "supervisor", "survey", task)
    except TooLarge as error:
        raise workers.too_large(error.args[0]) from None
    if not found.parts:
        way = "direct elimination" if found.direct else "structure"
        journal.decide(f"finish by {way}", "no part is left that needs a strategy")
    return found


async def _determine_part(
    part: Part,
    whole: object,
    settings: Settings,
    workers: Workers,
    journal: Journal,
    ledger: Ledger | None,
) -> Outcome:
    plan, record = part.plan, None
    journal.decide(
        f"plan for {plan.n}×{plan.n}",
        f"residues by {plan.remaindering.name}, solves by {plan.solving.name}; "
        f"Hadamard's bound has {plan.bound_bits:.0f} bits",
    )
    facts = Facts(plan.bound_bits, PrimePool.covering(plan.bound_bits))
    if ledger is not None:
        key = ledger.digest
        if part.matrix is not None:
            key = await trio.to_thread.run_sync(matrix_digest, part.matrix, abandon_on_cancel=True)
        facts, record = ledger.parts.get(key, facts), partial(ledger.parts.__setitem__, key)
    supervisor = Supervisor(plan, facts, settings, workers, journal, record)
    matrix = whole if part.matrix is None else await workers.share(part.matrix)
    settled = await supervisor.run(matrix)
    workers.release(matrix)
    return Outcome(settled, int(supervisor.facts.divisor))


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
