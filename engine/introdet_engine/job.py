"""What every question gets from its job: workers, a survey, kept facts, and supervisors.

A question is written as if it had all the time in the world. Its job may be paused between calls,
or cancelled and begun again from the facts, and the question sees neither.
"""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import trio

from introdet_engine.actors.side_by_side import side_by_side
from introdet_engine.actors.supervisor import Answer, Assignment, Goal, Supervisor
from introdet_engine.evidence.facts import Facts
from introdet_engine.journal import Journal, Watch
from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning import survey
from introdet_engine.planning.choose import Keeps
from introdet_engine.planning.survey import Part, Survey, Terms
from introdet_engine.policy.messages import Cutoff, duration
from introdet_engine.settings import Settings
from introdet_engine.workers.interface import Pausable, Pool, Result, Task, Workers

_COPIES = 3  # the snapshot, the workers' shared one, and the parts


class Job:
    """One question about one matrix."""

    def __init__(self, settings: Settings, pool: Pool, journal: Journal) -> None:
        self.settings, self.journal, self._pool = settings, journal, pool
        self.facts: dict[str, Facts] = {}  # by the digest of their matrix, and their topic
        self.digest: str | None = None  # of the matrix, if a checkpoint keeps the facts
        self.cutoff = Cutoff()
        self.supervising = 0  # how many supervisors run
        self.in_hand = defaultdict[str, trio.Lock](trio.Lock)  # so equal parts take turns
        self._workers: Workers | None = None
        self._names, self._supervisors = count(), count()

    def resume_from(self, digest: str, facts: Mapping[str, Facts]) -> None:
        self.digest = digest
        self.facts.update(facts)

    def pause(self, give_up: Callable[[], None]) -> bool:
        """Stop the tasks where they are, if the workers can. They may `give_up` the job later."""
        if isinstance(workers := self._workers, Pausable):
            self.journal.pause()
            workers.pause(give_up)
        return isinstance(workers, Pausable)

    def resume(self) -> None:
        self.journal.resume()
        if isinstance(self._workers, Pausable):
            self._workers.resume()

    @asynccontextmanager
    async def leased(self, resident: int, least_task: int) -> AsyncIterator[Workers]:
        """Wait for room for a job that holds `resident` bytes. A question takes one lease."""
        self.journal.phase = "queued"
        async with self._pool.lease(resident, least_task) as self._workers:
            yield self._workers

    @asynccontextmanager
    async def about(self, matrix: Matrix, least_task: int) -> AsyncIterator["Subject"]:
        """Take the lease for the job's matrix, and give that to the workers."""
        async with self.leased(_COPIES * matrix.nbytes, least_task) as workers:
            yield Subject(self, workers, matrix, await workers.share(matrix), self.digest or "")

    def next_seed(self) -> int:
        """A seed of its own for each supervisor."""
        return self.settings.seed + (next(self._supervisors) << 256)

    async def name_of(self, matrix: Matrix) -> str:
        """The digest under which facts about a matrix are kept; with no checkpoint, any name."""
        if self.digest is None:
            return str(next(self._names))
        return await trio.to_thread.run_sync(matrix_digest, matrix, abandon_on_cancel=True)


@dataclass(frozen=True)
class Subject:
    """A matrix that a job's workers have."""

    job: Job
    workers: Workers
    matrix: Matrix
    shared: object  # stands for the matrix among the arguments of a task
    digest: str

    @asynccontextmanager
    async def other(
        self, matrix: Matrix | None, digest: str | None = None
    ) -> AsyncIterator["Subject"]:
        """Give the workers another matrix during the block. None stands for this one."""
        if matrix is None:
            yield self
            return
        digest = await self.job.name_of(matrix) if digest is None else digest
        shared = await self.workers.share(matrix)
        try:
            yield Subject(self.job, self.workers, matrix, shared, digest)
        finally:
            self.workers.release(shared)

    def recall(self, topic: str = "") -> Facts | None:
        """The facts on a topic of this matrix, from this job or its checkpoint."""
        return self.job.facts.get(self._key(topic))

    def learn(self, topic: str, facts: Facts) -> None:
        self.job.facts[self._key(topic)] = facts

    async def run(self, name: str, task: Task[Result], seconds: float | None = None) -> Result:
        """Run a task that needs no policy. With `seconds`, it counts towards the time left."""
        journal, watch = self.job.journal, Watch()
        running = journal.run(self.workers, "supervisor", name, task, watch=watch)
        if seconds is None:
            return (await running)[0]
        with journal.expecting(lambda: watch.at(journal.now()).seconds_left(seconds)):
            return (await running)[0]

    async def supervise(self, goal: Goal[Answer], part: Part, topic: str, facts: Facts) -> Answer:
        """Run the actors on this matrix until the goal is met. `facts` are what is known so far."""
        job, record = self.job, partial(self.learn, topic)
        resumable, seed = job.digest is not None, job.next_seed()
        given = Assignment(part, self.shared, facts, seed, record, resumable, lambda: job.cutoff)
        job.supervising += 1
        try:
            return await Supervisor(goal, given, self.workers, job.journal).run()
        finally:
            job.supervising -= 1

    async def survey(self, terms: Terms) -> Survey:
        """Take the matrix apart, as far as the terms allow, and choose a method for each part."""
        workers, instant = self.workers, survey.is_instant(self.matrix)
        memory = min(workers.task_memory, survey.survey_memory(self.matrix))

        async def run_share(index: int, _: Workers) -> bool:
            task = Task(survey.survey_share, (self.shared, terms, index, len(pieces)), memory)
            pieces[index] = await self.run("survey", task)
            return bool(pieces[index].numerator)

        cores = 1 if instant else min(workers.cores, workers.task_memory // memory)
        arguments = (self.matrix if instant else self.shared, terms, cores)
        found = await self.run("survey", Task(survey.survey, arguments, memory, instant=instant))
        if pieces := [Survey()] * found.shares:
            await side_by_side(workers, [memory] * len(pieces), run_share)
            found = survey.multiplied(pieces)
        return found

    async def reduced(self, part: Part, terms: Terms) -> Survey:
        """Carry out the reduction of a part that is this matrix, keep it, and survey the rest."""
        assert part.reduction is not None
        (name, function, arguments, cost), journal = part.reduction, self.job.journal
        if (reduced := (self.recall(name) or Facts()).reduced) is None:
            journal.decide(f"reduce by {name}", f"it should take {duration(cost.seconds)}")
            task = Task(function, (self.shared, *arguments), cost.memory, elastic=True)
            with journal.followed_by(part.seconds / cost.seconds - 1):
                reduced = await self.run(name, task, cost.seconds)
            if reduced is None:
                return await self.survey(replace(terms, without=terms.without | {name}))
            self.learn(name, Facts(reduced=reduced))
        memory = min(self.workers.task_memory, survey.survey_memory(reduced.matrix))
        planning = Task(survey.survey_reduced, (reduced, self.digest, terms), memory)
        return await self.run("survey", planning, part.seconds - cost.seconds)

    @asynccontextmanager
    async def planned(self, keeps: Keeps) -> AsyncIterator[tuple["Subject", Part]]:
        """Plan for the matrix in one piece, or for a stand-in that keeps what is needed."""
        terms = Terms(keeps, self.workers.task_memory)
        (part,) = (await self.survey(terms)).parts
        if part.reduction is not None:
            (part,) = (await self.reduced(part, terms)).parts
        async with self.other(part.matrix, self.digest) as subject:
            yield subject, part

    def _key(self, topic: str) -> str:
        return f"{topic} of {self.digest}" if topic else self.digest
