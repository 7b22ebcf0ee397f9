"""How a long computation stays in touch with whoever runs it."""


class Monitor:
    """Algorithms call `step` every few tens of milliseconds. This base lets them run freely."""

    threads: int = 1
    """The cores that the computation may use until its next step."""

    resumptions: int = 0
    """How often a step has lasted into another call, which has had nothing from `keep` so far."""

    def step(self, fraction: float | None = None, phase: str | None = None) -> None:
        """Mark a step boundary. This may pause, or raise to abandon the computation."""

    def keep(self, partial: object) -> None:
        """Hand over a partial result, from which the computation could be resumed."""
