"""Work on a plain thread of the caller's process, which needs neither trio nor a worker.

It must release the GIL, or pass through Python code, every few milliseconds.
"""

import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from introdet._call.pending import Pending, Result
from introdet_engine.algorithms.monitor import Monitor

_this_thread = threading.local()


class _Cancelled(BaseException):
    pass


class SideTask(Pending[Result], Monitor):
    """Runs `function(monitor)` on a side thread. The task itself is the monitor."""

    def __init__(self, function: Callable[[Monitor], Result], wake: Callable[[], None]) -> None:
        super().__init__(wake)
        self._function = function

    def step(self, fraction: float | None = None, phase: str | None = None) -> None:
        if self.cancelled:
            raise _Cancelled
        self.fraction = self.fraction if fraction is None else fraction

    def run(self, before_end: Callable[[], None]) -> None:
        try:
            try:
                self.step()
                value = self.context.run(self._function, self)
            finally:
                del self._function
                before_end()
        except BaseException as error:
            self.fail(error)
        else:
            self.succeed(value)


class SideThreads:
    """At most `most` tasks run at a time, and the others wait in order. No idle thread is kept."""

    def __init__(self, most: int) -> None:
        self._most = self._free = most
        self._lock = threading.Lock()
        self._waiting: deque[SideTask[Any]] = deque()
        self._forecasts: dict[SideTask[Any], float] = {}  # of those that wait or run

    @property
    def wait_seconds(self) -> float:
        """About how long a new task would wait, at most."""
        with self._lock:
            return 0.0 if self._free else sum(self._forecasts.values()) / self._most

    def submit(self, task: SideTask[Any], seconds: float = 0.0) -> None:
        with self._lock:
            self._forecasts[task] = seconds
            if not self._free:
                self._waiting.append(task)
                return
            self._free -= 1
        try:
            threading.Thread(target=self._run, args=(task,), name="introdet", daemon=True).start()
        except RuntimeError:  # Python 3.12 starts no thread in an exit handler
            self._run(task)

    def _run(self, first: SideTask[Any]) -> None:
        tasks = deque([first])

        def make_room() -> None:
            with self._lock:
                del self._forecasts[tasks.popleft()]
                if self._waiting:
                    tasks.append(self._waiting.popleft())
                else:
                    self._free += 1

        free_flint_at_thread_exit()
        while tasks:
            tasks[0].run(make_room)


def free_flint_at_thread_exit() -> None:
    """Free, when this thread ends, the cache of some 200 KiB that FLINT keeps for it."""
    if not hasattr(_this_thread, "flint_cache"):
        is_main = threading.get_ident() == threading.main_thread().ident
        _this_thread.flint_cache = None if is_main else _FlintCache()


class _FlintCache:
    """Frees FLINT's cache when it is dropped. A thread drops its own locals as it ends."""

    def __del__(self, modules: dict[str, Any] = sys.modules) -> None:
        if context := getattr(modules.get("flint"), "ctx", None):
            context.cleanup()
