"""What the clock says of the forecasts: how far off each kind is, and when an order will end."""

import math
from typing import NamedTuple

# A method that has not run gets the benefit of the doubt: it is taken to be as much quicker as the
# primes are, but at most so much slower. If it disappoints, it is stopped.
_MOST_ASSUMED_SLOWDOWN = 2
_TRUSTED_SHARE = 1 / 5  # from here on, an order's own speed says all
_LEAST_SHARE = 0.02  # a report of less may only be coarse
SHORTEST_SECONDS = 1e-7  # a coarse clock can time a task at zero
LOOK_SECONDS = 0.1  # between two looks at the clock, the cores and the progress
_LEAST_LEFT = 0.1  # of the time so far, for an order that reports nothing and is late


class Underway(NamedTuple):
    """How long an order has run, and the share of it that its tasks report as done."""

    seconds: float = 0
    share: float = 0
    silent_seconds: float = 0  # before the first report, which say nothing of its speed

    def seconds_left(self, expected: float) -> float:
        """Project the time that is left. The forecast counts less as the order goes on."""
        if not self.share or not 0 < expected < math.inf:
            return max(expected - self.seconds, _LEAST_LEFT * self.seconds)
        share = max(self.share, _LEAST_SHARE)
        trust = min(1.0, max(self.share / _TRUSTED_SHARE, self.seconds / expected))
        in_all = math.pow(expected, 1 - trust) * math.pow(
            (self.seconds - self.silent_seconds) / share, trust
        )
        return (1 - self.share) * in_all


class Pace:
    """Measured time over predicted time, for each kind of order."""

    def __init__(self, guide: type) -> None:
        """`guide` is the kind that runs first, and stands in for those that have not run."""
        self._guide = guide
        self._ratios: dict[type, float] = {}

    def of(self, kind: type) -> float:
        assumed = min(self._ratios.get(self._guide, 1.0), _MOST_ASSUMED_SLOWDOWN)
        return self._ratios.get(kind, assumed)

    def correct(self, kind: type, measured: float, expected: float, weight: float = 1) -> None:
        """Learn from work that was expected, at the pace so far, to take another time."""
        if measured > 0 and 0 < expected < math.inf:
            self._ratios[kind] = self.of(kind) * math.pow(measured / expected, weight)
