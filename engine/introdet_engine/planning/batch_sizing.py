"""How long to make the tasks of work that can be cut anywhere, such as a run of primes.

Each task idles its core for a round trip, and holds up all other tasks while it is dispatched. With
d seconds to dispatch one, w seconds of work in k equal tasks end after w/k + k·d. That is least for
tasks of √(w·d) seconds, and more than √(w/d) cores would only make it longer.
"""

import math
from dataclasses import dataclass

from introdet_engine.rates import TASK_TRIP

# Tasks start short, so that a small determinant ends soon, and grow with the work done.
_SHORTEST_ROUND_TRIPS, _LONGEST_ROUND_TRIPS = 15, 40
_LONGEST_SECONDS = (
    625 * TASK_TRIP
)  # where round trips are cheap: a deadline loses the running tasks
_EQUAL_ROUND_TRIPS, _EQUAL_SHARE = 20, 0.6  # of those, for work whose end is known
_WORKED_SHARE = 1 / 3  # of what a core has done, and so the most that is done in vain
_DISPATCH_ROUNDS = 4  # a task outlasts so many dispatches to all cores, or they queue for the next
_OPENING_GROWTH = 3  # times √(w·d): so fast that few tasks end before the last core has its first


def paying_cores(work: float, dispatch: float) -> float:
    return math.sqrt(work / dispatch) if dispatch else math.inf


@dataclass(frozen=True)
class BatchSizing:
    """All in seconds of one core."""

    cores: int
    round_trip: float
    dispatch: float

    def usual(self, begun: float, worked: float) -> float:
        """After so much has been handed out, and so much done. The job may end at any point."""
        longest = max(_LONGEST_ROUND_TRIPS * self.round_trip, _LONGEST_SECONDS)
        return max(
            _SHORTEST_ROUND_TRIPS * self.round_trip,
            min(_WORKED_SHARE * worked / self.cores, longest),
            min(_OPENING_GROWTH * math.sqrt(begun * self.dispatch), self._uncrowded(self.cores)),
        )

    def last(self, rest: float) -> float:
        """So that as many cores as pay end together. `rest` includes that of the running tasks."""
        return max(rest / self.cores, math.sqrt(rest * self.dispatch))

    def equal_tasks(self, work: float) -> int:
        """How many to cut work into that must all be done: whole rounds of the cores that pay."""
        length = max(_EQUAL_ROUND_TRIPS * self.round_trip, _EQUAL_SHARE * _LONGEST_SECONDS)
        cores = max(1, round(min(self.cores, paying_cores(work, self.dispatch))))
        return cores * max(1, math.ceil(work / max(length, self._uncrowded(cores)) / cores))

    def _uncrowded(self, cores: int) -> float:
        return _DISPATCH_ROUNDS * cores * self.dispatch
