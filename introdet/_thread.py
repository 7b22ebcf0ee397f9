"""The thread on which an engine's actors run, whatever loop its callers use, or none."""

import contextvars
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

import trio

from introdet_engine.errors import WorkerFailure
from introdet_engine.reports import Progress, Report
from introdet_engine.workers.interface import Pool

Job = Callable[[Pool, Callable[[Progress], None]], Awaitable[Report]]


class Call:
    """A job as both threads see it. The engine's thread writes a field, then wakes the caller."""

    def __init__(self, job: Job, wake: Callable[[], None]) -> None:
        self._job, self._wake = job, wake
        self._outcome: Report | BaseException | None = None
        self.context = contextvars.copy_context()  # so that log events carry the caller's fields
        self.scope = trio.CancelScope()
        self.submitted = self.ended = False
        self.progress: Progress | None = None  # only the latest, so a slow caller piles up none

    async def run(self, pool: Pool) -> None:
        try:
            with self.scope:
                self._outcome = await self._job(pool, self._show)
        except Exception as error:
            self._outcome = error
        self.end()

    def end(self, error: BaseException | None = None) -> None:
        self._outcome, self.ended = self._outcome or error, True
        self._wake()

    def result(self) -> Report:
        """Once only: an error kept here would, by its traceback, tie the matrix into a cycle."""
        outcome, self._outcome = self._outcome, None
        assert outcome is not None
        if isinstance(outcome, Report):
            return outcome
        while isinstance(outcome, BaseExceptionGroup):
            outcome = outcome.exceptions[0]
        try:
            raise outcome
        finally:
            del outcome

    def _show(self, progress: Progress) -> None:
        self.progress = progress
        self._wake()


class EngineThread:
    """It spawns the workers and lives as long as they do, which their death signal relies on.

    However it ends, every call that was submitted ends too.
    """

    def __init__(self, open_pool: Callable[[trio.Nursery], Pool]) -> None:
        self._started = threading.Event()
        self._lock = threading.Lock()
        self._calls: set[Call] = set()
        self._on_end: list[Callable[[], None]] = []
        self._farewell: Callable[[], BaseException] | None = None  # set once it takes no more calls
        self.ended = False
        threading.Thread(target=self._run, args=(open_pool,), name="introdet", daemon=True).start()
        self._started.wait()

    def submit(self, call: Call) -> None:
        with self._lock:
            if self._farewell is not None:
                call.end(self._farewell())
                return
            self._calls.add(call)
            self._soon(partial(self._start, call))
            call.submitted = True

    def cancel(self, call: Call) -> None:
        if not call.ended:
            self._soon(call.scope.cancel)

    def close(self, on_end: Callable[[], None], farewell: Callable[[], BaseException]) -> None:
        """End the workers, and every call with `farewell()`; then call `on_end`."""
        with self._lock:
            if self.ended:
                on_end()
                return
            self._on_end.append(on_end)
            self._farewell = farewell
            self._soon(self._nursery.cancel_scope.cancel)

    def _soon(self, action: Callable[[], None]) -> None:
        with suppress(trio.RunFinishedError):
            self._token.run_sync_soon(action)

    def _start(self, call: Call) -> None:
        if not self._nursery.cancel_scope.cancel_called:  # else `_run` will end the call
            call.context.run(self._nursery.start_soon, self._attend, call)

    async def _attend(self, call: Call) -> None:
        await call.run(self._pool)
        with self._lock:
            self._calls.remove(call)

    def _run(self, open_pool: Callable[[trio.Nursery], Pool]) -> None:
        crash: Exception | None = None
        try:
            trio.run(self._serve, open_pool)
        except Exception as error:
            crash = error
        finally:
            with self._lock:
                self.ended = True
                self._farewell = farewell = self._farewell or partial(_failure, crash)
            self._started.set()
            for call in self._calls:
                call.end(farewell())
            for notify in self._on_end:
                notify()

    async def _serve(self, open_pool: Callable[[trio.Nursery], Pool]) -> None:
        async with trio.open_nursery() as self._nursery:
            self._token = trio.lowlevel.current_trio_token()
            self._started.set()
            self._pool = open_pool(self._nursery)
            await trio.sleep_forever()


def _failure(crash: Exception | None) -> WorkerFailure:
    failure = WorkerFailure(f"the engine failed, and starts anew with the next call: {crash!r}")
    failure.__cause__ = crash
    return failure
