"""The jobs of an engine, and the calls that wait for them. All of this runs on the engine's thread.

A call without a checkpoint has a job of its own, which ends with it. A job with a checkpoint
belongs to no call. Every call for the same thing joins it, each with its own deadline, and when the
last one leaves, it is paused until the next. Where that cannot be, it is cancelled, and the next
call begins again from the facts in the checkpoint.
"""

import copy
import math
import weakref
from collections import deque
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter
from typing import Any

import trio

import introdet_engine.questions.determinant  # noqa: F401  loads the engine while its workers start
from introdet._call.caller import timed_out
from introdet._call.engine_thread import Errand
from introdet._call.live_job import Call, LiveJob
from introdet._call.options import Options
from introdet._call.pending import Pending
from introdet._call.place import BRIEF_SECONDS, PROGRESS_SECONDS
from introdet._call.questions import Problem, Question, Record
from introdet._checkpoint.store import Checkpoint
from introdet_engine.errors import CheckpointError
from introdet_engine.reports import Decision, Progress, TaskSpan
from introdet_engine.workers.interface import Pool

_MOST_PAUSED = 64
_MOST_WASTED_PAUSES = 2  # one may be a client that was away; after so many, none is counted on
_REMEMBERED_PAUSES = 1024


class Jobs:
    """Finds or starts the job for each call."""

    def __init__(self, pool: Pool, nursery: trio.Nursery) -> None:
        self.pool, self._nursery = pool, nursery
        self.kept: list[LiveJob] = []  # those with a checkpoint
        self._wasted = deque[object](maxlen=_REMEMBERED_PAUSES)  # paused, then lost with no gain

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
        call = Call(errand, options, began)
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
                        job.matched.add(call)
                        await visit.wait()
                    else:
                        self._forget(job)
                    if not visit.has_answer:  # its job was given up, or was not its own
                        await visit.leave()
                        visit = _Visit(call, None)
        finally:
            progress = visit.progress()
            unsaved = await visit.leave()
            paused = sorted((job for job in self.kept if job.is_paused), key=attrgetter("expiry"))
            for oldest in paused[:-_MOST_PAUSED]:
                self._forget(oldest)
            call.log("job ended", done=visit.has_answer, seconds=call.elapsed())
        if visit.has_answer:
            result = visit.result()
            errand.show(replace(progress, overall=1.0, remaining=0.0))
            return result
        raise unsaved or timed_out(options, progress, visit.kept_in)

    def _find(self, question: Question[Any], options: Options) -> LiveJob | None:
        """The job that a call may join. Whether it has the same inputs is yet to be seen."""
        wanted = question, options.checkpoint_key, options.terms
        return next((job for job in self.kept if job.purpose == wanted and job.is_open), None)

    def _start(
        self, question: Question[Any], problem: Problem, known: object, call: Call, may_pause: bool
    ) -> LiveJob:
        job = LiveJob(question, problem, call, self.pool, may_pause and self.pool.can_pause)
        if (key := call.options.checkpoint_key) is not None:
            for other in [other for other in self.kept if other.checkpoint_key == key]:
                self._forget(other)
            self.kept.append(job)
            job.trusts_pause = self._wasted.count(_weak_purpose(job)) < _MOST_WASTED_PAUSES
        self._nursery.start_soon(self._run, job, known)
        return job

    async def _run(self, job: LiveJob, known: object) -> None:
        try:
            await job.run(known)
        finally:
            self._forget(job)
            if job.is_paused and job.keeper is not None and not job.keeper.has_added(None):
                self._wasted.append(_weak_purpose(job))

    def _forget(self, job: LiveJob) -> None:
        """Let no more calls join a job, and give it up unless some are waiting for it."""
        if job in self.kept:
            self.kept.remove(job)
        job.may_pause = False
        if not job.calls:
            job.give_up()


class _Visit:
    """One call's time with one job, if it has found one yet."""

    def __init__(self, call: Call, job: LiveJob | None) -> None:
        self._call, self.job, self._has_left = call, job, job is None
        self.has_answer = False  # or an error
        self.kept_in: str | None = None  # the checkpoint's name, if the call has advanced
        if job is not None:
            job.join(call)
            journal = job.journal
            self._joined, self._shift = journal.now(), call.elapsed() - journal.now()
            self._marks = journal.primes, journal.solves, len(journal.timeline)
            self._facts = dict(job.job.facts) if job.keeper else None
            self._had_ended = job.ended.is_set()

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
        is_matched = self._call in job.matched
        worked = job.journal.now() - max(self._joined, job.journal.first_heard)
        with trio.CancelScope(shield=True):
            await job.leave(self._call, self.has_answer)
        if (keeper := job.keeper) is None or not keeper.is_its_own:
            return None
        added = keeper.has_added(self._facts)
        # A task that ran only briefly may not have reached another step.
        has_worked = worked > BRIEF_SECONDS and job.trusts_pause
        has_moved = has_worked or job.ended.is_set() != self._had_ended
        self.kept_in = keeper.name if added or (job.is_open and has_moved) else None
        if not is_matched:
            return None
        stalled = self._call.elapsed() if supervised and not (added or self.has_answer) else 0
        return await keeper.save(stalled, self.has_answer, self._call.log)

    def result(self) -> tuple[Any, Record]:
        """The answer, and the part of the job's record that is this call's, on its own clock."""
        assert self.job is not None and self.job.outcome is not None
        if isinstance(outcome := self.job.outcome, Exception):
            raise _own_copy(outcome)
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

        def wake() -> None:
            with suppress(trio.RunFinishedError):  # the engine has been closed
                token.run_sync_soon(ended.set)

        intake.notify(wake)
        await ended.wait()
    return intake.result()


def _weak_purpose(job: LiveJob) -> object:
    """What a job was for, in a form that keeps no `Checkpoint` alive."""
    return [weakref.ref(term) if isinstance(term, Checkpoint) else term for term in job.purpose]


def _own_copy(error: Exception) -> Exception:
    """Copy a job's error for one caller, since raising an error or adding a note changes it."""
    own = copy.copy(error).with_traceback(error.__traceback__)
    own.__cause__ = error.__cause__
    if hasattr(error, "__notes__"):
        own.__notes__ = list(error.__notes__)
    return own


def _moment(entry: TaskSpan | Decision) -> float:
    return entry.start if isinstance(entry, TaskSpan) else entry.time
