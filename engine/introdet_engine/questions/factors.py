"""The invariant factors of a nonsingular matrix: by block solves, and then by eliminations.

The question is put to the whole matrix, since the blocks and gcds that a survey takes out of a
determinant do not simply multiply here.
"""

from dataclasses import replace

from introdet_engine.actors.supervisor import Done
from introdet_engine.algorithms.exact.invariant_factors import Factors, Modulus
from introdet_engine.errors import SINGULAR, SingularMatrix
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.choose import Keeps
from introdet_engine.planning.plan import Plan, least_memory
from introdet_engine.planning.smith_costs import (
    elimination_cost,
    groups_at_a_time,
    wider_block_cost,
)
from introdet_engine.policy.clock import Pace
from introdet_engine.policy.messages import (
    SPARE_ROWS,
    Eliminate,
    Event,
    FindModuli,
    Finished,
    Order,
    Situation,
    Solve,
    Solved,
    duration,
)
from introdet_engine.questions.determinant import proved_determinant

_TOPIC = "invariant factors"
_AFTER_DETERMINANT = 0.9  # measured: the factors take about so many times as long again
_WIDENING = 3  # so that all the earlier blocks cost less than the last
_REPEATS = 2  # of the first block, while it is only by chance that it misses something


async def answer(job: Job, matrix: Matrix) -> Factors:
    async with job.about(matrix, least_memory(matrix)) as subject:
        return await invariant_factors(subject)


async def invariant_factors(subject: Subject) -> Factors:
    """Those above 1, from the largest down. Raises SingularMatrix if the determinant is 0."""
    if not (determinant := await kept_determinant(subject)):
        raise SingularMatrix(SINGULAR)
    if abs(determinant) == 1:
        return ()
    async with subject.planned(Keeps.INVARIANT_FACTORS) as (planned, part):
        assert part.plan is not None
        goal = InvariantFactors(part.plan, determinant, subject.workers.task_memory)
        return await planned.supervise(goal, part, _TOPIC, subject.recall(_TOPIC) or Facts())


async def kept_determinant(subject: Subject) -> int:
    """The proved determinant, which is kept with the factors."""
    facts = subject.recall(_TOPIC) or Facts()
    if facts.proved is not None:
        return facts.proved[0]
    with subject.job.journal.followed_by(_AFTER_DETERMINANT):
        value = await proved_determinant(subject)
    subject.learn(_TOPIC, replace(facts, proved=(value, "bound"), bound_bits=value.bit_length()))
    return value


class InvariantFactors:
    """The goal. After each order, the moduli that are missing say what to do next, if anything."""

    def __init__(self, plan: Plan, determinant: int, memory: int) -> None:
        self._plan, self._determinant, self._memory = plan, determinant, memory
        self._pace, self._now = Pace(Solve), Situation()
        self._solves = self._passes = 0
        self._solving_pays = True
        self._main: Order | None = None
        self._expected = self._afterwards = plan.block.cost.seconds

    def step(self, event: Event, facts: Facts, now: Situation) -> Done[Factors] | list[Order]:
        self._now = now
        match event:
            case Finished(FindModuli(), []):
                return Done(facts.factors, "finish", "the factors multiply to the determinant")
            case Finished(FindModuli(), moduli):
                self._main = self._next_order(moduli, facts)
                return [self._main]
            case Solved(seconds):
                self._pace.correct(Solve, seconds, self._expected)
            case Finished(Solve()):
                self._solving_pays = False
            case Finished(Eliminate()):
                self._pace.correct(Eliminate, now.underway[Eliminate].seconds, self._expected)
                self._passes += 1
            case _ if now.underway:
                return []
        self._main, size = None, groups_at_a_time(self._plan, self._passes)
        return [FindModuli(self._determinant, self._passes, size)]

    def seconds_left(self) -> float:
        running = self._main and self._now.seconds_left(type(self._main), self._expected)
        return (running or 0) + self._afterwards

    def _next_order(self, moduli: list[Modulus], facts: Facts) -> Solve | Eliminate:
        plan, pace = self._plan, self._pace
        each = [pace.of(Eliminate) * elimination_cost(plan, modulus).seconds for modulus in moduli]
        eliminations = max(sum(each) / self._now.cores, *each)
        done = facts.hints.width if facts.hints else 0
        has_room = len(facts.factors) < done - SPARE_ROWS / 2 and self._solves <= _REPEATS
        if wider := bool(facts.factors) and done > 0 and not has_room:
            width = min(_WIDENING * done, plan.n + SPARE_ROWS)
            rows, cost = width + SPARE_ROWS, wider_block_cost(plan, width, facts.factors[0])
        else:
            width, rows, cost = plan.block.width, plan.block.rows, plan.block.cost
        exhausted = width <= done if wider else self._solves > _REPEATS
        possible = self._solving_pays and not (exhausted or self._passes)
        solve = pace.of(Solve) * cost.seconds
        if not possible or solve >= eliminations or cost.memory > self._memory:
            self._expected, self._afterwards = eliminations, 0
            reason = f"{len(moduli)} moduli hold what is missing, in {duration(eliminations)}"
            return Eliminate(tuple(moduli), self._determinant, reason)
        self._expected, self._afterwards = solve, min(solve, eliminations) / 2
        self._solves += 1
        reason = f"it should take {duration(solve)}, and eliminations {duration(eliminations)}"
        return Solve(width, rows, self._solves - 1, 1, reason, wider, for_factors=True)
