"""The rank: unit pivots, then a nonsingular minor of their core, then a proof that none is larger.

There are two proofs: to solve for the other lines, and to take primes past a bound. Each is tried
for a small share of the other's projected time, and the one that is projected to end first goes on.
"""

import math
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from introdet_engine.actors.supervisor import Answer, Done, Goal
from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.methods import Reduced
from introdet_engine.algorithms.rectangular import minors, null_vectors
from introdet_engine.algorithms.rectangular.elimination import (
    Pivoted,
    reduce_by_units,
    round_seconds,
    suits_rounds,
)
from introdet_engine.algorithms.rectangular.minors import Minor, RankFacts
from introdet_engine.arrays import Integers
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.planning.survey import Part
from introdet_engine.policy.clock import Pace, Underway
from introdet_engine.policy.messages import (
    Event,
    Finished,
    Order,
    Remaindered,
    SeekMinor,
    Situation,
    SolveLines,
    duration,
)
from introdet_engine.questions.solution import Solved, solutions
from introdet_engine.scaling import shrunk
from introdet_engine.workers.interface import Result, Task

TOPIC, _CORE_TOPIC = "rank", "unit pivots"
_FIRST_LINES, _GROWTH, _MOST_SOLVED_ENTRIES = 16, 3, 2**19  # of one solve, and so of one fact
_TRIAL_SHARE = 1 / 16
_AFTER_MINOR = 3  # the rest usually takes at least so many times as long


async def answer(job: Job, matrix: Matrix) -> int:
    async with job.about(matrix, 0) as subject, core_of(subject) as (core, pivots):
        return pivots + (await minor_of(core)).minor.order


async def minor_of(subject: Subject, above: float = math.inf) -> RankFacts:
    """A nonsingular minor of more than `above` rows, or else one that is proved to be largest."""
    matrix, workers = subject.matrix, subject.workers
    if not matrix.entries.nonzero_count:
        return RankFacts(Minor(np.arange(0), np.arange(0)), is_proved=True)
    sizing = BatchSizing(workers.cores, workers.task_seconds, workers.dispatch_seconds)
    solve = partial(solve_lines, subject)
    goal = Rank(matrix.shape, above, minors.prime_seconds(matrix), sizing, solve)
    return await pursue(subject, goal)


async def pursue(subject: Subject, goal: Goal[Answer]) -> Answer:
    """Have a goal supervised, on the facts about the rank. A matrix of any shape has no plan."""
    part = Part(subject.matrix, subject.matrix.n, math.inf, 0)
    return await subject.supervise(goal, part, TOPIC, subject.recall(TOPIC) or Facts())


class Rank:
    """The goal. Until a minor is known, or once it has failed a check, only primes can help."""

    def __init__(
        self,
        shape: tuple[int, int],
        above: float,
        prime_seconds: float,
        sizing: BatchSizing,
        solve: Callable[[RankFacts, bool, int], Awaitable[RankFacts | None]],
    ) -> None:
        self._shape, self._above, self._sizing, self._solve = shape, above, sizing, solve
        self._pace, self._forecast, self._left = Pace(SeekMinor), prime_seconds, math.inf
        self._running: set[type] = set()
        self._tried = self._refuted = 0  # the orders of the last minor solved by, and to fail
        self._lines = 0  # that this job has solved for
        self._line_seconds = self._solving = self._seeking = 0.0

    def step(self, event: Event, facts: Facts, now: Situation) -> Done[RankFacts] | list[Order]:
        self._hear(event, now)
        if (known := facts.rank) and known.is_proved:
            return Done(known, f"rank {known.minor.order}", "no minor is larger")
        if known and known.minor.order > self._above:
            return Done(known, f"minor of order {known.minor.order}", "it is nonsingular")
        orders: list[Order] = [SeekMinor(1, 1, "the next prime should show a larger minor")]
        if known and known.minor.order > self._refuted and self._above == math.inf:
            orders = self._race(known, facts, now)
        elif now.underway.get(SeekMinor, Underway()).share:
            spent, left = (
                now.underway[SeekMinor].seconds,
                now.seconds_left(SeekMinor, self._forecast),
            )
            self._left = left + _AFTER_MINOR * (spent + left)
        orders = [order for order in orders if type(order) not in self._running]
        self._running.update(map(type, orders))
        return orders

    def seconds_left(self) -> float:
        return self._left

    def _hear(self, event: Event, now: Situation) -> None:
        match event:
            case Remaindered(primes, seconds):
                self._pace.correct(SeekMinor, seconds, primes * self._prime_seconds())
                self._seeking += (
                    seconds if self._lines else 0
                )  # the first may have paid for a start
            case Finished(SolveLines(), None):
                self._refuted = self._tried
            case Finished(SolveLines(count)):
                seconds = now.underway[SolveLines].seconds
                self._lines, self._line_seconds = self._lines + count, seconds / count
                self._solving += seconds
        if isinstance(event, Finished):
            self._running.discard(type(event.order))

    def _race(self, known: RankFacts, facts: Facts, now: Situation) -> list[Order]:
        primes = math.ceil((minors.uncovered_bits(known.bound_bits, facts.primes) + 1) / PRIME_BITS)
        work, turned = primes * self._prime_seconds(), self._shape[0] < self._shape[1]
        left = known.lines_left(self._shape, turned)
        by_primes, by_solves = work / min(primes, now.cores), left * self._line_seconds
        self._left = min(by_primes, by_solves or math.inf)
        reason = f"primes should take {duration(by_primes)}"
        reason += f", and solves {duration(by_solves)}" if by_solves else ""
        if by_primes < by_solves and self._solving >= _TRIAL_SHARE * by_primes:
            return [SeekMinor(primes, self._sizing.equal_tasks(work), reason)]
        if SolveLines not in self._running:
            self._tried = known.minor.order
        count = next_lines(known.minor.order, self._lines, left)
        orders: list[Order] = [
            SolveLines(count, partial(self._solve, known, turned, count), reason)
        ]
        # Where a deadline loses the tasks under way, a solve may never end, and a prime will.
        if self._seeking < _TRIAL_SHARE * by_solves or now.cutoff.slice_seconds < math.inf:
            orders.append(SeekMinor(1, 1, reason))
        return orders

    def _prime_seconds(self) -> float:
        return self._pace.of(SeekMinor) * self._forecast


