"""Many determinants in one call.

The matrices are read on the caller's thread, a few milliseconds at a time and only a little ahead
of the work. Small ones are gathered into pieces, and any other gets a job, as a single call would.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from operator import length_hint
from typing import Any

import numpy as np

from introdet._call.ask import begin_intake, submit
from introdet._call.caller import Caller, Steps, outlook, timed_out
from introdet._call.pending import Pending
from introdet._call.pieces import Pieces
from introdet._call.place import PROGRESS_SECONDS, TURN_SECONDS
from introdet._call.questions import DETERMINANT, Problem
from introdet._inputs import stacks
from introdet_engine.errors import DetTimeout, MatrixError
from introdet_engine.kernels.small.direct import determinant
from introdet_engine.logs import is_logging, log, new_job_id
from introdet_engine.reports import Progress

_LARGEST_UNGATHERED = 48  # up to this order, a determinant costs less than gathering it for a piece


def determinants(caller: Caller, source: Any) -> Steps[list[int | Fraction]]:
    """Find the determinant of each matrix, in order. A DetTimeout holds the first of them."""
    batch = _Batch(caller, source)
    try:
        yield from batch.run()
    except DetTimeout:
        if caller.seconds_to_wait():  # not this call's, but one from the caller's own iterator
            raise
        raise batch.final_timeout() from None
    if is_logging():
        yield from caller.load("structlog")
        log("batch", job=new_job_id(), count=len(batch.values), seconds=caller.elapsed())
    return batch.values


class _Batch:
    """The state of one `det_many`: how far it has read, and the values that have come."""

    def __init__(self, caller: Caller, source: Any) -> None:
        stack = self._stack = stacks.as_stack(source)
        self._matrices = stacks.matrices_of(source) if stack is None else iter(stack)
        self.values: list[Any] = []  # None until it is known
        self._caller = caller
        self._total = len(source) if hasattr(source, "__len__") else 0  # if it is known
        self._pieces = Pieces(caller, self._total)
        self._options = replace(caller.options, on_progress=None, timeout=None)  # of one job
        self._singles: dict[int, Pending[Any]] = {}  # by the index of their matrix
        self._submitted = count(1)
        self._done, self._shown, self._turn_ends = 0, -math.inf, 0.0

    def run(self) -> Steps[None]:
        self._turn_ends = time.perf_counter() + TURN_SECONDS
        if self._stack is not None and self._options.strategy == "auto":
            yield from self._read_stack(self._stack)
        else:
            yield from self._read_each(self._matrices)
        self._pieces.flush()
        while self._done < len(self.values):
            yield from self._take_turn(wait=True)
        self._total = self._done
        self._show_progress()

    def final_timeout(self) -> DetTimeout:
        """Make the error, and give it the values before the first gap. This ends the batch."""
        self._collect()
        ready = min([len(self.values), *self._singles, *self._pieces.first_places()])
        progress = self._progress()
        message = f"{ready:,} determinants were ready after {self._caller.options.seconds:g} s"
        error = DetTimeout(f"{message} ({outlook(progress)}); they are in .results", progress)
        del self.values[ready:]
        error.results, error.advanced = self.values, ready > 0  # a copy could take seconds
        return error

    def _read_stack(self, stack: Any) -> Steps[None]:
        while (first := len(self.values)) < len(stack):
            part = stack[first : first + self._pieces.room_for(stack[first], first)]
            found = stacks.machine_integers(part)
            if found is not None and self._pieces.add_stack(found, first):
                self.values += [None] * len(part)
                yield from self._take_turn()
            elif found is None and self._options.floats == "exact":
                yield from self._read_floats(part)
            else:
                yield from self._read_each(iter(part))

    def _read_floats(self, stack: Any) -> Steps[None]:
        for part in stacks.float_slices(stack):
            if (values := stacks.float_determinants(part)) is None:
                yield from self._read_each(iter(part))
            else:
                self.values += values
                self._done += len(values)
                yield from self._take_turn()

    def _read_each(self, matrices: Iterator[Any]) -> Steps[None]:
        auto, values, clock = self._options.strategy == "auto", self.values, time.perf_counter
        plain = list, tuple, np.ndarray
        for matrix in matrices:
            tiny = auto and type(matrix) in plain and length_hint(matrix) <= _LARGEST_UNGATHERED
            if tiny and (value := determinant(matrix)) is not None:
                values.append(value)
                self._done += 1
                if clock() < self._turn_ends:
                    continue
            else:
                try:
                    intake = yield from begin_intake(self._caller, DETERMINANT, (matrix,))
                    problem = yield from self._caller.wait_for(intake, "input")
                except MatrixError as error:
                    raise MatrixError(f"matrix {len(values)} (counting from 0): {error}") from None
                yield from self._begin(problem)
            yield from self._take_turn()

    def _begin(self, problem: Problem) -> Steps[None]:
        """Put a matrix in a piece, or else give it a job."""
        index, taken = len(self.values), problem.taken
        if self._options.strategy == "auto" or not taken.matrix.n:
            yield from self._caller.load(*DETERMINANT.quick_modules(problem))
            if self._pieces.add_matrix(taken.matrix, index, taken.denominator):
                self.values.append(None)
                return
        # The k-th job gets 1/k(k + 1) of the allowed error; these shares sum to 1.
        k = next(self._submitted)
        share = math.nextafter(float(self._options.epsilon) / (k * (k + 1)), 0)
        options = (
            replace(self._options, epsilon=share) if share else replace(self._options, proof=True)
        )
        self._singles[index] = submit(self._caller, options, DETERMINANT, Pending.of(problem))
        self.values.append(None)

    def _take_turn(self, wait: bool = False) -> Steps[None]:
        """Collect what has ended, start what can start, and heed the deadline.

        This waits while enough work is under way, and with `wait` until some of it has ended.
        """
        before = self._done
        while True:
            if is_due := self._caller.elapsed() >= self._shown + PROGRESS_SECONDS:
                self._pieces.flush()  # a slow iterator might take long to fill a piece
            self._collect()
            self._pieces.start()
            if self._done == len(self.values) and (wait or self._done == self._total):
                return
            if is_due:
                self._show_progress()
            if not (seconds := self._caller.seconds_to_wait()):
                raise timed_out(self._caller.options, self._progress())
            full = self._pieces.is_full or len(self._singles) > self._pieces.cores
            if not full and not (wait and self._done == before):
                break
            yield seconds
        if time.perf_counter() >= self._turn_ends:
            yield 0
            self._turn_ends = time.perf_counter() + TURN_SECONDS

    def _collect(self) -> None:
        for first, values in self._pieces.finished():
            self.values[first : first + len(values)] = values
            self._done += len(values)
        for index in [index for index, job in self._singles.items() if job.ended]:
            (self.values[index], _), _ = self._caller.result_of(self._singles.pop(index))
            self._done += 1

    def _show_progress(self) -> None:
        self._shown = self._caller.elapsed()
        self._caller.show(self._progress())

    def _progress(self) -> Progress:
        fraction = min(1.0, self._done / self._total) if self._total else 0.0
        phase, elapsed = f"batch, {self._done:,} done", self._caller.elapsed()
        remaining = elapsed * (1 - fraction) / fraction if fraction else None
        return Progress(phase, fraction, elapsed, 0, 0, 0, fraction, remaining)
