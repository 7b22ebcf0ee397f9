"""The rank: unit pivots, then a nonsingular minor of their core, then a proof that none is larger.

There are two proofs: to solve for the other lines, and to take primes past a bound. Each is tried
for a small share of the other's projected time, and the one that is projected to end first goes on.
"""

import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from introdet_engine.actors.side_by_side import side_by_side
from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS, PrimePool
from introdet_engine.algorithms.methods import Reduced
from introdet_engine.algorithms.rectangular import minors, null_vectors
from introdet_engine.algorithms.rectangular.elimination import (
    Reduction,
    is_sparse,
    reduce_by_units,
    round_seconds,
)
from introdet_engine.algorithms.rectangular.minors import Minor, RankFacts
from introdet_engine.arrays import Integers
from introdet_engine.errors import LimitExceeded
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Job, Subject
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.policy.messages import duration
from introdet_engine.questions.solution import Solved, solutions
from introdet_engine.scaling import shrunk
from introdet_engine.workers.interface import Result, Task, Workers

_TOPIC, _CORE_TOPIC = "rank", "unit pivots"
_FIRST_LINES, _GROWTH, _MOST_SOLVED_ENTRIES = 16, 3, 2**19  # of one solve, and so of one fact
_TRIAL_SHARE = 1 / 16
_BATCH_SECONDS = 0.25  # of primes: long beside a task's trip, and little to lose at a deadline
_AFTER_MINOR = 3  # the rest usually takes at least so many times as long


async def answer(job: Job, matrix: Matrix) -> int:
    async with job.about(matrix, 0) as subject, core_of(subject) as (core, pivots):
        return pivots + (await Rank(core).proved()).order


async def reduction_of(subject: Subject) -> Reduction:
    """Eliminate the unit pivots. A dense matrix is left as it is, with no trip to a worker."""
    matrix = subject.matrix
    if not is_sparse(matrix):
        return Reduction.of(matrix)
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
        found = await reduction_of(subject)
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


