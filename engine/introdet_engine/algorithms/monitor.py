"""How a long computation stays in touch with whoever runs it."""

from typing import NamedTuple


class Position(NamedTuple):
    """Where a task stands."""

    phase: str | None = None
    fraction: float = 0.0  # of the phase
    share: float = 0.0  # of the whole task


class Monitor:
    """Algorithms call `step` every few tens of milliseconds. This base lets them run freely."""

    threads: int = 1
    """The cores that the computation may use until its next step."""

    span: tuple[float, float] = (0.0, 1.0)
    """The part of the whole task's time that the fractions of `step` now run through."""

    def step(self, fraction: float | None = None, phase: str | None = None) -> None:
        """Mark a step boundary. This may pause, or raise to abandon the computation."""

    def stage(self, start: float, stop: float) -> None:
        """Begin a phase that should last from this share of the whole task's time to that one.

        With its time so far, that lets the supervisor project the end of a task of several phases.
        """
        self.span = start, stop
        self.step(0.0)

    def moved(self, last: Position, fraction: float | None, phase: str | None) -> Position:
        """The position after a step with these arguments, for a monitor that reports it."""
        if fraction is None:
            return last
        start, stop = self.span
        return Position(phase or last.phase, fraction, start + fraction * (stop - start))

    def keep(self, partial: object) -> None:
        """Hand over a partial result, from which the computation could be resumed."""
