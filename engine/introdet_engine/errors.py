"""The errors that reach a caller, and the one that the engine turns into `LimitExceeded`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `import introdet` loads this module, and has no time for these
    from fractions import Fraction

    from introdet_engine.reports import Progress

SINGULAR = "the matrix is singular; smith_form(A) and solve(A, B, unique=False) take one that is"
NO_SOLUTION = "the system is proved to have no solution"


class IntrodetError(Exception):
    """The base of introdet's own errors. A bad option is a plain `ValueError` or `TypeError`.

    >>> from introdet import det_sync
    >>> try:
    ...     det_sync([[0.5]])
    ... except IntrodetError as error:
    ...     print(type(error).__name__)
    MatrixError
    """


class MatrixError(IntrodetError, ValueError):
    """The input is not a matrix of exact numbers, or not one that this call can take.

    The message names the row and column, or the file and line, and the remedy.

    >>> from introdet import det_sync
    >>> det_sync([[1, 2], [3, None]])
    Traceback (most recent call last):
    introdet_engine.errors.MatrixError: row 1, column 1 (counting from 0): the entry is missing...
    """


class SingularMatrix(MatrixError):
    """The matrix is proved to be singular, and `invariant_factors` or plain `solve` was called.

    `smith_form` and `solve(A, B, unique=False)` take such a matrix.

    >>> from introdet import solve_sync
    >>> solve_sync([[1, 2], [2, 4]], [3, 6])
    Traceback (most recent call last):
    introdet_engine.errors.SingularMatrix: the matrix is singular...
    """


class NoSolution(MatrixError):
    """`solve(A, B, unique=False)` has proved that no X has A·X = B.

    >>> from introdet import solve_sync
    >>> solve_sync([[1, 2], [2, 4]], [3, 7], unique=False)
    Traceback (most recent call last):
    introdet_engine.errors.NoSolution: the system is proved to have no solution
    """


class DetTimeout(IntrodetError, TimeoutError):
    """The call's `timeout` has passed.

    Attributes:
        progress: how far the call came.
        advanced: whether a next call with this checkpoint, on this engine, has less to do. For
            `det_many`, whether there are any results.
        results: from `det_many`, the determinants of the first matrices.

    >>> from itertools import repeat
    >>> from introdet import det_many_sync
    >>> try:
    ...     det_many_sync(repeat([[7]]), timeout=0.01)
    ... except DetTimeout as late:
    ...     print(set(late.results) <= {7}, late.advanced == bool(late.results))
    True True
    """

    def __init__(
        self,
        message: str,
        progress: "Progress",
        results: Iterable["int | Fraction"] = (),
        advanced: bool = False,
    ) -> None:
        super().__init__(message)
        self.progress, self.results = progress, list(results)
        self.advanced = advanced or bool(self.results)

    def __reduce__(self) -> tuple[type["DetTimeout"], tuple[object, ...]]:
        return type(self), (str(self), self.progress, self.results, self.advanced)


class LimitExceeded(IntrodetError):
    """The job cannot fit `memory_limit`, or its numbers are too long for the primes in use.

    The message gives the amount that it needs.

    >>> import asyncio
    >>> from introdet import open_engine
    >>> async def main():
    ...     async with open_engine(workers=1, memory_limit=100) as engine:
    ...         await engine.det([[1, 2], [3, 4]], strategy="cra")
    >>> asyncio.run(main())
    Traceback (most recent call last):
    introdet_engine.errors.LimitExceeded: ...
    """


class WorkerFailure(IntrodetError):
    """A task kept killing its workers, or there are no workers to run it, or the engine closed.

    It says nothing about the matrix, so the call may be made again.

    >>> import asyncio
    >>> from introdet import open_engine
    >>> async def main():
    ...     async with open_engine(workers=1) as engine:
    ...         call = asyncio.create_task(engine.det([[1, 2], [3, 4]], strategy="cra"))
    ...         await asyncio.sleep(0)
    ...     await call  # too late: it belongs in the block
    >>> asyncio.run(main())
    Traceback (most recent call last):
    introdet_engine.errors.WorkerFailure: ...
    """


class CheckpointError(IntrodetError):
    """The checkpoint cannot be read or written, or belongs to another matrix. It is left as it is.

    >>> from introdet import Checkpoint, det_sync
    >>> checkpoint = Checkpoint()
    >>> det_sync([[2]], checkpoint=checkpoint)
    2
    >>> det_sync([[3]], checkpoint=checkpoint)
    Traceback (most recent call last):
    introdet_engine.errors.CheckpointError: this Checkpoint belongs to another matrix
    """


class TooLarge(Exception):
    """No method fits the memory of a task; the argument is what the smallest needs."""
