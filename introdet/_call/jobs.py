"""The jobs of an engine, and the calls that wait for them. All of this runs on the engine's thread.

A call without a checkpoint has a job of its own, which ends with it. A job with a checkpoint
belongs to no call. Every call for the same thing joins it, each with its own deadline, and when the
last one leaves, it is paused until the next. Where that cannot be, it is cancelled, and the next
call begins again from the facts in the checkpoint.
"""

import contextvars
import math
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import trio

import introdet_engine.questions.determinant  # noqa: F401  loads the engine while its workers start
from introdet._call.caller import timed_out
from introdet._call.engine_thread import Errand
from introdet._call.options import Options
from introdet._call.pending import Pending
from introdet._call.place import PROGRESS_SECONDS
from introdet._call.questions import Problem, Question, Record
from introdet._checkpoint.keeper import Keeper
from introdet._checkpoint.places import store_for
from introdet_engine.errors import CheckpointError
from introdet_engine.job import Job
from introdet_engine.journal import Journal
from introdet_engine.logs import is_logging, log, new_job_id
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.policy.messages import Cutoff
from introdet_engine.reports import Decision, Progress, TaskSpan
from introdet_engine.workers.interface import Pool

_PATIENCE_SECONDS = 120  # long enough for a job to pass through a service's own queue
_LEAST_ADVANCE_SECONDS = 0.005  # a task that ran for less may not have reached another step
_LATE_SHARE = 0.8  # of a slice: from then on, an unasked proof could cost the caller another call
_STALL_MARGIN = 1.5  # a call must be so much longer than one that added nothing, to try the same


@dataclass(eq=False)
class _Call:
    errand: Errand[Any]
    options: Options
    began: float
    name: str = field(default_factory=new_job_id)
    context: contextvars.Context = field(default_factory=contextvars.copy_context)

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def log(self, event: str, **fields: object) -> None:
        """Log with this caller's context variables, whoever began the job."""
        if is_logging():
            self.context.copy().run(log, event, job=self.name, **fields)


class Jobs:
    def __init__(self, pool: Pool, nursery: trio.Nursery) -> None:
        self.pool, self._nursery = pool, nursery
        self.kept: list[_LiveJob] = []  # those with a checkpoint

    async def attend(
        self,
        errand: Errand[Any],
        question: Question[Any],
        intake: Pending[Problem],
        known: object,
        options: Options,
        began: float,
        may_pause: bool,
    ) -> tuple[Any, Record]:
        """Wait for one call's answer. Raises DetTimeout once the checkpoint has been saved."""
        errand.keeps_time, errand.must_end = True, options.checkpoint is not None
        call = _Call(errand, options, began)
        seconds = options.seconds - call.elapsed() if known is None else math.inf
        visit = _Visit(call, self._find(question, options))
        try:
            with trio.move_on_after(max(0.0, seconds)):
                problem = await _result_of(intake)
                call.log("job started", n=problem.taken.matrix.n, strategy=options.strategy)
                while not visit.has_answer:
                    await trio.lowlevel.checkpoint_if_cancelled()
                    job = visit.job or self._find(question, options)
                    if job is None:
                        job = self._start(question, problem, known, call, may_pause)
                    visit = visit if job is visit.job else _Visit(call, job)
                    if job.problem is problem or await job.is_for(problem):
                        await visit.wait()
                    else:
                        self._forget(job)
                    if not visit.has_answer:  # its job was given up, or was not its own
                        await visit.leave()
                        visit = _Visit(call, None)
        finally:
            progress = visit.progress()
            unsaved = await visit.leave()
            call.log("job ended", done=visit.has_answer, seconds=call.elapsed())
        if visit.has_answer:
            errand.show(replace(progress, overall=1.0, remaining=0.0))
            return visit.result()
        raise unsaved or timed_out(options, progress, visit.kept_in)

    def _find(self, question: Question[Any], options: Options) -> "_LiveJob | None":
        wanted = question, options.checkpoint_key, options.terms
        return next((job for job in self.kept if job.purpose == wanted and job.is_open), None)

    def _start(
        self, question: Question[Any], problem: Problem, known: object, call: _Call, may_pause: bool
    ) -> "_LiveJob":
        job = _LiveJob(question, problem, call, self.pool, may_pause and self.pool.can_pause)
        if (key := call.options.checkpoint_key) is not None:
            for other in [other for other in self.kept if other.checkpoint_key == key]:
                self._forget(other)
            self.kept.append(job)
        self._nursery.start_soon(self._run, job, known)
        return job

    async def _run(self, job: "_LiveJob", known: object) -> None:
        try:
            await job.run(known)
        finally:
            self._forget(job)

    def _forget(self, job: "_LiveJob") -> None:
        """Let no more calls join a job, and give it up unless some are waiting for it."""
        if job in self.kept:
            self.kept.remove(job)
        job.may_pause = False
        if not job.calls:
            job.give_up()


