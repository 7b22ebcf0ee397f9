"""How long the tasks of a cluster have taken, and how long the engine waits for a cluster."""

from collections import deque

from introdet_engine.workers.trips import CLUSTER_TRIP

_FAR_TRIP_SECONDS = 0.5  # a longer one has waited for the host's own tasks, not for the network
_TRIPS_KEPT = 16
_UNKNOWN_TASK_SECONDS = 0.5  # as Dask assumes

NEWS_SECONDS = 0.2  # between two questions to a task, each of which costs as much as a task
RETRY_SECONDS = 0.3  # time for `Membership` to notice what went wrong
COUNT_SECONDS = 0.25  # between two counts of the workers
PROBE_SECONDS = 1  # a task that holds the GIL keeps its worker from answering
HALTED_SECONDS = 0.05  # that the scheduler waits for a halted worker; the transfer has no limit


class Durations:
    def __init__(self) -> None:
        self._trips = deque([CLUSTER_TRIP.seconds], _TRIPS_KEPT)
        self._averages: dict[str, float] = {}

    @property
    def round_trip(self) -> float:
        """The shortest of late, since some include an import or the journey of a matrix."""
        return max(CLUSTER_TRIP.dispatch_seconds, min(*self._trips, _FAR_TRIP_SECONDS))

    def of(self, kind: str) -> float:
        return self._averages.get(kind, _UNKNOWN_TASK_SECONDS)

    def add(self, kind: str, computed: float, in_all: float) -> None:
        """The running average is Dask's, so that both reckon a backlog alike."""
        self._trips.append(in_all - computed)
        self._averages[kind] = (self._averages.get(kind, computed) + computed) / 2
