"""Where an engine's work runs: under the actors, or on side threads while those have no job.

The actors need a second to start, and some milliseconds for each job, so compiled work that is
shorter stays in the caller's process. Only one of the two takes new work at a time, which keeps
both within one budget of cores and memory. The exception is brief work, which gets one thread
beside busy actors, in place of the caller's own.
"""

import math
import os
import threading
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from introdet._aside import SideTask, SideThreads, import_aside
from introdet._engine_thread import EngineThread, Job, OpenPool
from introdet_engine.errors import WorkerFailure
from introdet_engine.workers import limits

if TYPE_CHECKING:
    import trio

    from introdet_engine.workers.interface import Pool

_CLOSING_SECONDS = 2  # workers that outlast this die with the process
_INTAKE_THREADS = 3  # each more would lengthen the host's waits for the GIL
_SHORTER_THAN_A_JOB_SECONDS = 0.012  # the actors' tasks and trips take about this long at least
# So much longer work is done aside before the actors start. It puts a script about as far ahead
# of any peer as their start will set it back.
_BEFORE_START_SECONDS = 0.15
_START_SECONDS = 1.0  # of the actors and their workers
_QUEUED_SECONDS = 0.04  # for each core: the longest wait for a side thread, some three pieces
_BRIEF_SECONDS = 0.005  # each task of a job would wait ten times as long for a busy worker


class Executor:
    def __init__(self, cores: int | None, memory_limit: int | None, cluster: Any) -> None:
        self._cores, self._memory_limit, self.is_local = cores, memory_limit, cluster is None
        self._open_pool: OpenPool = self._open_local_pool
        if cluster is not None:
            from introdet_engine.workers.dask.pool import pool_opener

            self._open_pool = pool_opener(cluster, cores, memory_limit)
        self._process, self._lock = os.getpid(), threading.RLock()
        self._closed = self._exiting = False
        self._thread: EngineThread | None = None
        self._seconds_aside = 0.0
        self._brief_thread = SideThreads(1)
        self.intake_threads = SideThreads(_INTAKE_THREADS)

    @cached_property
    def cores(self) -> int:
        return self._cores or limits.default_workers()

    @cached_property
    def memory_limit(self) -> int:
        return self._memory_limit or limits.default_memory_limit()

    def check_open(self) -> None:
        """Before a call."""
        if self._closed:
            raise SystemExit if self._exiting else RuntimeError("this engine is closed")
        if self._process != os.getpid():
            raise RuntimeError("an engine cannot cross a fork; open another in this process")

    @property
    def handover_seconds(self) -> float:
        """About what it would cost to leave a matrix to the actors instead."""
        if limits.obstacle_to_workers() is not None:
            return math.inf
        return _START_SECONDS if self._thread is None else 2 * _SHORTER_THAN_A_JOB_SECONDS

    def prefers_aside(self, seconds: float) -> bool:
        """Whether one matrix that takes so long there should go to a side thread."""
        if seconds <= _SHORTER_THAN_A_JOB_SECONDS:
            return True
        if (
            self._thread is not None
            or self._seconds_aside >= _BEFORE_START_SECONDS
            or seconds > 2 * _START_SECONDS  # on two cores the actors would catch up
        ):
            return limits.obstacle_to_workers() is not None
        self._seconds_aside += seconds
        return True

    def start_aside(self, task: SideTask[Any], seconds: float, memory: int) -> bool:
        """False if no core will soon be free for it."""
        with self._lock:
            if self._closed:
                raise self._farewell()
            idle = self.is_local and (self._thread is None or self._thread.is_idle)
            if memory * self.cores > self.memory_limit or not (idle or seconds <= _BRIEF_SECONDS):
                return False
            threads = self._side_threads if idle else self._brief_thread
            if threads.wait_seconds > _QUEUED_SECONDS:
                return False
            threads.submit(task, seconds)
        return True

    def submit(self, job: Job[Any]) -> None:
        self.start().submit(job)

    def start(self) -> EngineThread:
        with self._lock:
            if self._closed:
                raise self._farewell()
            if self._thread is None or self._thread.ended:
                self._thread = EngineThread(self._open_pool)
            return self._thread

    def close(self, on_end: Callable[[], None], exiting: bool = False) -> None:
        """When the process is exiting, SystemExit ends the daemon threads that call, in silence."""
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
        return (
            SystemExit()
            if self._exiting
            else WorkerFailure("the engine was closed during the call")
        )

    @cached_property
    def _side_threads(self) -> SideThreads:
        return SideThreads(self.cores)

    def _open_local_pool(self, nursery: "trio.Nursery") -> "Pool":
        import_aside("introdet_engine.workers.local.pool")
        from introdet_engine.workers.local.pool import LocalPool

        return LocalPool(nursery, self.cores, self.memory_limit)
