"""Where work runs: here, on a side thread, or by the actors. Every limit on latency stands here.

The actors need a second to start, and some trips to their workers for each job, so compiled work
that is shorter stays in the caller's process. Only one of the two takes new work at a time, which
keeps both within one budget of cores and memory. The exception is brief work, which gets one thread
beside busy actors, in place of the caller's own.
"""

from enum import Enum
from typing import NamedTuple, Protocol

from introdet_engine.rates import WORKER_START

INSTANT_SECONDS = 5e-4  # no trouble to a loop, however many calls it makes
BRIEF_SECONDS = 0.005  # no trouble to a loop now and then, nor to a deadline
BLOCKING_SECONDS = 0.012  # neither a deadline nor Ctrl-C suffers by such a wait
PROGRESS_SECONDS = 0.1  # no wait is longer, as not every system lets Ctrl-C into an endless one
TURN_SECONDS = 0.004  # that a batch reads matrices for, before a loop's other tasks run
PIECE_SECONDS = 0.012  # of a batch's piece beside other calls: long beside starting a thread
_LONGEST_IN_PIECE_SECONDS = 0.5  # a longer matrix gets a job, which can be watched
_QUEUED_SECONDS = 0.04  # the longest wait for a side thread, some three pieces
_JOB_TRIPS = 30  # the tasks and trips of a job take at least as long as so many trips
# So much longer work is done on side threads before the actors start. It puts a script about as
# far ahead of any peer as their start will set it back.
_BEFORE_START_SECONDS = 0.15 * WORKER_START


class Place(Enum):
    HERE = "the caller's thread"
    SIDE_THREAD = "a side thread"
    ACTORS = "the engine's thread and its workers"


class Work(NamedTuple):
    """What something costs in the caller's process."""

    seconds: float
    memory: int = 0
    frees_gil: bool = True
    job_seconds: float = 0  # what the actors would need for it, beyond their usual overhead
    is_piece: bool = False  # of a batch: the actors would take just as long, after the trip


class Host(Protocol):
    """An engine, as far as it decides the place of work."""

    @property
    def cores(self) -> int: ...

    @property
    def memory_limit(self) -> int: ...

    @property
    def trip_seconds(self) -> float:
        """The overhead of one task on its workers."""

    @property
    def can_start(self) -> bool:
        """Whether workers can start at all."""

    @property
    def has_started(self) -> bool: ...

    @property
    def is_idle(self) -> bool:
        """Whether the actors are local, and have no job."""

    @property
    def spent_seconds(self) -> float:
        """The `excess` of all the work that has gone to side threads."""

    @property
    def queued_seconds(self) -> float:
        """About how long a new task would wait for a side thread."""


def place(work: Work, host: Host, on_loop: bool) -> Place:
    """The nearest place that suits the work."""
    if not work.frees_gil:
        return Place.HERE if work.seconds <= BRIEF_SECONDS else Place.ACTORS
    if work.seconds <= here_seconds(on_loop):
        return Place.HERE
    if work.is_piece and work.seconds < work.job_seconds:
        return Place.SIDE_THREAD  # it would take longer to send
    has_core = host.is_idle or (work.seconds <= BRIEF_SECONDS and not work.is_piece)
    has_room = work.memory * host.cores <= host.memory_limit
    if not (has_core and has_room and host.queued_seconds <= _QUEUED_SECONDS):
        return Place.ACTORS
    return Place.SIDE_THREAD if work.is_piece or _beats_a_job(work, host) else Place.ACTORS


def here_seconds(on_loop: bool) -> float:
    """The longest work for the caller's own thread. Off a loop, a side thread spares nobody."""
    return INSTANT_SECONDS if on_loop else BLOCKING_SECONDS


def joins_a_piece(work: Work, host: Host) -> bool:
    """Whether a matrix of a batch goes with others, every core taking its own, or gets a job."""
    if work.seconds <= INSTANT_SECONDS:
        return True
    fits = work.memory <= host.memory_limit // 2 and work.seconds <= _LONGEST_IN_PIECE_SECONDS
    shared = work._replace(seconds=work.seconds / host.cores)
    return work.frees_gil and fits and _beats_a_job(shared, host)


def excess(work: Work, host: Host) -> float:
    """The time that work takes beyond what warm actors would."""
    return max(0.0, work.seconds - work.job_seconds - _JOB_TRIPS * host.trip_seconds)


def patience(host: Host) -> float:
    """How far work in the caller's process may overrun, before the actors had better take it."""
    if not host.can_start:
        return float("inf")
    return 2 * _JOB_TRIPS * host.trip_seconds if host.has_started else WORKER_START


def _beats_a_job(work: Work, host: Host) -> bool:
    if not excess(work, host) or not host.can_start:
        return True
    # On two cores the actors would catch up with work of twice their start.
    is_early = not host.has_started and host.spent_seconds < _BEFORE_START_SECONDS
    return is_early and work.seconds <= 2 * WORKER_START