class _LiveJob:
    """A job, from its first call until its answer is taken or it is given up."""

    def __init__(
        self, question: Question[Any], problem: Problem, first: _Call, pool: Pool, may_pause: bool
    ) -> None:
        options = self._options = first.options
        self.question, self.problem, self.checkpoint_key = question, problem, options.checkpoint_key
        self.purpose = question, options.checkpoint_key, options.terms
        self.may_pause = may_pause and options.checkpoint is not None
        self.journal = Journal(first.began)
        self.job = Job(options.settings(), pool, self.journal)
        self.keeper: Keeper | None = None
        self.calls: list[_Call] = []
        self.is_ready = options.checkpoint is None  # whether it knows where it stands
        self.is_paused = False
        self.ended = trio.Event()
        self.outcome: tuple[Any] | Exception | None = None  # None if it was given up
        self._scope = trio.CancelScope()

    @property
    def is_open(self) -> bool:
        return not self._scope.cancel_called

    async def run(self, known: object) -> None:
        with self._scope:
            try:
                async with trio.open_nursery() as nursery:
                    if self._options.checkpoint is not None:
                        await self._open_checkpoint(nursery)
                    self.outcome = (await self.question.answer(self.job, self.problem, known),)
                    nursery.cancel_scope.cancel()
            except Exception as error:
                self.outcome = error
            finally:
                self.ended.set()
            if not self.calls and isinstance(self.outcome, tuple):
                await trio.sleep_forever()  # it has ended while paused, and waits for its next call

    def give_up(self) -> None:
        self._scope.cancel()

    def join(self, call: _Call) -> None:
        self.calls.append(call)
        self.journal.loggers.append(call.log)
        if self.is_paused:
            self.is_paused, self._scope.deadline = False, math.inf
            self.job.resume()
            self.job.cutoff = Cutoff()  # no task was lost to the last deadline, so none will be
        self._note_deadlines()

    async def leave(self, call: _Call) -> None:
        """If this was the last call, pause the job, or else see it end."""
        self.calls.remove(call)
        try:
            if self.calls:
                self._note_deadlines()
            elif self.may_pause and not self.ended.is_set() and self.job.pause(self.give_up):
                self.is_paused = True
                self._scope.deadline = trio.current_time() + _PATIENCE_SECONDS
            else:
                self.give_up()
                await self.ended.wait()
        finally:
            self.journal.loggers.remove(call.log)

    async def is_for(self, problem: Problem) -> bool:
        """Whether the problem is this job's, and the checkpoint is as the job left it."""
        if not await trio.to_thread.run_sync(
            _are_alike, problem, self.problem, abandon_on_cancel=True
        ):
            return False
        return self.keeper is None or await self.keeper.is_current()

    async def _open_checkpoint(self, nursery: trio.Nursery) -> None:
        options, matrix = self._options, self.problem.taken.matrix
        assert options.checkpoint is not None
        store = store_for(options.checkpoint)
        self.keeper = await Keeper.open(store, matrix, options.seed, self.job, self.question.name)
        self.is_ready, opened = True, self.keeper.opened
        nursery.start_soon(self.keeper.save_at_intervals, lambda: bool(self.calls))
        # A first call counts on being paused. One that finds work in the checkpoint was not.
        if not self.may_pause or opened.parts or opened.stalled_seconds:
            too_short = _STALL_MARGIN * opened.stalled_seconds
            first = 0 if too_short < options.seconds < math.inf else too_short
            self.job.cutoff = Cutoff(self.job.cutoff.late, options.seconds, first)

    def _note_deadlines(self) -> None:
        if self.checkpoint_key is not None:
            left = max(_LATE_SHARE * call.options.seconds - call.elapsed() for call in self.calls)
            self.job.cutoff = replace(self.job.cutoff, late=self.journal.now() + left)