async def unit_pivots_of(subject: Subject) -> Pivoted:
    """Eliminate the unit pivots. A dense matrix is left as it is, with no trip to a worker."""
    matrix = subject.matrix
    if not suits_rounds(matrix):
        return Pivoted.of(matrix)
    with subject.job.journal.followed_by(_AFTER_MINOR):
        seconds = round_seconds(matrix)
        found = await run_on(subject, "unit pivots", reduce_by_units, matrix.width, seconds=seconds)
    reason = "they leave a core of {}×{}".format(*found.core.shape)
    subject.job.journal.decide(f"eliminate {found.pivots} unit pivots", reason)
    return found


@asynccontextmanager
async def core_of(subject: Subject) -> AsyncIterator[tuple[Subject, int]]:
    """What the unit pivots leave of the matrix, and how many they are."""
    facts = subject.recall(_CORE_TOPIC) or Facts()
    if facts.reduced is None:
        found = await unit_pivots_of(subject)
        facts = Facts(reduced=Reduced(found.core, 1, 1, math.inf), pivots=found.pivots)
        if found.pivots:
            subject.learn(_CORE_TOPIC, facts)
    assert facts.reduced is not None
    async with part_of(subject, facts.reduced.matrix) as core:
        yield core, facts.pivots


@asynccontextmanager
async def part_of(subject: Subject, matrix: Matrix) -> AsyncIterator[Subject]:
    """Give the workers a matrix, unless it is the subject's own."""
    async with subject.other(None if matrix is subject.matrix else matrix) as other:
        yield other


async def run_on(
    subject: Subject,
    name: str,
    function: Callable[..., Result],
    *arguments: object,
    seconds: float | None = None,
    more_memory: float = 0,
) -> Result:
    """Run `function(matrix, *arguments, memory)`, with room for an elimination of the matrix."""
    memory = int(min(subject.workers.task_memory, minors.most_memory(subject.matrix) + more_memory))
    task = Task(function, (subject.shared, *arguments, memory), memory, elastic=True)
    return await subject.run(name, task, seconds)


async def solve_for(subject: Subject, minor: Minor, columns: Integers) -> Solved:
    """Express these columns by the minor's, within its rows."""
    if not (minor.order and len(columns)):
        return np.empty((len(columns), minor.order), object), 1
    room = null_vectors.sides_memory(subject.matrix, minor.order * len(columns))
    square, vectors = await run_on(
        subject, "right sides", null_vectors.system_for, minor, columns, more_memory=room
    )
    async with subject.other(square) as system:
        return await solutions(system, vectors, 1, is_nonsingular=True)


async def holds(subject: Subject, minor: Minor, columns: Integers, solved: Solved) -> bool:
    """Whether what `solve_for` found holds in the other rows too."""
    if not len(columns) or minor.order == subject.matrix.shape[minor.turned]:
        return True
    room = null_vectors.check_memory(subject.matrix, solved)
    return await run_on(
        subject, "check", null_vectors.other_rows_hold, minor, columns, solved, more_memory=room
    )


def next_lines(order: int, done: int, left: int) -> int:
    """How many lines to solve for at once. Solves begin small, and each outweighs all before."""
    count = max(shrunk(_FIRST_LINES), min(_GROWTH * done, shrunk(_MOST_SOLVED_ENTRIES, 2) // order))
    return left if left <= 2 * count else count


async def solve_lines(
    subject: Subject, known: RankFacts, turned: bool, count: int
) -> RankFacts | None:
    """Solve for the next columns, or else rows. Returns None if they show a larger rank."""
    minor, done = known.minor.transposed() if turned else known.minor, known.solved[turned]
    lines = np.sort(minor.other_columns(subject.matrix)[done : done + count])
    solved = await solve_for(subject, minor, lines)
    if not (known.is_proved or await holds(subject, minor, lines, solved)):
        return None
    known = known.with_solved(turned, len(lines), solved[1])
    is_whole = not known.lines_left(subject.matrix.shape, turned)
    return replace(known, is_proved=known.is_proved or is_whole)
