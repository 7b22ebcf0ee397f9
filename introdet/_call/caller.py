"""The caller's side of a call: its deadline, its progress, and the work that it waits for.

A call is written once, as a generator that yields the seconds for which it can wait to be woken. A
driver runs it with or without a loop, and cancels its work if it ends in any other way.
"""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

from introdet._call.executor import Executor
from introdet._call.loading import is_loaded, load
from introdet._call.options import Options
from introdet._call.pending import Pending, Result
from introdet._call.place import PROGRESS_SECONDS
from introdet._call.side_threads import SideTask, free_flint_at_thread_exit
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import DetTimeout
from introdet_engine.reports import Progress

Steps: TypeAlias = Generator[float, None, Result]
_Work = TypeVar("_Work", bound=Pending[Any])


class Caller:
    """One call, on the thread that made it. `wake` ends its present wait, from any thread."""

    def __init__(
        self, executor: Executor, options: Options, wake: Callable[[], None], on_loop: bool
    ) -> None:
        executor.check_open()
        free_flint_at_thread_exit()
        self.executor, self.options, self.wake, self.on_loop = executor, options, wake, on_loop
        self.may_block = not on_loop and options.timeout is None  # for as long as it likes
        self.began = time.perf_counter()
        self._pending: set[Pending[Any]] = set()
        self._overall = 0.0

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def seconds_to_wait(self) -> float:
        """How long the next wait may last; 0 once the deadline has passed."""
        return max(0.0, min(PROGRESS_SECONDS, self.options.seconds - self.elapsed()))

    def may_import(self, module: str) -> bool:
        """Whether importing it here holds up no loop. NumPy and FLINT take long to load."""
        return not self.on_loop or is_loaded(module)

    def load(self, *modules: str) -> Steps[None]:
        """Make it safe to import these modules on this thread."""
        if not all(map(self.may_import, modules)):
            yield from self.wait_for(self.start_intake(lambda _: [*map(load, modules)]), "input")

    def own(self, work: _Work) -> _Work:
        """Cancel this work if the call ends before `result_of` has taken its result."""
        self._pending.add(work)
        return work

    def result_of(self, work: Pending[Result]) -> Result:
        self._pending.discard(work)
        return work.result()

    def start_intake(self, function: Callable[[Monitor], Result]) -> SideTask[Result]:
        """Start work on the input that would stall a loop, or overrun a deadline, here."""
        task = self.own(SideTask(function, self.wake))
        self.executor.intake_threads.submit(task)
        return task

    def wait_for(
        self, work: Pending[Result], phase: str, seconds: float | None = None
    ) -> Steps[Result]:
        """Wait for the result, showing progress, or raise DetTimeout.

        `seconds` is the forecast for work that reports only a fraction, and no `Progress`.
        """
        shown = -math.inf
        while True:
            ended, progress, work.progress = work.ended, work.progress, None
            if seconds is not None and self.elapsed() >= shown + PROGRESS_SECONDS:
                progress, shown = self._progress(work, phase, seconds), self.elapsed()
            if progress is not None:
                self.show(progress)
            if ended:
                return self.result_of(work)
            if work.keeps_time:
                yield PROGRESS_SECONDS
            elif left := self.seconds_to_wait():
                yield left
            else:
                raise timed_out(self.options, self._progress(work, phase, seconds))

    def show(self, progress: Progress) -> None:
        """Call `on_progress`. Where one route hands over to another, `overall` must not fall."""
        if self.options.on_progress is not None:
            self._overall = max(self._overall, progress.overall)
            self.options.on_progress(replace(progress, overall=self._overall))

    def abandon(self) -> Callable[[], bool]:
        """Cancel all work. Returns a test of whether the checkpoint, if any, has been saved."""
        pending, self._pending = self._pending, set()
        for work in pending:
            work.cancel()
        return lambda: all(work.ended or not work.must_end for work in pending)

    def _progress(self, work: Pending[Any], phase: str, seconds: float | None) -> Progress:
        done = 0.0 if seconds is None else work.fraction
        remaining = None if seconds is None else (1 - done) * seconds
        return Progress(phase, done, self.elapsed(), 0, 0, 0, done, remaining)


def timed_out(options: Options, progress: Progress, kept_in: str | None = None) -> DetTimeout:
    """The error for a call whose time is up. `kept_in` names its checkpoint, if it has advanced."""
    message = f"no answer after {options.seconds:g} s "
    message += f"(in the {progress.phase} phase, {outlook(progress)}); "
    if options.checkpoint is None:
        message += "pass checkpoint= to keep the work for another call"
    elif kept_in is not None:
        message += f"the progress is kept in {kept_in}"
    else:
        message += "the timeout was too short to add anything to the checkpoint"
    return DetTimeout(message, progress, advanced=kept_in is not None)


def outlook(progress: Progress) -> str:
    """Say how much is done, and how long is left."""
    left = "" if progress.remaining is None else f", about {progress.remaining:,.1f} s left"
    return f"{progress.overall:.0%} done{left}"