class _Visit:
    """One call's time with one job, if it has found one yet."""

    def __init__(self, call: _Call, job: _LiveJob | None) -> None:
        self._call, self.job, self._has_left = call, job, job is None
        self.has_answer = False  # or an error
        self.kept_in: str | None = None  # the checkpoint, if the next call has less to do
        if job is not None:
            job.join(call)
            journal = job.journal
            self._joined, self._shift = journal.now(), call.elapsed() - journal.now()
            self._marks = journal.primes, journal.solves, len(journal.timeline)
            self._facts = dict(job.job.facts) if job.keeper else None

    async def wait(self) -> None:
        """Show the progress until the job ends."""
        assert self.job is not None
        while not self.job.ended.is_set():
            progress = self.progress()
            if self.job.is_ready and self._call.options.on_progress is not None:
                self._call.errand.show(progress)
            with trio.move_on_after(PROGRESS_SECONDS):
                await self.job.ended.wait()
        self.has_answer = self.job.outcome is not None

    def progress(self) -> Progress:
        if self.job is None:
            return Progress("input", 0.0, self._call.elapsed(), 0, 0, 0)
        whole, (primes, solves, _) = self.job.journal.progress(self._call.elapsed()), self._marks
        return replace(whole, primes=whole.primes - primes, solves=whole.solves - solves)

    async def leave(self) -> CheckpointError | None:
        """Leave the job and save its checkpoint, even if cancelled. Returns a failure to save."""
        if self._has_left or (job := self.job) is None:
            return None
        self._has_left, supervised = True, bool(job.job.supervising)
        worked = job.journal.now() - max(self._joined, job.journal.first_heard)
        with trio.CancelScope(shield=True):
            await job.leave(self._call)
        if (keeper := job.keeper) is None or not keeper.is_its_own:
            return None
        added = keeper.has_added(self._facts)
        goes_on = job.is_open and (worked > _LEAST_ADVANCE_SECONDS or job.ended.is_set())
        self.kept_in = keeper.name if added or goes_on else None
        stalled = self._call.elapsed() if supervised and not (added or self.has_answer) else 0
        return await keeper.save(stalled, self.has_answer, self._call.log)

    def result(self) -> tuple[Any, Record]:
        """The answer, and the part of the job's record that is this call's, on its own clock."""
        assert self.job is not None and self.job.outcome is not None
        if isinstance(outcome := self.job.outcome, Exception):
            raise outcome
        journal, (primes, solves, first) = self.job.journal, self._marks
        timeline = sorted(map(self._shifted, journal.timeline[first:]), key=_moment)
        return outcome[0], Record(journal.primes - primes, journal.solves - solves, tuple(timeline))

    def _shifted(self, entry: TaskSpan | Decision) -> TaskSpan | Decision:
        if isinstance(entry, Decision):
            return Decision(entry.time + self._shift, entry.decision, entry.reason)
        start = max(entry.start, self._joined) + self._shift
        return TaskSpan(entry.actor, entry.task, start, entry.end + self._shift)


async def _result_of(intake: Pending[Problem]) -> Problem:
    """Wait for an intake that may be running on a side thread."""
    if not intake.ended:
        token, ended = trio.lowlevel.current_trio_token(), trio.Event()
        intake.notify(lambda: token.run_sync_soon(ended.set))
        await ended.wait()
    return intake.result()


def _are_alike(this: Problem, that: Problem) -> bool:
    """Whether two problems are the same, and held in the same way."""

    def contents(problem: Problem) -> list[Any]:
        taken, matrix = problem.taken, problem.taken.matrix
        pattern = (matrix.starts, matrix.columns) if isinstance(matrix, SparseMatrix) else ()
        sides = problem.sides[:2] if problem.sides else ()
        return [matrix.shape, taken.denominator, *pattern, *matrix.entries.arrays, *sides]

    these, those = contents(this), contents(that)
    return len(these) == len(those) and all(map(np.array_equal, these, those))


def _moment(entry: TaskSpan | Decision) -> float:
    return entry.start if isinstance(entry, TaskSpan) else entry.time
