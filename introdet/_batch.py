"""Many determinants in one call.

The matrices are read on the caller's thread, a few milliseconds at a time and only a little ahead
of the work. Those of machine integers are gathered into pieces, which run on side threads or, while
the actors have other jobs, as tasks of one job. Any other matrix takes the route of a single call.
"""

import math
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from operator import length_hint
from typing import TYPE_CHECKING, Any

from introdet import _request
from introdet._caller import PROGRESS_SECONDS, Caller, Steps
from introdet._pending import Pending
from introdet_engine.algorithms.arithmetic.lowest_terms import is_brief, quotient
from introdet_engine.errors import DetTimeout, MatrixError
from introdet_engine.kernels.small.direct import determinant
from introdet_engine.logs import is_logging, log, new_job_id
from introdet_engine.reports import Progress

if TYPE_CHECKING:
    from introdet_engine.matrix.matrices import Matrix

_TURN_SECONDS = 0.004  # of reading, before a loop's other tasks run


def determinants(caller: Caller, source: Any) -> Steps[list[int | Fraction]]:
    yield from caller.load("introdet._inputs.stacks")
    yield from caller.load("introdet._pieces")
    if not caller.executor.is_local:
        yield from caller.load("introdet._cluster_pieces")
    batch = _Batch(caller, source)
    try:
        yield from batch.run()
    except DetTimeout:
        if caller.seconds_to_wait():  # not this call's, but one from the caller's own iterator
            raise
        raise batch.timed_out() from None
    if is_logging():
        yield from caller.load("structlog")
        log("batch", job=new_job_id(), count=len(batch.values), seconds=caller.elapsed())
    return batch.values


class _Batch:
    def __init__(self, caller: Caller, source: Any) -> None:
        from introdet._pieces import Pieces

        self.values: list[Any] = []  # None until it is known
        self._caller, self._source = caller, source
        if caller.executor.is_local:
            self._pieces = Pieces(caller)
        else:
            from introdet._cluster_pieces import ClusterPieces

            self._pieces = ClusterPieces(caller, lambda: (self._done, self._total))
        self._options = replace(caller.options, on_progress=None, timeout=None)  # of one job
        self._singles: dict[int, Pending[Any]] = {}  # by the index of their matrix
        self._submitted = count(1)
        self._total = 0  # if it is known
        self._done, self._shown, self._turn_ends = 0, -math.inf, 0.0

    def run(self) -> Steps[None]:
        from introdet._inputs.stacks import as_stack, matrices_of

        stack = as_stack(self._source)
        matrices = matrices_of(self._source) if stack is None else iter(stack)
        self._total = len(self._source) if hasattr(self._source, "__len__") else 0
        self._turn_ends = time.perf_counter() + _TURN_SECONDS
        if stack is not None and self._options.strategy == "auto":
            yield from self._read_stack(stack)
        else:
            yield from self._read_each(matrices)
        self._pieces.flush()
        while self._done < len(self.values):
            yield from self._take_turn(wait=True)
        self._show_progress()

    def timed_out(self) -> DetTimeout:
        self._collect()
        first_open = min([len(self.values), *self._singles, *self._pieces.first_places()])
        message = f"{first_open:,} determinants were ready after {self._options.seconds:g} s"
        return DetTimeout(
            f"{message}; they are in .results", self._progress(), self.values[:first_open]
        )

    def _read_stack(self, stack: Any) -> Steps[None]:
        from introdet._inputs.stacks import machine_integers

        while (first := len(self.values)) < len(stack):
            part = stack[first : first + self._pieces.room_for(stack[first])]
            found = machine_integers(part)
            if found is not None and self._pieces.add(found, first, None):
                self.values += [None] * len(part)
                yield from self._take_turn()
            elif found is None and self._options.floats == "exact":
                yield from self._read_floats(part)
            else:
                yield from self._read_each(iter(part))

    def _read_floats(self, stack: Any) -> Steps[None]:
        from introdet._inputs.stacks import float_determinants, float_slices

        for part in float_slices(stack):
            if (values := float_determinants(part)) is None:
                yield from self._read_each(iter(part))
            else:
                self.values += values
                self._done += len(values)
                yield from self._take_turn()

    def _read_each(self, matrices: Iterator[Any]) -> Steps[None]:
        auto, values, clock = self._options.strategy == "auto", self.values, time.perf_counter
        plain = list, tuple, sys.modules["numpy"].ndarray
        largest = self._pieces.largest_at_once
        for matrix in matrices:
            tiny = auto and type(matrix) in plain and length_hint(matrix) <= largest
            if tiny and (value := determinant(matrix)) is not None:
                values.append(value)
                self._done += 1
                if clock() < self._turn_ends:
                    continue
            else:
                try:
                    taken = yield from _request.taken_in(self._caller, matrix)
                except MatrixError as error:
                    raise MatrixError(f"matrix {len(values)} (counting from 0): {error}") from None
                yield from self._begin(*taken)
            yield from self._take_turn()

    def _begin(self, matrix: "Matrix", denominator: int) -> Steps[None]:
        index, value = len(self.values), None
        if self._options.strategy == "auto":
            if self._pieces.add_matrix(matrix, index, denominator):
                self.values.append(None)
                return
            value = yield from _request.direct_value(self._caller, matrix)
        if value is not None and is_brief(value, denominator):
            self.values.append(quotient(value, denominator))
            self._done += 1
            return
        # The k-th job gets 1/k(k + 1) of the allowed error; these shares sum to 1.
        k = next(self._submitted)
        share = math.nextafter(float(self._options.epsilon) / (k * (k + 1)), 0)
        options = (
            replace(self._options, epsilon=share) if share else replace(self._options, proof=True)
        )
        self._singles[index] = _request.submit(self._caller, options, matrix, denominator)
        self.values.append(None)

    def _take_turn(self, wait: bool = False) -> Steps[None]:
        """Collect and start work; wait while enough is under way, or if told to and none ends."""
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
                raise self.timed_out()
            full = self._pieces.is_full or len(self._singles) > self._pieces.cores
            if not full and not (wait and self._done == before):
                break
            yield seconds
        if time.perf_counter() >= self._turn_ends:
            yield 0
            self._turn_ends = time.perf_counter() + _TURN_SECONDS

    def _collect(self) -> None:
        for first, values in self._pieces.finished():
            self.values[first : first + len(values)] = values
            self._done += len(values)
        for index in [index for index, job in self._singles.items() if job.ended]:
            self.values[index] = self._caller.result_of(self._singles.pop(index)).value
            self._done += 1

    def _show_progress(self) -> None:
        self._shown = self._caller.elapsed()
        if self._caller.options.on_progress is not None:
            self._caller.options.on_progress(self._progress())

    def _progress(self) -> Progress:
        fraction = min(1.0, self._done / self._total) if self._total else 0.0
        return Progress(f"batch, {self._done:,} done", fraction, self._caller.elapsed(), 0, 0, 0)
