"""An engine: one budget of cores and memory, shared by any number of callers."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from fractions import Fraction
from typing import Any, Unpack

from introdet import _batch, _questions, _request
from introdet._caller import run_blocking, run_on_loop
from introdet._executor import Executor
from introdet._hosts import current_waiter
from introdet._options import BatchKeywords, Keywords, Options, QuestionKeywords, whole_number
from introdet_engine.reports import Report, Solution


class Engine:
    """What `open_engine` gives. It may be used from any thread and any loop."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    async def det(self, matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
        """`introdet.det` on this engine."""
        return (await self.det_report(matrix, **options)).value

    async def det_report(self, matrix: object, /, **options: Unpack[Keywords]) -> Report:
        """`introdet.det_report` on this engine."""
        return await run_on_loop(self._executor, Options.of(options), _request.report, matrix)

    async def det_many(
        self, matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
    ) -> list[int | Fraction]:
        """`introdet.det_many` on this engine."""
        checked = Options.of(options, BatchKeywords)
        return await run_on_loop(self._executor, checked, _batch.determinants, matrices)

    async def invariant_factors(
        self, matrix: object, /, **options: Unpack[QuestionKeywords]
    ) -> list[int]:
        """`introdet.invariant_factors` on this engine."""
        checked = Options.of(options, QuestionKeywords)
        return await run_on_loop(self._executor, checked, _questions.invariant_factors, matrix)

    async def solve(
        self, matrix: object, sides: object, /, **options: Unpack[QuestionKeywords]
    ) -> Solution:
        """`introdet.solve` on this engine."""
        checked = Options.of(options, QuestionKeywords)
        return await run_on_loop(self._executor, checked, _questions.solution, matrix, sides)

    def _det_report_sync(self, matrix: object, options: Keywords) -> Report:
        return run_blocking(self._executor, Options.of(options), _request.report, matrix)

    def _det_many_sync(
        self, matrices: Iterable[object], options: BatchKeywords
    ) -> list[int | Fraction]:
        checked = Options.of(options, BatchKeywords)
        return run_blocking(self._executor, checked, _batch.determinants, matrices)

    def _invariant_factors_sync(self, matrix: object, options: QuestionKeywords) -> list[int]:
        checked = Options.of(options, QuestionKeywords)
        return run_blocking(self._executor, checked, _questions.invariant_factors, matrix)

    def _solve_sync(self, matrix: object, sides: object, options: QuestionKeywords) -> Solution:
        checked = Options.of(options, QuestionKeywords)
        return run_blocking(self._executor, checked, _questions.solution, matrix, sides)


@asynccontextmanager
async def open_engine(
    *, workers: int | None = None, memory_limit: int | None = None, cluster: Any = None
) -> AsyncIterator[Engine]:
    """An engine of your own, whose workers end with the `async with` block.

    `workers` is the budget of cores (default: the usable ones, if there is memory for as many
    processes). `memory_limit` is the bytes of working memory over all its jobs (default: three
    quarters of what the machine or container has). `cluster` is a `distributed.Client`, whose
    workers then do the work.
    """
    engine, waiter, ended = make_engine(workers, memory_limit, cluster), current_waiter(), []

    def on_end() -> None:
        ended.append(True)
        waiter.wake()

    try:
        engine._executor.start()
        yield engine
    finally:
        engine._executor.close(on_end)
        await waiter.outlast(lambda: bool(ended))


def make_engine(
    workers: int | None = None, memory_limit: int | None = None, cluster: Any = None
) -> Engine:
    """An engine that starts with the first call that needs it."""
    cores, memory = whole_number("workers", workers), whole_number("memory_limit", memory_limit)
    return Engine(Executor(cores, memory, cluster))
