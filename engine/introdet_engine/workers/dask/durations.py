"""How long the tasks of a cluster have taken."""

from collections import deque

DISPATCH_SECONDS = 0.005  # of processor time in the client and the scheduler, for each task
NEAR_TRIP_SECONDS = 0.015  # on one machine; assumed until trips have been measured

_FAR_TRIP_SECONDS = 0.5  # a longer one has waited for the host's own tasks, not for the network
_TRIPS_KEPT = 16
_UNKNOWN_TASK_SECONDS = 0.5  # as Dask assumes


class Durations:
    def __init__(self) -> None:
        self._trips = deque([NEAR_TRIP_SECONDS], _TRIPS_KEPT)
        self._averages: dict[str, float] = {}

    @property
    def round_trip(self) -> float:
        """The shortest of late, since some include an import or the journey of a matrix."""
        return max(DISPATCH_SECONDS, min(*self._trips, _FAR_TRIP_SECONDS))

    def of(self, kind: str) -> float:
        return self._averages.get(kind, _UNKNOWN_TASK_SECONDS)

    def add(self, kind: str, computed: float, in_all: float) -> None:
        """The running average is Dask's, so that both reckon a backlog alike."""
        self._trips.append(in_all - computed)
        self._averages[kind] = (self._averages.get(kind, computed) + computed) / 2
