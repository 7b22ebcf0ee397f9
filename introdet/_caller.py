"""The caller's side of a call: its deadline, its progress, and the work that it waits for.

A call is written once, as a generator that yields the seconds for which it can wait to be woken.
`run_blocking` and `run_on_loop` drive it, and cancel its work if it ends in any other way.
"""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias, TypeVar

from introdet._aside import SideTask, free_flint_at_thread_exit, import_aside, is_imported
from introdet._executor import Executor
from introdet._hosts import current_waiter
from introdet._options import Options
from introdet._pending import Pending, Result
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import DetTimeout
from introdet_engine.reports import Progress

Steps: TypeAlias = Generator[float, None, Result]
_Work = TypeVar("_Work", bound=Pending[Any])

PROGRESS_SECONDS = 0.1  # no wait is longer, as not every system lets Ctrl-C into an endless one


class Caller:
    def __init__(
        self, executor: Executor, options: Options, wake: Callable[[], None], on_loop: bool
    ) -> None:
        executor.check_open()
        free_flint_at_thread_exit()
        self.executor, self.options, self.wake, self.on_loop = executor, options, wake, on_loop
        self.began = time.perf_counter()
        self._pending: set[Pending[Any]] = set()

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def seconds_to_wait(self) -> float:
        """0 once the deadline has passed."""
        return max(0.0, min(PROGRESS_SECONDS, self.options.seconds - self.elapsed()))

    def may_import(self, module: str) -> bool:
        """A loop must not wait for NumPy or FLINT to load, here or on another thread."""
        return not self.on_loop or is_imported(module)

    def load(self, module: str) -> Steps[None]:
        if not self.may_import(module):
            yield from self.prepare(lambda _: import_aside(module))

    def own(self, work: _Work) -> _Work:
        """It is cancelled if the call ends before `result_of` has taken its result."""
        self._pending.add(work)
        return work

    def result_of(self, work: Pending[Result]) -> Result:
        self._pending.discard(work)
        return work.result()

    def prepare(self, function: Callable[[Monitor], Result]) -> Steps[Result]:
        """Work on the input, which would stall a loop or overrun a deadline on this thread."""
        if not self.on_loop and self.options.timeout is None:
            return function(Monitor())
        task = self.own(SideTask(function, self.wake))
        self.executor.intake_threads.submit(task)
        return (yield from self.wait_for(task, "input"))

    def wait_for(
        self, work: Pending[Result], phase: str, fraction: Callable[[], float] | None = None
    ) -> Steps[Result]:
        """Work with a `fraction` has its progress made here; other work may send its own."""
        shown = -PROGRESS_SECONDS
        while True:
            ended, progress, work.progress = work.ended, work.progress, None
            own = Progress(phase, fraction() if fraction else 0.0, self.elapsed(), 0, 0, 0)
            if fraction and own.elapsed >= shown + PROGRESS_SECONDS:
                progress, shown = own, own.elapsed
            if progress is not None and self.options.on_progress is not None:
                self.options.on_progress(progress)
            if ended:
                return self.result_of(work)
            if work.keeps_time:
                yield PROGRESS_SECONDS
            elif own.elapsed < self.options.seconds:
                yield self.seconds_to_wait()
            else:
                raise timed_out(self.options, own)

    def abandon(self) -> Callable[[], bool]:
        """Cancel all work. The result tells when a checkpoint, if there is one, has been saved."""
        pending, self._pending = self._pending, set()
        for work in pending:
            work.cancel()
        return lambda: all(work.ended or not work.must_end for work in pending)


def timed_out(options: Options, progress: Progress, kept_in: str | None = None) -> DetTimeout:
    message = f"no answer after {options.seconds:g} s (in the {progress.phase} phase); "
    if options.checkpoint is None:
        message += "pass checkpoint= to keep the work for another call"
    elif kept_in is not None:
        message += f"the progress is kept in {kept_in}"
    else:
        message += "the timeout was too short to add anything to the checkpoint"
    return DetTimeout(message, progress)


def run_blocking(
    executor: Executor, options: Options, call: Callable[..., Steps[Result]], *inputs: object
) -> Result:
    woken = threading.Lock()  # free once woken; an Event takes longer to make than a small call
    woken.acquire()
    caller = Caller(executor, options, partial(_release, woken), on_loop=False)
    steps = call(caller, *inputs)
    try:
        while True:
            woken.acquire(timeout=next(steps))
    except StopIteration as stop:
        return stop.value  # type: ignore[no-any-return]
    except BaseException:
        saved = caller.abandon()
        while not saved():
            woken.acquire(timeout=PROGRESS_SECONDS)
        raise


async def run_on_loop(
    executor: Executor, options: Options, call: Callable[..., Steps[Result]], *inputs: object
) -> Result:
    """Even a call that needs no wait lets the other tasks run, and can be cancelled."""
    waiter = current_waiter()
    caller = Caller(executor, options, waiter.wake, on_loop=True)
    steps = call(caller, *inputs)
    try:
        while True:
            await waiter.wait(next(steps))
    except StopIteration as stop:
        result: Result = stop.value
    except BaseException as error:
        saved = caller.abandon()
        if not isinstance(error, GeneratorExit):
            await waiter.outlast(saved)
        raise
    await waiter.wait(0)
    return result


def _release(lock: "threading.Lock") -> None:
    with suppress(RuntimeError):  # it is woken already
        lock.release()
