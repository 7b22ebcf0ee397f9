"""The errors that reach a caller, and the one that the engine turns into `LimitExceeded`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `import introdet` loads this module, and has no time for these
    from fractions import Fraction

    from introdet_engine.reports import Progress

SINGULAR = "the matrix is singular: its determinant is proved to be 0"


class IntrodetError(Exception):
    """The base of every error that introdet raises on purpose."""


class MatrixError(IntrodetError, ValueError):
    """The input is not a square matrix of exact numbers; the message says where."""


class SingularMatrix(MatrixError):
    """The determinant is proved to be 0, and the question needs one that is not."""


class NoSolution(MatrixError):
    """It is proved that no X has A·X = B."""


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
    """The job cannot fit a limit; the message gives the amount it needs."""


class WorkerFailure(IntrodetError):
    """A task kept killing its workers, or there are no workers to run it."""


class CheckpointError(IntrodetError):
    """The checkpoint cannot be read or written, or belongs to another matrix."""


class TooLarge(Exception):
    """No method fits the memory of a task; the argument is what the smallest needs."""
