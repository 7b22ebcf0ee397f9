"""What calls run on the engine's thread: the actors, under a deadline and with a checkpoint."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import replace
from fractions import Fraction

import trio

from introdet._caller import PROGRESS_SECONDS, timed_out
from introdet._checkpoint.keeper import Keeper
from introdet._checkpoint.places import store_for
from introdet._engine_thread import Job
from introdet._options import Options
from introdet._pending import Result
from introdet_engine.algorithms.arithmetic.lowest_terms import is_brief, lowest_terms, quotient
from introdet_engine.job import Ledger, determine, direct_outcome
from introdet_engine.journal import Journal
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.questions import Question
from introdet_engine.reports import Decision, Report, TaskSpan
from introdet_engine.series import Series
from introdet_engine.settings import Settings
from introdet_engine.workers.interface import Pool, Suspending, Task

_GCD_BYTES_A_BIT = 3  # copies of both terms, and the scratch space of their products
_STALL_MARGIN = 1.5  # a call must be so much longer than one that added nothing, to try the same


async def determinant_report(
    matrix: Matrix, denominator: int, options: Options, began: float, pool: Pool, job: Job[Report]
) -> Report:
    async def compute(settings: Settings, journal: Journal, ledger: Ledger | None) -> Report:
        outcome = direct_outcome(matrix, settings.strategy) or await determine(
            matrix, settings, pool, journal, ledger
        )
        verdict = outcome.verdict
        return Report(
            await _quotient(verdict.value, denominator, pool, journal),
            not verdict.error_bound,
            verdict.error_bound,
            verdict.finished_by,
            outcome.divisor,
            journal.primes,
            journal.solves,
            tuple(sorted(journal.timeline, key=_moment)),
        )

    return await _supervised(compute, matrix, options, pool, Journal(began), job)


async def answer(
    ask: Callable[[Question], Awaitable[Result]],
    matrix: Matrix,
    options: Options,
    began: float,
    pool: Pool,
    job: Job[Result],
) -> Result:
    async def compute(settings: Settings, journal: Journal, ledger: Ledger | None) -> Result:
        return await ask(Question(matrix, settings, pool, journal, ledger))

    return await _supervised(compute, matrix, options, pool, Journal(began), job)


async def _supervised(
    compute: Callable[[Settings, Journal, Ledger | None], Awaitable[Result]],
    matrix: Matrix,
    options: Options,
    pool: Pool,
    journal: Journal,
    job: Job[Result],
) -> Result:
    """Keeps the deadline, shows the progress, and saves the checkpoint however the job ends."""
    job.keeps_time, job.must_end = True, options.checkpoint is not None
    store = None if options.checkpoint is None else store_for(options.checkpoint)
    settings, reached, keeper, done = options.settings(), journal.progress(), None, False

    async def expire(scope: trio.CancelScope) -> None:
        nonlocal reached
        await trio.sleep(max(0.0, options.seconds - journal.now()))
        reached = journal.progress()
        scope.cancel()

    async def show_progress() -> None:
        while True:
            job.show(journal.progress())
            await trio.sleep(PROGRESS_SECONDS)

    journal.log("job started", n=matrix.n, strategy=options.strategy)
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(expire, nursery.cancel_scope)
            if options.on_progress is not None:
                nursery.start_soon(show_progress)
            if store is not None:
                keeper = await Keeper.open(store, matrix, options.seed, journal)
                nursery.start_soon(keeper.save_at_intervals)
                settings = _continued(settings, options, keeper, pool)
            result, done = await compute(settings, journal, keeper.ledger if keeper else None), True
            nursery.cancel_scope.cancel()
    finally:
        unsaved, further = None, False
        if keeper is not None and (series := keeper.ledger.series):
            if done:
                series.end(pool)
            computing = journal.phase == "remaindering"
            further = keeper.added or (computing and series.predecessor(pool) is series)
            stalled = computing and not done and not keeper.added
            unsaved = await keeper.save(journal.now() if stalled else 0)
        journal.log("job ended", done=done, seconds=journal.now())
    if done:
        return result
    kept_in = store.name if store and further else None
    raise unsaved or timed_out(options, reached, kept_in)


async def _quotient(value: int, denominator: int, pool: Pool, journal: Journal) -> int | Fraction:
    """A long gcd goes to a worker, since it would keep the GIL from the host."""
    if is_brief(value, denominator):
        return quotient(value, denominator)
    memory = _GCD_BYTES_A_BIT * (value.bit_length() + denominator.bit_length())
    async with pool.lease(0, memory) as workers:
        task = Task(lowest_terms, (value, denominator), memory)
        return (await journal.run(workers, "supervisor", "lowest terms", task))[0].fraction()


def _continued(settings: Settings, options: Options, keeper: Keeper, pool: Pool) -> Settings:
    """The settings of a call that goes on from a checkpoint, and its place in a series."""
    keeper.ledger.series = series = Series(keeper.ledger.digest, options.seed, settings.seed)
    if earlier := series.predecessor(pool):
        keeper.ledger.series = earlier
        return replace(settings, seed=earlier.seed, suspends=True)
    if isinstance(pool, Suspending) and not (keeper.opened.parts or keeper.opened.stalled_seconds):
        return replace(settings, suspends=True)  # if the next call finds no tasks, it is warier
    too_short = _STALL_MARGIN * keeper.opened.stalled_seconds
    if too_short < settings.slice_seconds < math.inf:
        return settings
    return replace(settings, remainder_first=too_short)


def _moment(entry: TaskSpan | Decision) -> float:
    return entry.start if isinstance(entry, TaskSpan) else entry.time
