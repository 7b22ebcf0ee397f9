"""The thread on which an engine's actors run, whatever loop its callers use, or none.

It imports trio and the engine itself, so that no caller waits for that.
"""

import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from introdet._call.loading import load
from introdet._call.pending import Pending, Result
from introdet._call.side_threads import free_flint_at_thread_exit
from introdet_engine.errors import IntrodetError, WorkerFailure
from introdet_engine.kernels.rounding import round_to_nearest
from introdet_engine.workers import limits

if TYPE_CHECKING:
    import trio

    from introdet._call.jobs import Jobs
    from introdet_engine.workers.interface import Pool

OpenPool: TypeAlias = Callable[["trio.Nursery"], "Pool"]


class Errand(Pending[Result]):
    """What a call has the engine's thread do: `await work(jobs, errand)`."""

    def __init__(
        self,
        work: Callable[["Jobs", "Errand[Result]"], Awaitable[Result]],
        wake: Callable[[], None],
    ) -> None:
        super().__init__(wake)
        self._work = work
        self._interrupt: Callable[[], None] = lambda: None

    def cancel(self) -> None:
        super().cancel()
        self._interrupt()

    async def run(self, jobs: "Jobs", soon: Callable[[Callable[[], None]], None]) -> None:
        import trio

        try:  # outside the scope, as an error may come in one group with its cancellation
            with trio.CancelScope() as scope:
                self._interrupt = partial(soon, scope.cancel)
                if not self.cancelled:
                    self.succeed(await self._work(jobs, self))
        except Exception as error:
            self.fail(error)
        finally:
            del self._work  # its owner may hold this errand, and the two would form a cycle
        if self.cancelled:
            self.fail(WorkerFailure("the call was cancelled"))


class EngineThread:
    """Runs errands, and spawns the workers. However it ends, every errand ends too.

    It must outlive the workers: Linux kills each when the thread that spawned it ends.
    """

    def __init__(self, open_pool: OpenPool) -> None:
        self._lock = threading.RLock()
        self._errands: set[Errand[Any]] = set()
        self._backlog: list[Callable[[], None]] | None = []  # until the loop runs
        self._on_end: list[Callable[[], None]] = []
        # Once it takes no more errands, this makes the error for each.
        self._farewell: Callable[[], BaseException] | None = None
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
            return all(errand.ended for errand in self._errands)

    def holds_job(self, checkpoint: object) -> bool:
        kept = () if self._backlog is not None or self.ended else self._jobs.kept[:]
        return any(job.checkpoint_key == checkpoint for job in kept)

    def submit(self, errand: Errand[Any]) -> None:
        with self._lock:
            if self._farewell is not None:
                errand.fail(self._farewell())
                return
            self._errands.add(errand)
            self._soon(partial(self._start, errand))

    def close(self, on_end: Callable[[], None], farewell: Callable[[], BaseException]) -> None:
        """End the workers, and every errand with `farewell()`; then call `on_end`."""
        with self._lock:
            if self.ended:
                on_end()
                return
            self._on_end.append(on_end)
            self._farewell = farewell
            self._soon(lambda: self._nursery.cancel_scope.cancel())

    def _soon(self, action: Callable[[], None]) -> None:
        """Have the engine's loop run an action, from any thread."""
        with self._lock, suppress(RuntimeError):  # the loop has ended
            if self._backlog is None:
                self._token.run_sync_soon(action)
            else:
                self._backlog.append(action)

    def _start(self, errand: Errand[Any]) -> None:
        if not self._nursery.cancel_scope.cancel_called:  # else `_run` will end the errand
            errand.context.run(self._nursery.start_soon, self._attend, errand)

    async def _attend(self, errand: Errand[Any]) -> None:
        await errand.run(self._jobs, self._soon)
        with self._lock:
            self._errands.remove(errand)

    def _run(self, open_pool: OpenPool) -> None:
        free_flint_at_thread_exit()
        round_to_nearest()
        crash: Exception | None = None
        try:
            load("trio")
            import trio

            trio.run(self._serve, open_pool)
        except Exception as error:
            crash = error
        finally:
            with self._lock:
                self.ended = True
                self._farewell = farewell = self._farewell or partial(_failure, crash)
            for errand in self._errands:
                errand.fail(farewell())
            for notify in self._on_end:
                notify()

    async def _serve(self, open_pool: OpenPool) -> None:
        import trio

        async with trio.open_nursery() as self._nursery:
            pool = open_pool(self._nursery)
            from introdet._call.jobs import Jobs  # while the workers start

            self._jobs = Jobs(pool, self._nursery)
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
