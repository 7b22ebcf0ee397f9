"""The thread on which an engine's actors run, whatever loop its callers use, or none.

It imports trio and the engine itself, so that no caller waits for that.
"""

import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from introdet._aside import free_flint_at_thread_exit, import_aside
from introdet._pending import Pending, Result
from introdet_engine.errors import IntrodetError, WorkerFailure
from introdet_engine.kernels.rounding import round_to_nearest
from introdet_engine.workers import limits

if TYPE_CHECKING:
    import trio

    from introdet_engine.workers.interface import Pool

OpenPool: TypeAlias = Callable[["trio.Nursery"], "Pool"]


class Job(Pending[Result]):
    """`await work(pool, job)`, on the engine's thread."""

    def __init__(
        self, work: Callable[["Pool", "Job[Result]"], Awaitable[Result]], wake: Callable[[], None]
    ) -> None:
        super().__init__(wake)
        self._work = work
        self._interrupt: Callable[[], None] = lambda: None

    def cancel(self) -> None:
        super().cancel()
        self._interrupt()

    async def run(self, pool: "Pool", soon: Callable[[Callable[[], None]], None]) -> None:
        import trio

        with trio.CancelScope() as scope:
            self._interrupt = partial(soon, scope.cancel)
            try:
                if not self.cancelled:
                    self.succeed(await self._work(pool, self))
            except Exception as error:
                self.fail(error)
        if self.cancelled:
            self.fail(WorkerFailure("the call was cancelled"))


class EngineThread:
    """It spawns the workers and lives as long as they do, which their death signal relies on.

    However it ends, every job that was submitted ends too.
    """

    def __init__(self, open_pool: OpenPool) -> None:
        self._lock = threading.RLock()
        self._jobs: set[Job[Any]] = set()
        self._backlog: list[Callable[[], None]] | None = []  # until the loop runs
        self._on_end: list[Callable[[], None]] = []
        self._farewell: Callable[[], BaseException] | None = None  # set once it takes no more jobs
        self.ended = False
        try:
            threading.Thread(
                target=self._run, args=(open_pool,), name="introdet", daemon=True
            ).start()
        except RuntimeError as error:
            raise limits.failure(f"cannot start the engine's thread: {error}") from error

    @property
    def is_idle(self) -> bool:
        with self._lock:
            return all(job.ended for job in self._jobs)

    def submit(self, job: Job[Any]) -> None:
        with self._lock:
            if self._farewell is not None:
                job.fail(self._farewell())
                return
            self._jobs.add(job)
            self._soon(partial(self._start, job))

    def close(self, on_end: Callable[[], None], farewell: Callable[[], BaseException]) -> None:
        """End the workers, and every job with `farewell()`; then call `on_end`."""
        with self._lock:
            if self.ended:
                on_end()
                return
            self._on_end.append(on_end)
            self._farewell = farewell
            self._soon(lambda: self._nursery.cancel_scope.cancel())

    def _soon(self, action: Callable[[], None]) -> None:
        with self._lock, suppress(RuntimeError):  # the loop has ended
            if self._backlog is None:
                self._token.run_sync_soon(action)
            else:
                self._backlog.append(action)

    def _start(self, job: Job[Any]) -> None:
        if not self._nursery.cancel_scope.cancel_called:  # else `_run` will end the job
            job.context.run(self._nursery.start_soon, self._attend, job)

    async def _attend(self, job: Job[Any]) -> None:
        await job.run(self._pool, self._soon)
        with self._lock:
            self._jobs.remove(job)

    def _run(self, open_pool: OpenPool) -> None:
        free_flint_at_thread_exit()
        round_to_nearest()
        crash: Exception | None = None
        try:
            import_aside("trio")
            import trio

            trio.run(self._serve, open_pool)
        except Exception as error:
            crash = error
        finally:
            with self._lock:
                self.ended = True
                self._farewell = farewell = self._farewell or partial(_failure, crash)
            for job in self._jobs:
                job.fail(farewell())
            for notify in self._on_end:
                notify()

    async def _serve(self, open_pool: OpenPool) -> None:
        import trio

        async with trio.open_nursery() as self._nursery:
            self._pool = open_pool(self._nursery)
            import_aside("introdet._jobs")  # while the workers start
            with self._lock:
                self._token = trio.lowlevel.current_trio_token()
                backlog, self._backlog = self._backlog or [], None
                for action in backlog:
                    self._soon(action)
            await trio.sleep_forever()


def _failure(crash: Exception | None) -> IntrodetError:
    failure = limits.failure(f"the engine failed, and starts anew with the next call: {crash!r}")
    failure.__cause__ = crash
    return failure
