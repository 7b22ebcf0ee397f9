"""The thread on which an engine's actors run, whatever loop its callers use, or none."""

import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress

import trio

from introdet_engine.errors import WorkerFailure
from introdet_engine.reports import Progress, Report
from introdet_engine.workers.interface import Pool

Job = Callable[[Pool, Callable[[Progress], None]], Awaitable[Report]]


class Call:
    """A job as both threads see it. The engine's thread writes a field, then wakes the caller."""

    def __init__(self, job: Job, wake: Callable[[], None]) -> None:
        self._job, self._wake = job, wake
        self.scope, self.submitted = trio.CancelScope(), False
        self.progress: Progress | None = None  # only the latest, so a slow caller piles up none
        self.outcome: Report | BaseException | None = None

    async def run(self, pool: Pool) -> None:
        outcome: Report | BaseException = WorkerFailure("the engine was closed during the call")
        try:
            with self.scope:
                outcome = await self._job(pool, self._show)
        except Exception as error:
            outcome = error
            while isinstance(outcome, BaseExceptionGroup):
                outcome = outcome.exceptions[0]
        finally:
            self.outcome = outcome
            self._wake()

    def _show(self, progress: Progress) -> None:
        self.progress = progress
        self._wake()


class EngineThread:
    """It spawns the workers and lives as long as they do, which their death signal relies on."""

    def __init__(self, open_pool: Callable[[trio.Nursery], Pool]) -> None:
        self._started = threading.Event()
        self._lock, self._closing = threading.Lock(), False
        self._on_end: list[Callable[[], None]] = []
        self.ended = False
        self._thread = threading.Thread(
            target=self._run, args=(open_pool,), name="introdet", daemon=True
        )
        self._thread.start()
        self._started.wait()

    def submit(self, call: Call) -> None:
        with self._lock:
            if self._closing:
                raise RuntimeError("this engine is closed")
            self._token.run_sync_soon(lambda: self._nursery.start_soon(call.run, self._pool))
            call.submitted = True

    def cancel(self, call: Call) -> None:
        with suppress(trio.RunFinishedError):
            self._token.run_sync_soon(call.scope.cancel)

    def close(self, on_end: Callable[[], None]) -> None:
        """Cancel every call and end the workers; `on_end` is called once `ended` is set."""
        with self._lock:
            if self.ended:
                on_end()
                return
            self._on_end.append(on_end)
            if not self._closing:
                self._closing = True
                self._token.run_sync_soon(self._nursery.cancel_scope.cancel)

    def _run(self, open_pool: Callable[[trio.Nursery], Pool]) -> None:
        try:
            trio.run(self._serve, open_pool)
        finally:
            with self._lock:
                self._closing = self.ended = True
            self._started.set()
            for notify in self._on_end:
                notify()

    async def _serve(self, open_pool: Callable[[trio.Nursery], Pool]) -> None:
        async with trio.open_nursery() as self._nursery:
            self._token = trio.lowlevel.current_trio_token()
            self._started.set()
            self._pool = open_pool(self._nursery)
            await trio.sleep_forever()
