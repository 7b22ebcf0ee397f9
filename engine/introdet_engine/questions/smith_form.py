"""The Smith form of a matrix of any shape, from a largest nonsingular minor of its core.

The minor's determinant, over the denominators of the other lines, is a multiple of the factors.
Where that has only small primes, eliminations find them. Otherwise all the other lines are solved
for, which shows at which primes the minor's own invariant factors serve.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from introdet_engine.actors.bonus import INSTANT_FACTORING
from introdet_engine.actors.supervisor import Done
from introdet_engine.algorithms.exact.invariant_factors import Factors, merged
from introdet_engine.algorithms.rectangular import minors, smith
from introdet_engine.algorithms.rectangular.minors import RankFacts
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.policy.messages import Eliminate, Event, FindModuli, Finished, Order, Situation
from introdet_engine.questions import rank
from introdet_engine.questions.factors import invariant_factors, kept_determinant
from introdet_engine.workers.interface import Result, Task

_MOST_SPARSE_SOLVED = 2**24  # entries; beyond, a sparse elimination is likelier to end first
_SPARSE_GROUPS = 6  # of primes in one sparse elimination; with more, few entries are units


async def answer(job: Job, matrix: Matrix) -> tuple[int, Factors]:
    """The rank, and the nonzero factors above 1, from the largest down."""
    async with job.about(matrix, 0) as subject, rank.core_of(subject) as (core, pivots):
        with job.journal.followed_by(1):
            known = await rank.minor_of(core)
        order = known.minor.order
        return pivots + order, await _nonzero_factors(core, known) if order else ()


async def _nonzero_factors(core: Subject, known: RankFacts) -> Factors:
    square, shape, order = core.matrix, core.matrix.shape, known.minor.order
    is_dense, is_symmetric = isinstance(square, DenseMatrix), False
    if shape != (order, order):
        square, is_symmetric = await rank.run_on(core, "minor", minors.square_of, known.minor)
    sides = (False, not is_symmetric)  # whether each is turned; in symmetry the columns serve twice
    for turned in sides:
        if known.lines_left(shape, turned) and not known.solved[turned]:
            known = await _solve_more(core, known, turned, 0)
    async with rank.part_of(core, square) as own:
        before = known.solved
        while True:
            left = [known.lines_left(shape, turned) for turned in sides]
            denominator = math.prod(known.denominators[turned] for turned in sides)
            if not any(left) and denominator == 1:
                return await invariant_factors(own)
            terms = await kept_determinant(own), denominator, not any(left)
            shared, multiple, is_smooth = await _arithmetic(core, smith.split_determinant, *terms)
            is_too_many = not is_dense and order * sum(left) > _MOST_SPARSE_SOLVED
            if is_smooth or is_too_many or not any(left):
                break
            turned = sides[left[1] > left[0]]
            known = await _solve_more(core, known, turned, known.solved[turned] - before[turned])
        factors = await invariant_factors(own) if shared > 1 else ()
    factors = await _arithmetic(core, smith.parts_within, shared, factors)
    if (earlier := core.recall(rank.TOPIC)) and earlier.factors:
        multiple = await _arithmetic(core, smith.including, multiple, earlier.factors)
    size, seconds = 1 if is_dense else _SPARSE_GROUPS, minors.prime_seconds(core.matrix)
    return merged(factors, await rank.pursue(core, Eliminations(multiple, size, seconds)))


class Eliminations:
    """The goal: eliminate modulo growing powers of the multiple's primes, until each is settled."""

    def __init__(self, multiple: int, size: int, seconds: float) -> None:
        self._multiple, self._size, self._each = multiple, size, seconds
        self._passes, self._expected, self._now = 0, seconds, Situation()

    def step(self, event: Event, facts: Facts, now: Situation) -> Done[Factors] | list[Order]:
        self._now = now
        match event:
            case Finished(FindModuli(), []):
                return Done(facts.factors, "finish", "every prime of the factors is settled")
            case Finished(FindModuli(), moduli):
                self._expected = self._each * math.ceil(len(moduli) / now.cores)
                reason = f"{len(moduli)} moduli hold what may be missing"
                return [Eliminate(tuple(moduli), self._multiple, reason)]
            case Finished(Eliminate()):
                self._passes += 1
            case _ if now.underway:
                return []
        return [FindModuli(self._multiple, self._passes, self._size)]

    def seconds_left(self) -> float:
        return self._now.seconds_left(Eliminate, self._expected)


async def _solve_more(core: Subject, known: RankFacts, turned: bool, done: int) -> RankFacts:
    """Solve for more lines, and keep their denominator. This job has `done` so many before."""
    count = rank.next_lines(known.minor.order, done, known.lines_left(core.matrix.shape, turned))
    more, facts = await rank.solve_lines(core, known, turned, count), core.recall(rank.TOPIC)
    assert more is not None and facts is not None, "the rank is proved"
    core.learn(rank.TOPIC, replace(facts, rank=more))
    return more


async def _arithmetic(
    subject: Subject, function: Callable[..., Result], number: int, *rest: object
) -> Result:
    """Run a task that takes a few gcds with this number."""
    bits = number.bit_length()
    task = Task(function, (number, *rest), 8 * bits, instant=bits < INSTANT_FACTORING)
    return await subject.run("missing primes", task)
