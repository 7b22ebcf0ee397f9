"""The record of one job: its clock, its timeline, its counts, and how far it has come."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import trio

from introdet_engine.algorithms.monitor import Monitor, Position
from introdet_engine.errors import TooLarge
from introdet_engine.policy.clock import Underway
from introdet_engine.reports import Decision, Progress, TaskSpan
from introdet_engine.workers.interface import Listener, Result, Task, Workers

# The running task of the first of these speaks for the whole call.
_LEADING_ACTORS = ("fallback", "solver", "bonus", "supervisor")
_SURPRISE_SHARE = 0.05  # of the time so far: a job that seems to be ending may need another method


@dataclass
class Watch:
    """Follows one order: when its first task started, and the share of it that is done."""

    began: float | None = None
    share: float = 0
    _silent_seconds: float = 0

    def at(self, now: float) -> Underway:
        """Say how far the order has come, and note how long it went without a report."""
        if self.began is None:
            return Underway()
        if not self.share:
            self._silent_seconds = now - self.began
        return Underway(now - self.began, self.share, self._silent_seconds)


class Journal:
    """Records what a job does, and predicts how long it will still take.

    Its clock begins with the job's first call, and stands still while the job is paused.
    """

    def __init__(self, began: float) -> None:
        """`began` is the `time.perf_counter()` of the first call."""
        self._began = began
        self._paused_at: float | None = None
        self._resumed = trio.Event()
        self._running: dict[object, tuple[str, str, float]] = {}  # actor, phase, fraction
        self._outlooks: list[Callable[[], float | None]] = []  # from `expecting`
        self._sequels: list[tuple[float, float]] = []  # from `followed_by`: its start, its factor
        self._looked = 0.0  # when `overall` was last brought up to date
        self.loggers: list[Callable[..., None]] = []  # one for each call that waits for the job
        self.timeline: list[TaskSpan | Decision] = []
        self.primes = self.solves = self.divisor_bits = 0
        self.phase, self.fraction = "input", 0.0  # when no task of a leading actor runs
        self.overall = 0.0
        self.first_heard = math.inf  # when a task first started or went on, since the last pause

    def now(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._began

    def pause(self) -> None:
        self._paused_at, self._resumed = time.perf_counter(), trio.Event()

    def resume(self) -> None:
        if self._paused_at is not None:
            self._began += time.perf_counter() - self._paused_at
            self._paused_at, self.first_heard = None, math.inf
            self._resumed.set()

    async def wait_while_paused(self) -> None:
        """Keep a loop that looks at the clock from running while the clock stands still."""
        if self._paused_at is not None:
            await self._resumed.wait()

    def log(self, event: str, **fields: object) -> None:
        for log in self.loggers:
            log(event, **fields)

    def decide(self, decision: str, reason: str) -> None:
        self.timeline.append(Decision(self.now(), decision, reason))
        self.log("decision", decision=decision, reason=reason)

    @contextmanager
    def expecting(self, seconds_left: Callable[[], float | None]) -> Iterator[None]:
        """Count a prediction towards the time that is left, during the block."""
        self._outlooks.append(seconds_left)
        try:
            yield
        finally:
            self._outlooks.remove(seconds_left)

    @contextmanager
    def followed_by(self, times: float) -> Iterator[None]:
        """Expect work after the block that takes so many times as long as the block does."""
        self._sequels.append(sequel := (self.now(), times))
        try:
            yield
        finally:
            self._sequels.remove(sequel)

    def progress(self, elapsed: float) -> Progress:
        """Where the job stands, for a call that began so long ago.

        At each look `overall` covers worked/(worked + remaining) of its distance to 1, where
        `worked` is the time since the last look. So it never falls, whatever the prediction does.
        """
        now, remaining = self.now(), self._remaining()
        worked, self._looked = now - self._looked, now
        if remaining is not None and worked > 0:
            rest = max(remaining, _SURPRISE_SHARE * now)
            self.overall += (1 - self.overall) * worked / (worked + rest)
        phase, fraction = self.phase, self.fraction
        if leading := [task for task in self._running.values() if task[0] in _LEADING_ACTORS]:
            _, phase, fraction = min(leading, key=lambda task: _LEADING_ACTORS.index(task[0]))
        counts = self.primes, self.solves, self.divisor_bits
        fraction = max(0.0, min(1.0, fraction))
        return Progress(phase, fraction, elapsed, *counts, min(1.0, self.overall), remaining)

    async def run(
        self,
        workers: Workers,
        actor: str,
        name: str,
        task: Task[Result],
        kept: Callable[[object], object] | None = None,
        watch: Watch | None = None,
    ) -> tuple[Result, float]:
        """Run a task for an actor, and put it on the timeline however it ends."""
        key, start, label = object(), None, f"{name} (stopped)"

        def started() -> None:
            nonlocal start
            self.first_heard = min(self.first_heard, now := self.now())
            if start is None:
                start, self._running[key] = now, (actor, name, 0.0)
            if watch is not None and watch.began is None:
                watch.began = now

        def stepped(position: Position) -> None:
            self._running[key] = actor, position.phase or name, position.fraction
            if watch is not None:
                watch.share = min(1.0, position.share)

        try:
            if task.instant:
                started()
                began = time.perf_counter()
                outcome = task.compute(task.arguments, Monitor()), time.perf_counter() - began
            else:
                minds_steps = actor in _LEADING_ACTORS
                outcome = await workers.run(task, Listener(started, stepped, kept, minds_steps))
            label = name
            return outcome
        except TooLarge as error:
            raise workers.too_large(error.args[0]) from None
        finally:
            self._running.pop(key, None)
            if start is not None:
                self.timeline.append(TaskSpan(actor, label, start, self.now()))
                self.log("task", actor=actor, task=label, seconds=self.now() - start)

    def _remaining(self) -> float | None:
        known = [seconds for outlook in self._outlooks if (seconds := outlook()) is not None]
        remaining = sum(known)
        for began, times in reversed(self._sequels):
            remaining += times * (self.now() - began + remaining)
        return float(remaining) if known and remaining < math.inf else None
