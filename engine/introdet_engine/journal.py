"""The record of one call: its timeline, its counts, and where it stands."""

import time
from collections.abc import Callable

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.logs import log, new_job_id
from introdet_engine.reports import Decision, Progress, TaskSpan
from introdet_engine.workers.interface import Listener, Result, Resumption, Task, Workers

# The running task of the first of these speaks for the whole call.
_LEADING_ACTORS = ("fallback", "solver", "bonus", "supervisor")


class Journal:
    def __init__(self, began: float) -> None:
        """`began` is the `time.perf_counter()` of the call."""
        self._began = began
        self._running: dict[object, tuple[str, str, float]] = {}  # actor, phase, fraction
        self.job = new_job_id()
        self.timeline: list[TaskSpan | Decision] = []
        self.primes = self.solves = self.divisor_bits = 0
        self.phase, self.fraction = "input", 0.0  # when no task of a leading actor runs

    def now(self) -> float:
        return time.perf_counter() - self._began

    def log(self, event: str, **fields: object) -> None:
        log(event, job=self.job, **fields)

    def decide(self, decision: str, reason: str) -> None:
        self.timeline.append(Decision(self.now(), decision, reason))
        self.log("decision", decision=decision, reason=reason)

    def progress(self) -> Progress:
        phase, fraction = self.phase, self.fraction
        if leading := [task for task in self._running.values() if task[0] in _LEADING_ACTORS]:
            _, phase, fraction = min(leading, key=lambda task: _LEADING_ACTORS.index(task[0]))
        fraction = max(0.0, min(1.0, fraction))
        return Progress(phase, fraction, self.now(), self.primes, self.solves, self.divisor_bits)

    async def run(
        self,
        workers: Workers,
        actor: str,
        name: str,
        task: Task[Result],
        kept: Callable[[object], None] | None = None,
        resumption: Resumption | None = None,
    ) -> tuple[Result, float]:
        """Run a task for an actor, and put it on the timeline however it ends."""
        key, start, label = object(), None, f"{name} (stopped)"

        def started() -> None:
            nonlocal start
            start = self.now() if start is None else start
            stepped(0.0, None)

        def stepped(fraction: float, phase: str | None) -> None:
            self._running[key] = actor, phase or name, fraction

        try:
            if task.brief:
                started()
                began = self.now()
                outcome = task.compute(task.arguments, Monitor()), self.now() - began
            else:
                listener = Listener(started, stepped, kept, resumption, actor in _LEADING_ACTORS)
                outcome = await workers.run(task, listener)
            label = name
            return outcome
        finally:
            self._running.pop(key, None)
            if start is not None:
                self.timeline.append(TaskSpan(actor, label, start, self.now()))
                self.log("task", actor=actor, task=label, seconds=self.now() - start)
