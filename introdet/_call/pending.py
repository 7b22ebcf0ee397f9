"""Work on another thread, as both threads see it."""

import contextvars
from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from introdet_engine.reports import Progress

Result = TypeVar("Result")


class Pending(Generic[Result]):
    """The outcome of work on another thread, which writes a field and then wakes the caller."""

    keeps_time = False  # whether it will end by itself at the caller's deadline
    must_end = False  # whether the caller, even if cancelled, has to wait for its end
    fraction = 0.0  # of it that is done, if it says
    _value: Result

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._error: BaseException | None = None
        self.context = contextvars.copy_context()  # so that log events carry the caller's fields
        self.ended = self.cancelled = False
        self.progress: Progress | None = None  # only the latest, so a slow caller piles up none

    @classmethod
    def of(cls, value: Result) -> "Pending[Result]":
        """Work that has been done already."""
        done = cls(lambda: None)
        done.succeed(value)
        return done

    def notify(self, wake: Callable[[], None]) -> None:
        """Call `wake` when the work ends, instead of waking the caller."""
        self._wake = wake
        if self.ended:
            wake()

    def cancel(self) -> None:
        self.cancelled = True

    def show(self, progress: "Progress") -> None:
        self.progress = progress
        self._wake()

    def succeed(self, value: Result) -> None:
        self._value, self.ended = value, True
        self._wake()

    def fail(self, error: BaseException) -> None:
        if not self.ended:
            self._error, self.ended = error, True
            self._wake()

    def result(self) -> Result:
        """Return the value, or raise the error.

        The error is then forgotten, as its traceback would tie the matrix into a cycle.
        """
        error, self._error = self._error, None
        if error is None:
            return self._value
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        try:
            raise error
        finally:
            del error
