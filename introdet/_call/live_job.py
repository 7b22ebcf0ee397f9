"""One job between its calls: opening its checkpoint, pausing it, and keeping its answer."""

import contextvars
import math
import time
import traceback
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import trio

from introdet._call.engine_thread import Errand
from introdet._call.options import Options
from introdet._call.questions import Problem, Question
from introdet._checkpoint.keeper import Keeper
from introdet._checkpoint.places import store_for
from introdet_engine.actors.context import first_error
from introdet_engine.job import Job
from introdet_engine.journal import Journal
from introdet_engine.logs import is_logging, log, new_job_id
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.policy.messages import Cutoff
from introdet_engine.workers.interface import Pool

_PATIENCE_SECONDS = 120  # long enough for a job to pass through a service's own queue
_LATE_SHARE = 0.8  # of a slice: from then on, an unasked proof could cost the caller another call
_STALL_MARGIN = 1.5  # times as long as a call that added nothing, before its method is tried again


@dataclass(eq=False)
class Call:
    """A call as the engine's thread sees it. `Caller` is the same call on its own thread."""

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


class LiveJob:
    """A job, from its first call until its answer is taken or it is given up."""

    def __init__(
        self, question: Question[Any], problem: Problem, first: Call, pool: Pool, may_pause: bool
    ) -> None:
        options = self._options = first.options
        self.question, self.problem, self.checkpoint_key = question, problem, options.checkpoint_key
        self.purpose = question, options.checkpoint_key, options.terms
        self.may_pause = may_pause and options.checkpoint is not None
        self.journal = Journal(first.began)
        self.job = Job(options.settings(), pool, self.journal)
        self.keeper: Keeper | None = None
        self.calls: list[Call] = []
        # Those known to ask about its problem. The checkpoint is written only for them: any other
        # may be about to use the same path for a new matrix.
        self.matched: set[Call] = set()
        self.is_ready = options.checkpoint is None  # whether it knows where it stands
        self.is_paused = False
        self.trusts_pause = True  # whether work that only a pause keeps counts as an advance
        self.ended = trio.Event()
        self.outcome: tuple[Any] | Exception | None = None  # None if it was given up
        self._scope = trio.CancelScope()

    @property
    def is_open(self) -> bool:
        """Whether it has an answer, or may yet find one."""
        return not self._scope.cancel_called and not isinstance(self.outcome, Exception)

    @property
    def expiry(self) -> float:
        """When a paused job will be given up, on trio's clock."""
        return self._scope.deadline

    async def run(self, known: object) -> None:
        """Find the outcome, and then keep an answer until the job is given up."""
        try:
            await self._answer(known)
        except Exception as error:
            self.outcome = _without_locals(error)
        finally:
            self.ended.set()

    def give_up(self) -> None:
        self._scope.cancel()

    def join(self, call: Call) -> None:
        """Add a call to those that wait, and resume the job if it is paused."""
        self.calls.append(call)
        self.journal.loggers.append(call.log)
        if self.is_paused:
            self.is_paused, self._scope.deadline = False, math.inf
            self.job.resume()
            self.trusts_pause = True
            self.job.cutoff = Cutoff()  # no task was lost to the last deadline, so none will be
        self._note_deadlines()

    async def leave(self, call: Call, has_answer: bool) -> None:
        """If this was the last call, keep the job for the next, or else see it end."""
        self.calls.remove(call)
        self.matched.discard(call)
        try:
            if self.calls:
                self._note_deadlines()
            elif (
                self.may_pause and self.is_open and not has_answer and self.job.pause(self.give_up)
            ):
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

    async def _answer(self, known: object) -> None:
        # An error may come in one group with a cancellation, which the scope must take out first.
        with first_error(), self._scope:
            async with trio.open_nursery() as nursery:
                if self._options.checkpoint is not None:
                    await self._open_checkpoint(nursery)
                self.outcome = (await self.question.answer(self.job, self.problem, known),)
                nursery.cancel_scope.cancel()
            self.ended.set()
            await trio.sleep_forever()  # until a call has taken the answer

    async def _open_checkpoint(self, nursery: trio.Nursery) -> None:
        options, matrix = self._options, self.problem.taken.matrix
        assert options.checkpoint is not None
        store = store_for(options.checkpoint)
        self.keeper = await Keeper.open(store, matrix, options.seed, self.job, self.question.name)
        self.is_ready, opened = True, self.keeper.opened
        nursery.start_soon(self.keeper.save_at_intervals, lambda: bool(self.matched))
        # A first call counts on being paused. One that finds work in the checkpoint was not.
        if not self.may_pause or opened.parts or opened.stalled_seconds:
            too_short = _STALL_MARGIN * opened.stalled_seconds
            first = 0 if too_short < options.seconds < math.inf else too_short
            self.job.cutoff = Cutoff(self.job.cutoff.late, options.seconds, first)

    def _note_deadlines(self) -> None:
        """Tell the policy when the most patient of the calls will be near its deadline."""
        if self.checkpoint_key is not None:
            left = max(_LATE_SHARE * call.options.seconds - call.elapsed() for call in self.calls)
            self.job.cutoff = replace(self.job.cutoff, late=self.journal.now() + left)


def _without_locals(error: Exception) -> Exception:
    """Keep only the lines of a traceback. Its variables would tie the matrix into a cycle."""
    assert error.__traceback__ is not None
    if isinstance(error.__context__, BaseExceptionGroup):
        error.__context__ = None  # the group that it came in, which refers back to it
    traceback.clear_frames(finished := error.__traceback__.tb_next)
    return error.with_traceback(finished)


def _are_alike(this: Problem, that: Problem) -> bool:
    """Whether two problems are the same, and held in the same way."""

    def contents(problem: Problem) -> list[Any]:
        taken, matrix = problem.taken, problem.taken.matrix
        pattern = (matrix.starts, matrix.columns) if isinstance(matrix, SparseMatrix) else ()
        sides = problem.sides[:2] if problem.sides else ()
        return [matrix.shape, taken.denominator, *pattern, *matrix.entries.arrays, *sides]

    these, those = contents(this), contents(that)
    return len(these) == len(those) and all(map(np.array_equal, these, those))
