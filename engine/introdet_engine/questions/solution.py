"""The exact solution of A·X = B for a nonsingular A: one solve, and one prime beside it.

A singular system may have solutions too, so a residue that is not 0 has to show that A is not.
"""

from dataclasses import replace
from typing import TypeAlias

from introdet_engine.actors.supervisor import Done
from introdet_engine.arrays import Objects
from introdet_engine.errors import SINGULAR, LimitExceeded, SingularMatrix
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.choose import Keeps
from introdet_engine.planning.plan import Plan, least_memory
from introdet_engine.policy.messages import (
    Event,
    Finished,
    Order,
    Remainder,
    Situation,
    SolveSystem,
    duration,
)
from introdet_engine.questions.determinant import proved_determinant

Solved: TypeAlias = tuple[Objects, int]

_TOPIC = "solution"


async def answer(job: Job, matrix: Matrix, vectors: Objects, denominator: int) -> Solved:
    async with job.about(matrix, least_memory(matrix)) as subject:
        return await solutions(subject, vectors, denominator)


async def solutions(
    subject: Subject, vectors: Objects, denominator: int, is_nonsingular: bool = False
) -> Solved:
    """Find W and the least q with A·w = q·b, for each row b of vectors/denominator.

    Raises SingularMatrix if A is, even where the solve would not fit in memory.
    """
    try:
        async with subject.planned(Keeps.SOLUTIONS) as (planned, part):
            assert part.plan is not None
            facts = replace(subject.recall(_TOPIC) or Facts(), bound_bits=part.bound_bits)
            goal = System(part.plan, vectors, denominator, is_nonsingular)
            found = await planned.supervise(goal, part, _TOPIC, facts)
    except LimitExceeded:
        if not is_nonsingular:
            await _refuse_if_singular(subject)
        raise
    if found is None:
        await _refuse_if_singular(subject)
        return await solutions(subject, vectors, denominator, is_nonsingular=True)
    return found


async def _refuse_if_singular(subject: Subject) -> None:
    if not await proved_determinant(subject, zero_test=True):
        raise SingularMatrix(SINGULAR)


class System:
    """The goal. Its answer is None if the one residue is 0, which leaves the matter open."""

    def __init__(
        self, plan: Plan, vectors: Objects, denominator: int, is_nonsingular: bool
    ) -> None:
        self._is_nonsingular, self._now = is_nonsingular, Situation()
        lifting = plan.solving.seconds_per_bit(max(1, len(vectors))) * plan.bound_bits
        self._expected = plan.solving.setup.seconds + lifting
        reason = f"it should take {duration(self._expected)}"
        self._order = SolveSystem(vectors, denominator, reason)
        self._found: Solved | None = None if len(vectors) else (vectors, 1)

    def step(self, event: Event, facts: Facts, now: Situation) -> Done[Solved | None] | list[Order]:
        self._now = now
        is_nonsingular = self._is_nonsingular or bool(facts.cofactor.residue)
        if isinstance(event, Finished):
            self._found = event.result
        if facts.primes and not is_nonsingular:
            return Done(None, "look for singularity", "the first residue is 0")
        if self._found is not None and is_nonsingular:
            return Done(self._found, "finish", "the solution has passed its check")
        if now.underway:
            return []
        prime = Remainder(1, 1, "a residue that is not 0 shows that the matrix is nonsingular")
        return [*[prime] * (not is_nonsingular), *[self._order] * (self._found is None)]

    def seconds_left(self) -> float:
        return self._now.seconds_left(SolveSystem, self._expected)
