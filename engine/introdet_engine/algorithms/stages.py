"""Places the phases of a task in its whole time, from forecasts of how long each will take."""

from introdet_engine.algorithms.monitor import Monitor


class Stages:
    """Divides the monitor's present span, so that one phase may have `Stages` of its own."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._span = monitor, monitor.span
        self._spent = 0.0

    def begin(self, cost: float, later: float = 0) -> None:
        """Begin a phase of this cost, which phases of cost `later` are expected to follow.

        Any unit will do, if it is the same in every call. The phase starts at the share of the
        total that has been spent, so a forecast that grows sets the share back. A phase that costs
        nothing holds the share still, whatever fractions it reports.
        """
        before, self._spent = self._spent, self._spent + cost
        low, high = self._span
        scale = (high - low) / (self._spent + later or 1)
        self._monitor.stage(low + before * scale, min(high, low + self._spent * scale))
