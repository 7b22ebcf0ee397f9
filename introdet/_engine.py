"""An engine: one budget of cores and memory, shared by any number of callers."""

from __future__ import annotations

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Unpack, overload

from introdet._call import questions
from introdet._call.ask import ask_blocking, ask_on_loop
from introdet._call.executor import Executor
from introdet._call.hosts import current_waiter
from introdet._call.options import BatchKeywords, Keywords, QuestionKeywords, whole_number
from introdet_engine.reports import Report, Solution

if TYPE_CHECKING:
    from introdet._integer_types import AnyArray, IntegerArray, IntegerMatrices, IntegerMatrix


class Engine:
    """One budget of cores and memory for any number of calls, as `open_engine` gives it.

    Each awaitable call of `introdet` is a method of it, which takes, returns and raises the same.

    It may be used from any thread and any loop. Once closed, it raises `RuntimeError`.

    >>> import asyncio
    >>> async def main():
    ...     async with open_engine(workers=1) as engine:
    ...         return await engine.det_many([[[2]], [[1, 2], [3, 4]]])
    >>> asyncio.run(main())
    [2, -2]
    """

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    @overload
    async def det(self, matrix: IntegerMatrix, /, **options: Unpack[Keywords]) -> int: ...
    @overload
    async def det(self, matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction: ...
    async def det(self, matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
        """`introdet.det` on this engine."""
        return (await self.det_report(matrix, **options)).value

    @overload
    async def det_report(
        self, matrix: IntegerMatrix, /, **options: Unpack[Keywords]
    ) -> Report[int]: ...
    @overload
    async def det_report(self, matrix: object, /, **options: Unpack[Keywords]) -> Report: ...
    async def det_report(self, matrix: object, /, **options: Unpack[Keywords]) -> Report:
        """`introdet.det_report` on this engine."""
        return await ask_on_loop(self._executor, questions.DETERMINANT, options, matrix)

    @overload
    async def det_many(
        self, matrices: IntegerArray, /, **options: Unpack[BatchKeywords]
    ) -> list[int]: ...
    @overload
    async def det_many(
        self, matrices: AnyArray, /, **options: Unpack[BatchKeywords]
    ) -> list[int | Fraction]: ...
    @overload
    async def det_many(
        self, matrices: IntegerMatrices, /, **options: Unpack[BatchKeywords]
    ) -> list[int]: ...
    @overload
    async def det_many(
        self, matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
    ) -> list[int | Fraction]: ...
    async def det_many(
        self, matrices: Iterable[object], /, **options: Unpack[BatchKeywords]
    ) -> list[int] | list[int | Fraction]:
        """`introdet.det_many` on this engine."""
        return await ask_on_loop(self._executor, questions.BATCH, options, matrices)

    async def invariant_factors(
        self, matrix: object, /, **options: Unpack[QuestionKeywords]
    ) -> list[int]:
        """`introdet.invariant_factors` on this engine."""
        return await ask_on_loop(self._executor, questions.INVARIANT_FACTORS, options, matrix)

    async def rank(self, matrix: object, /, **options: Unpack[QuestionKeywords]) -> int:
        """`introdet.rank` on this engine."""
        return await ask_on_loop(self._executor, questions.RANK, options, matrix)

    async def smith_form(self, matrix: object, /, **options: Unpack[QuestionKeywords]) -> list[int]:
        """`introdet.smith_form` on this engine."""
        return await ask_on_loop(self._executor, questions.SMITH_FORM, options, matrix)

    async def nullspace(
        self, matrix: object, /, **options: Unpack[QuestionKeywords]
    ) -> list[list[int]]:
        """`introdet.nullspace` on this engine."""
        return await ask_on_loop(self._executor, questions.NULL_SPACE, options, matrix)

    async def solve(
        self,
        matrix: object,
        sides: object,
        /,
        *,
        unique: bool = True,
        **options: Unpack[QuestionKeywords],
    ) -> Solution:
        """`introdet.solve` on this engine."""
        return await ask_on_loop(self._executor, questions.solving(unique), options, matrix, sides)

    def _solve_blocking(
        self, unique: bool, options: Mapping[str, Any], *system: object
    ) -> Solution:
        return ask_blocking(self._executor, questions.solving(unique), options, *system)

    def _ask_blocking(self, question: str, options: Mapping[str, Any], *inputs: object) -> Any:
        """Answer on this thread. The question comes by name, so that no caller need load it."""
        return ask_blocking(self._executor, getattr(questions, question), options, *inputs)


@asynccontextmanager
async def open_engine(
    *, workers: int | None = None, memory_limit: int | None = None, cluster: Any = None
) -> AsyncIterator[Engine]:
    """Open an `Engine` of your own, whose workers start at once and end with the `async with`.

    `workers` is the budget of cores (default: the usable ones, if there is memory for as many
    processes). `memory_limit` is the bytes of working memory over all its jobs (default: three
    quarters of what the machine or container has). `cluster` is a `distributed.Client`, whose
    workers then do the work.

    Raises `ValueError` or `TypeError` for a bad argument. Calls that are still running when the
    block ends get `WorkerFailure`.

    >>> import asyncio
    >>> async def main():
    ...     async with open_engine(workers=1, memory_limit=2**30) as engine:
    ...         return await engine.det([[1, 2], [3, 4]], timeout=10)
    >>> asyncio.run(main())
    -2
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
    """Make an engine that starts with the first call that needs it."""
    cores, memory = whole_number("workers", workers), whole_number("memory_limit", memory_limit)
    return Engine(Executor(cores, memory, cluster))
