"""An engine's threads: the side threads, and the one on which its actors run."""

import os
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from introdet._call import place
from introdet._call.engine_thread import EngineThread, Errand, OpenPool
from introdet._call.loading import check_not_torn, load
from introdet._call.side_threads import SideTask, SideThreads
from introdet_engine.caching import cached
from introdet_engine.errors import WorkerFailure
from introdet_engine.workers import limits
from introdet_engine.workers.trips import CLUSTER_TRIP, LOCAL_TRIP

if TYPE_CHECKING:
    import trio

    from introdet_engine.workers.interface import Pool

_CLOSING_SECONDS = 2  # workers that outlast this die with the process
_INTAKE_THREADS = 3  # each more would lengthen the host's waits for the GIL


class Executor:
    """Starts an engine's threads when work needs them, and ends them. It is a `place.Host`."""

    def __init__(self, cores: int | None, memory_limit: int | None, cluster: Any) -> None:
        self._cores, self._memory_limit, self.is_local = cores, memory_limit, cluster is None
        self._open_pool: OpenPool = self._open_local_pool
        if cluster is not None:
            from introdet_engine.workers.dask.pool import pool_opener

            self._open_pool = pool_opener(cluster, cores, memory_limit)
        self._process, self._lock = os.getpid(), threading.RLock()
        self._closed = self._exiting = False
        self._thread: EngineThread | None = None
        self._spare_thread = SideThreads(1)  # for brief work, while the actors have the cores
        self.intake_threads = SideThreads(_INTAKE_THREADS)
        self.trip = LOCAL_TRIP if self.is_local else CLUSTER_TRIP
        self.trip_seconds, self.spent_seconds = self.trip.seconds, 0.0
        self.outlives_calls = True  # if not, no next call will come for a paused job

    @cached
    def cores(self) -> int:
        return self._cores or limits.default_workers()

    @cached
    def memory_limit(self) -> int:
        return self._memory_limit or limits.default_memory_limit()

    @property
    def can_start(self) -> bool:
        return limits.obstacle_to_workers() is None

    @property
    def has_started(self) -> bool:
        return self._thread is not None

    @property
    def is_idle(self) -> bool:
        return self.is_local and (self._thread is None or self._thread.is_idle)

    @property
    def queued_seconds(self) -> float:
        return self._threads().wait_seconds

    def holds_job(self, checkpoint: object) -> bool:
        """Whether the actors have a job, running or paused, that is kept in this checkpoint."""
        return self._thread is not None and self._thread.holds_job(checkpoint)

    def check_open(self) -> None:
        """Raise if no call can be made."""
        if self._closed:
            raise SystemExit if self._exiting else RuntimeError("this engine is closed")
        if self._process != os.getpid():
            raise RuntimeError("an engine cannot cross a fork; open another in this process")
        check_not_torn()

    def start_on_side_thread(self, task: SideTask[Any], work: place.Work) -> None:
        with self._lock:
            if self._closed:
                raise self._farewell()
            self.spend(work)
            self._threads().submit(task, work.seconds)

    def spend(self, work: place.Work) -> None:
        """Note work that stays in this process, though warm actors might have been quicker."""
        if not work.is_piece:
            self.spent_seconds += place.excess(work, self)

    def submit(self, errand: Errand[Any]) -> None:
        self.start().submit(errand)

    def start(self) -> EngineThread:
        """Return the engine's thread, starting one if none runs."""
        with self._lock:
            if self._closed:
                raise self._farewell()
            if self._thread is None or self._thread.ended:
                self._thread = EngineThread(self._open_pool)
            return self._thread

    def close(self, on_end: Callable[[], None], exiting: bool = False) -> None:
        """End every call and worker. When `exiting`, SystemExit ends daemon threads in silence."""
        if self._process != os.getpid():
            on_end()
            return
        with self._lock:
            self._closed, self._exiting = True, exiting
        if self._thread is None:
            on_end()
        else:
            self._thread.close(on_end, self._farewell)

    def close_and_wait(self, exiting: bool = False) -> None:
        ended = threading.Event()
        self.close(ended.set, exiting)
        ended.wait(_CLOSING_SECONDS)

    def _farewell(self) -> BaseException:
        """The error for a call that the closing of the engine cuts short."""
        return (
            SystemExit()
            if self._exiting
            else WorkerFailure("the engine was closed during the call")
        )

    def _threads(self) -> SideThreads:
        return self._side_threads if self.is_idle else self._spare_thread

    @cached
    def _side_threads(self) -> SideThreads:
        return SideThreads(self.cores)

    def _open_local_pool(self, nursery: "trio.Nursery") -> "Pool":
        load("introdet_engine.workers.local.pool")
        from introdet_engine.workers.local.pool import LocalPool

        return LocalPool(nursery, self.cores, self.memory_limit)
