"""How a long computation stays in touch with whoever runs it."""


class Monitor:
    """Algorithms call `step` every few tens of milliseconds. This base lets them run freely."""

    threads: int = 1
    """The cores that the computation may use until its next step."""

    resumptions: int = 0
    """How often a step has lasted into another call, which has had nothing from `keep` so far."""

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

    def keep(self, partial: object) -> None:
        """Hand over a partial result, from which the computation could be resumed."""
