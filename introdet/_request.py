"""One call, from the caller's object to its report."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import trio

from introdet._checkpoint.keeper import Keeper
from introdet._checkpoint.store import store_for
from introdet._inputs import is_quick, take_in
from introdet._options import Options
from introdet_engine.errors import DetTimeout
from introdet_engine.job import Outcome, determine, direct_outcome
from introdet_engine.journal import Journal
from introdet_engine.logs import log, new_job_id
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.reports import Decision, Progress, Report, TaskSpan
from introdet_engine.workers.interface import Pool

_PROGRESS_SECONDS = 0.1
_STALL_MARGIN = 1.5
_INTAKE_THREADS = 3

_intake = trio.lowlevel.RunVar[trio.CapacityLimiter]("intake")


class Request:
    def __init__(self, source: object, options: Options) -> None:
        """Runs on the caller's thread, so it takes the matrix in only if that is quick."""
        self.options, self._began = options, time.perf_counter()
        self._source = source
        self._taken = take_in(source) if is_quick(source) else None
        self._store = None if options.checkpoint is None else store_for(options.checkpoint)
        self._keeper: Keeper | None = None

    def answer_at_once(self) -> Report | None:
        """The report of a determinant that is cheaper than a trip to the engine's thread."""
        if self._taken is None or self._store is not None:
            return None
        matrix, denominator = self._taken
        if (outcome := direct_outcome(matrix, self.options.strategy)) is None:
            return None
        span = TaskSpan("supervisor", "direct", 0.0, time.perf_counter() - self._began)
        log("direct", job=new_job_id(), n=matrix.n, seconds=span.end)
        return _report(outcome, denominator, 0, 0, (span,))

    async def run(self, pool: Pool, show: Callable[[Progress], None]) -> Report:
        """Runs on the engine's thread."""
        journal, timeout = Journal(self._began), self.options.seconds
        report, reached = None, journal.progress()

        async def expire(scope: trio.CancelScope) -> None:
            nonlocal reached
            await trio.sleep(max(0.0, timeout - journal.now()))
            reached = journal.progress()
            scope.cancel()

        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(expire, nursery.cancel_scope)
                report = await self._compute(pool, journal, nursery, show)
                nursery.cancel_scope.cancel()
        finally:
            keeper, unsaved = self._keeper, None
            if keeper is not None:
                stalled = report is None and not keeper.added and journal.phase == "remaindering"
                unsaved = await keeper.save(journal.now() if stalled else 0)
            journal.log("job ended", done=report is not None, seconds=journal.now())
        if report is not None:
            return report
        raise unsaved or self._timed_out(reached)

    async def _compute(
        self, pool: Pool, journal: Journal, nursery: trio.Nursery, show: Callable[[Progress], None]
    ) -> Report:
        matrix, denominator = self._taken or await _take_in_aside(self._source)
        journal.log("job started", n=matrix.n, strategy=self.options.strategy)
        if self.options.on_progress is not None:
            nursery.start_soon(_show_progress, journal, show)
        outcome = await self._determine(matrix, pool, journal, nursery)
        timeline = tuple(sorted(journal.timeline, key=_moment))
        return _report(outcome, denominator, journal.primes, journal.solves, timeline)

    async def _determine(
        self, matrix: Matrix, pool: Pool, journal: Journal, nursery: trio.Nursery
    ) -> Outcome:
        settings, ledger = self.options.settings(), None
        if self._store is not None:
            self._keeper = keeper = await Keeper.open(self._store, matrix, journal)
            nursery.start_soon(keeper.save_at_intervals)
            ledger, stalled = keeper.ledger, _STALL_MARGIN * keeper.opened.stalled_seconds
            if not stalled < settings.slice_seconds < math.inf:
                settings = replace(settings, remainder_first=stalled)
        return direct_outcome(matrix, settings.strategy) or await determine(
            matrix, settings, pool, journal, ledger
        )

    def _timed_out(self, progress: Progress) -> DetTimeout:
        message = f"no determinant after {self.options.seconds:g} s (in the {progress.phase} phase)"
        if self._store is None:
            message += "; pass checkpoint= to keep the work for another call"
        elif self._keeper is not None and self._keeper.added:
            message += f"; the progress is kept in {self._store.name}"
        else:
            message += "; the timeout was too short to add anything to the checkpoint"
        return DetTimeout(message, progress)


async def _take_in_aside(source: object) -> tuple[Matrix, int]:
    """On one of a few threads: each more would lengthen the host's waits for the GIL."""
    limiter = _intake.get(trio.CapacityLimiter(_INTAKE_THREADS))
    _intake.set(limiter)
    return await trio.to_thread.run_sync(take_in, source, abandon_on_cancel=True, limiter=limiter)


async def _show_progress(journal: Journal, show: Callable[[Progress], None]) -> None:
    while True:
        show(journal.progress())
        await trio.sleep(_PROGRESS_SECONDS)


def _moment(entry: TaskSpan | Decision) -> float:
    return entry.start if isinstance(entry, TaskSpan) else entry.time


def _report(
    outcome: Outcome,
    denominator: int,
    primes: int,
    solves: int,
    timeline: tuple[TaskSpan | Decision, ...],
) -> Report:
    verdict = outcome.verdict
    return Report(
        verdict.value if denominator == 1 else Fraction(verdict.value, denominator),
        not verdict.error_bound,
        verdict.error_bound,
        verdict.finished_by,
        outcome.divisor,
        primes,
        solves,
        timeline,
    )
