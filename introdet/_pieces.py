"""The pieces of a batch: stacks of machine integers, gathered into tasks of a fitting length."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from introdet._aside import SideTask
from introdet._caller import Caller
from introdet._engine_thread import Job
from introdet._pending import Pending
from introdet_engine.algorithms.arithmetic.lowest_terms import quotient
from introdet_engine.algorithms.exact.direct import compiled_memory
from introdet_engine.algorithms.exact.stack import determinants_of_stacks, stack_seconds
from introdet_engine.arrays import Integers
from introdet_engine.matrix.matrices import Matrix

if TYPE_CHECKING:
    from introdet_engine.workers.interface import Pool

_SECONDS = 0.012  # of a piece: long beside starting a thread, short beside a deadline
_TASK_OVERHEADS = 25  # and so many times what a task costs the pool
_MOST_BYTES = 2**22
MOST_MATRICES = 2**16  # their Python integers are made in one hold of the GIL
_COPIES = 3  # of a piece: the caller's, its pickle, and the worker's
_AHEAD = 2  # pieces under way for each core, so that none waits for the next
_BRIEF_SECONDS = 3e-4  # a piece this short takes less time than a thread
LONGEST_MATRIX_SECONDS = 0.5  # beyond, the actors are faster

_Place: TypeAlias = tuple[
    int, int, Sequence[int] | None
]  # the first index, the count, denominators


@dataclass(eq=False)
class Piece:
    stacks: list[Integers | Matrix] = field(default_factory=list)
    places: list[_Place] = field(default_factory=list)
    count: int = 0
    seconds: float = 0
    nbytes: int = 0
    scratch: int = 0

    @property
    def memory(self) -> int:
        return _COPIES * self.nbytes + self.scratch


class Pieces:
    largest_at_once = 48  # up to this order, a determinant costs less than gathering it for a piece

    def __init__(self, caller: Caller) -> None:
        self._caller, self._executor = caller, caller.executor
        self.cores, self._seconds = self._executor.cores, _SECONDS  # until a pool says otherwise
        self._open = Piece()
        self._waiting: deque[tuple[Piece, SideTask[list[int]]]] = deque()
        self._unfinished: list[tuple[Piece, SideTask[list[int]]]] = []  # the waiting ones too
        self._job: Job[None] | None = None

    @property
    def is_full(self) -> bool:
        return len(self._unfinished) >= _AHEAD * self.cores

    def room_for(self, sample: Integers) -> int:
        """How many matrices like this one make a piece."""
        seconds, nbytes = stack_seconds(len(sample), _bits(sample)), 8 * sample.size + 64
        return max(
            1, min(MOST_MATRICES, math.ceil(self._seconds / seconds), self._most_bytes() // nbytes)
        )

    def add_matrix(self, matrix: Matrix, index: int, denominator: int) -> bool:
        if matrix.entries.wide or not self._suits(matrix.n, matrix.entries.bits):
            return False
        return self.add(
            matrix.to_dense().small[None], index, None if denominator == 1 else [denominator]
        )

    def add(self, stack: Integers, first: int, denominators: Sequence[int] | None) -> bool:
        """The matrices from index `first` on, with what to divide their determinants by.

        False if they are too large for a piece.
        """
        count, n, bits = len(stack), stack.shape[1], _bits(stack[0])
        if not self._suits(n, bits):
            return False
        seconds, nbytes = count * stack_seconds(n, bits), stack.nbytes + 64 * count
        self._append(
            stack, (first, count, denominators), seconds, nbytes, compiled_memory(n, count)
        )
        return True

    def flush(self) -> None:
        piece, self._open = self._open, Piece()
        if piece.stacks:
            task = self._caller.own(
                SideTask(partial(determinants_of_stacks, piece.stacks), self._caller.wake)
            )
            self._unfinished.append((piece, task))
            if piece.seconds < _BRIEF_SECONDS:
                task.succeed(determinants_of_stacks(piece.stacks))
            else:
                self._queue(piece, task)

    def start(self) -> None:
        """Give the waiting pieces to side threads, or else to a job, which then takes them all."""
        if self._job is not None and self._job.ended:
            job, self._job = self._job, None
            self._caller.result_of(job)
        while self._job is None and self._waiting:
            piece, task = self._waiting[0]
            if self._executor.start_aside(task, piece.seconds, piece.memory):
                self._waiting.popleft()
            elif len(self._unfinished) > len(self._waiting):
                return  # one of our own will free a core, and wake the caller
            else:
                self._job = self._caller.own(Job(self._run_on_pool, self._caller.wake))
                self._executor.submit(self._job)

    def finished(self) -> Iterator[tuple[int, Sequence[int | Fraction]]]:
        """Runs of new determinants, each with the index of its first."""
        for entry in [entry for entry in self._unfinished if entry[1].ended]:
            self._unfinished.remove(entry)
            piece, values, start = entry[0], self._caller.result_of(entry[1]), 0
            for first, count, denominators in piece.places:
                own = values[start : (start := start + count)]
                yield first, own if denominators is None else list(map(quotient, own, denominators))

    def first_places(self) -> list[int]:
        """The first index of each piece that is not finished."""
        pieces = [self._open, *(piece for piece, _ in self._unfinished)]
        return [piece.places[0][0] for piece in pieces if piece.places]

    def _append(
        self, stack: Integers | Matrix, place: _Place, seconds: float, nbytes: int, scratch: int
    ) -> None:
        piece = self._open
        piece.stacks.append(stack)
        piece.places.append(place)
        piece.count += place[1]
        piece.seconds += seconds
        piece.nbytes += nbytes
        piece.scratch = max(piece.scratch, scratch)
        if self._is_complete(piece):
            self.flush()

    def _is_complete(self, piece: Piece) -> bool:
        """A part of a stack was cut to fill a piece."""
        cut_to_size = piece.places[-1][1] > 1
        return cut_to_size or piece.seconds >= self._seconds or piece.nbytes >= self._most_bytes()

    def _queue(self, piece: Piece, task: SideTask[list[int]]) -> None:
        self._waiting.append((piece, task))

    async def _run_on_pool(self, pool: "Pool", _: Pending[None]) -> None:
        """On the engine's thread, until no piece waits or runs."""
        import trio

        from introdet_engine.workers.interface import Listener, Task

        async def run(piece: Piece, outcome: Pending[list[int]]) -> None:
            task = Task(determinants_of_stacks, (piece.stacks,), piece.memory)
            values, _ = await workers.run(task, Listener(lambda: None, lambda *_: None))
            launch()
            outcome.succeed(values)

        def launch() -> None:
            self.cores = workers.cores
            self._seconds = max(_SECONDS, _TASK_OVERHEADS * workers.task_seconds)
            while self._waiting:
                nursery.start_soon(run, *self._waiting.popleft())

        async with pool.lease(0, 0) as workers, trio.open_nursery() as nursery:
            launch()

    def _suits(self, n: int, bits: int) -> bool:
        fits = compiled_memory(n) + _COPIES * 8 * n * n <= self._executor.memory_limit // 2
        seconds = stack_seconds(n, bits)
        return seconds < _BRIEF_SECONDS or (fits and seconds <= LONGEST_MATRIX_SECONDS)

    def _most_bytes(self) -> int:
        return min(_MOST_BYTES, self._executor.memory_limit // (2 * _COPIES * _AHEAD * self.cores))


def _bits(sample: Integers) -> int:
    """Only for forecasts: a float that is not whole will fill a machine word."""
    if sample.dtype.kind == "f":
        with np.errstate(invalid="ignore"):  # a signalling NaN
            if (sample != np.rint(sample)).any():
                return 62
    with suppress(TypeError, ValueError, OverflowError):
        return min(64, max(-int(sample.min(initial=0)), int(sample.max(initial=0))).bit_length())
    return 64