class Rank:
    """The search for a largest nonsingular minor of one matrix. All that it finds is kept."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._journal = subject, subject.job.journal
        self._facts = subject.recall(_TOPIC) or Facts()
        self._primes = self._facts.pool.draw(subject.job.next_seed(), self._facts.primes)
        self._prime_seconds = minors.prime_seconds(subject.matrix)  # until one has been timed

    @property
    def known(self) -> RankFacts:
        assert self._facts.rank is not None
        return self._facts.rank

    def learn(self, known: RankFacts) -> None:
        self._record(replace(self._facts, rank=known))

    async def minor(self) -> Minor:
        """The largest nonsingular minor so far. Only that of a zero matrix is empty."""
        if not self._subject.matrix.entries.nonzero_count:
            self.learn(RankFacts(Minor(np.arange(0), np.arange(0)), is_proved=True))
        elif self._facts.rank is None:
            with self._journal.followed_by(_AFTER_MINOR):
                await self.enlarge()
        return self.known.minor

    async def enlarge(self) -> None:
        """Take primes until one shows a larger minor. There must be one."""
        before = self._facts.rank
        while self._facts.rank is before:
            await self._take_primes(self._subject.workers, 1, self._prime_seconds)

    async def proved(self) -> Minor:
        """A minor whose order is the rank."""
        await self.minor()
        while not self.known.is_proved:
            await self._race()
        return self.known.minor

    def lines_left(self, turned: bool) -> int:
        """How many of the other columns, or else rows, have not been solved for."""
        others = self._subject.matrix.shape[not turned] - self.known.minor.order
        return others - self.known.solved[turned]

    async def solve_more(self, turned: bool) -> None:
        """Solve for the next columns, or else rows. Until the rank is proved, they are checked."""
        subject, known, done = self._subject, self.known, self.known.solved[turned]
        minor = known.minor.transposed() if turned else known.minor
        fitting = shrunk(_MOST_SOLVED_ENTRIES, 2) // minor.order
        count = max(shrunk(_FIRST_LINES), min(_GROWTH * done, fitting))
        count = left if (left := self.lines_left(turned)) <= 2 * count else count
        lines = np.sort(minor.other_columns(subject.matrix)[done : done + count])
        solved = await solve_for(subject, minor, lines)
        if known.is_proved or await holds(subject, minor, lines, solved):
            known = known.with_solved(turned, count, solved[1])
            self.learn(replace(known, is_proved=known.is_proved or count == left))
        else:
            self._journal.decide("seek a larger minor", "the check has shown that there is one")
            await self.enlarge()

    async def _race(self) -> None:
        """Prove that the minor is a largest one, or find a larger."""
        subject, minor, workers = self._subject, self.known.minor, self._subject.workers
        turned = subject.matrix.n < subject.matrix.width
        if self._facts.bound_bits == math.inf:
            bits = await run_on(subject, "bound", minors.bordered_bits, minor)
            self._record(replace(self._facts, bound_bits=bits, pool=PrimePool.covering(bits)))
        self._primes = self._facts.pool.draw(subject.job.next_seed(), self._facts.primes)
        memory = min(workers.task_memory, minors.most_memory(subject.matrix))
        cores = min(workers.cores, workers.task_memory // memory)
        line_seconds = solving = remaindering = 0.0
        while self.known.minor is minor and not self.known.is_proved:
            missing = minors.missing_bits(self._facts.bound_bits, self._facts.primes)
            if missing < 0:
                self.learn(replace(self.known, is_proved=True))
                break
            count, left = math.ceil((missing + 1) / PRIME_BITS / cores), self.lines_left(turned)
            by_primes, by_solves = count * self._prime_seconds, left * line_seconds
            is_trial = (
                remaindering < _TRIAL_SHARE * by_solves
                if by_solves < by_primes
                else solving < _TRIAL_SHARE * by_primes
            )
            began = self._journal.now()
            end = began + min(by_primes, by_solves or math.inf)
            with self._journal.expecting(partial(self._seconds_until, end)):
                if (by_solves < by_primes) != is_trial:
                    await self.solve_more(turned)
                    solving += (seconds := self._journal.now() - began)
                    line_seconds = seconds / max(1, left - self.lines_left(turned))
                else:
                    most = 1 if is_trial else math.ceil(_BATCH_SECONDS / self._prime_seconds)
                    await self._take_batches([memory] * cores, min(count, most))
                    remaindering += self._journal.now() - began
        if self.known.is_proved:
            reason = f"solves took {duration(solving)}, and primes {duration(remaindering)}"
            self._journal.decide(f"rank {minor.order} is proved", reason)

    def _seconds_until(self, moment: float) -> float:
        return max(0.0, moment - self._journal.now())

    async def _take_batches(self, memories: list[int], count: int) -> None:
        async def take(_: int, workers: Workers) -> bool:
            await self._take_primes(workers, count)
            return True

        await side_by_side(self._subject.workers, memories, take)

    async def _take_primes(
        self, workers: Workers, count: int, seconds: float | None = None
    ) -> None:
        subject, primes = replace(self._subject, workers=workers), [*islice(self._primes, count)]
        if not primes:
            raise LimitExceeded("the entries are multiples of too many of the primes in use")
        order, began = self.known.minor.order if self._facts.rank else 0, self._journal.now()
        name = f"rank modulo {count} prime{'s' * (count > 1)}"
        found = await run_on(subject, name, minors.larger_minor, order, primes, seconds=seconds)
        self._prime_seconds = (self._journal.now() - began) / count or self._prime_seconds
        facts = self._facts
        if found is None or count == 1:  # modulo each of them, the rank is at most the new order
            facts = replace(facts, primes=(*facts.primes, *primes))
            self._journal.primes += count
        if found is not None and (facts.rank is None or found.order > facts.rank.minor.order):
            is_full = found.order == min(subject.matrix.shape)
            facts = replace(facts, rank=RankFacts(found, is_full), bound_bits=math.inf)
        self._record(facts)

    def _record(self, facts: Facts) -> None:
        self._facts = facts
        self._subject.learn(_TOPIC, facts)
