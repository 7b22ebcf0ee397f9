"""What it costs to send a task to a worker. A caller needs this before any pool is loaded."""

from typing import NamedTuple

from introdet_engine.rates import NETWORK_BYTE, TASK_TRIP


class Trip(NamedTuple):
    seconds: float  # by which a task's round trip outlasts its work
    dispatch_seconds: float  # the part of that spent in the one place that all tasks pass through
    byte_seconds: float  # for each byte that it carries


LOCAL_TRIP = Trip(TASK_TRIP, TASK_TRIP / 2, 0.0)
CLUSTER_TRIP = Trip(37.5 * TASK_TRIP, 12.5 * TASK_TRIP, NETWORK_BYTE)  # on one machine
