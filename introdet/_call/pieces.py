"""The pieces of a batch: small matrices gathered into tasks, for side threads or for any pool."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from introdet._call import place
from introdet._call.caller import Caller
from introdet._call.engine_thread import Errand
from introdet._call.side_threads import SideTask
from introdet_engine.algorithms.arithmetic.lowest_terms import is_short_gcd, quotient
from introdet_engine.algorithms.exact.direct import compiled_memory, quick_determinant
from introdet_engine.algorithms.exact.stack import determinants_of_stacks, stack_seconds
from introdet_engine.arrays import Integers
from introdet_engine.matrix.entries import narrowest_type
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.batch_sizing import BatchSizing

if TYPE_CHECKING:
    from introdet._call.jobs import Jobs
    from introdet_engine.workers.interface import Workers

_MOST_BYTES = 2**22
_MOST_MATRICES = 2**16  # their Python integers are made in one hold of the GIL
_COPIES = 3  # of a piece: the caller's, its pickle, and the worker's
_AHEAD = 2  # pieces under way for each core, so that none waits for the next


class _Run(NamedTuple):
    """Consecutive matrices of the batch, and what to divide their determinants by."""

    first: int
    size: int
    denominator: int = 1


@dataclass(eq=False)
class _Piece:
    """The matrices of one task, their places in the batch, and what they should cost."""

    stacks: list[Integers | Matrix] = field(default_factory=list)
    runs: list[_Run] = field(default_factory=list)
    count: int = 0
    seconds: float = 0
    nbytes: int = 0
    scratch: int = 0

    @property
    def memory(self) -> int:
        return _COPIES * self.nbytes + self.scratch


class Pieces:
    """Gathers matrices into an open piece, starts each once it is full, and collects them."""

    def __init__(self, caller: Caller, total: int) -> None:
        """`total` is the number of matrices in the batch, or 0 if that is unknown."""
        self._caller, self._executor, self._total = caller, caller.executor, total
        self.cores, self._trip = self._executor.cores, self._executor.trip  # until a pool says more
        self._open = _Piece()
        self._waiting: deque[tuple[_Piece, SideTask[list[int]]]] = deque()
        self._unfinished: list[tuple[_Piece, SideTask[list[int]]]] = []  # the waiting ones too
        self._errand: Errand[None] | None = None
        self._begun_seconds = 0.0  # predicted, of all pieces so far
        self._begun_count = 0

    @property
    def is_full(self) -> bool:
        return len(self._unfinished) >= _AHEAD * self.cores

    def room_for(self, sample: Integers, first: int) -> int:
        """How many matrices like this one make a piece, from this index on."""
        seconds, nbytes = stack_seconds(len(sample), _bits(sample)), 8 * sample.size + 64
        count = math.ceil(self._length(seconds, first) / seconds) if seconds < math.inf else 1
        return max(1, min(_MOST_MATRICES, count, self._most_bytes() // nbytes))

    def add_matrix(self, matrix: Matrix, index: int, denominator: int) -> bool:
        """Put one matrix in a piece. Returns False if it needs a job instead."""
        if (quick := quick_determinant(matrix, cores=self.cores)) is None:
            return False
        bits = matrix.n * (matrix.entries.bits + matrix.n.bit_length())
        work = place.Work(*quick.cost, quick.frees_gil, quick.job_seconds)
        if not is_short_gcd((1 << bits) - 1, denominator) or not self._takes(work, matrix.nbytes):
            return False
        stack = matrix if matrix.entries.wide else matrix.to_dense().small[None]
        self._append(stack, _Run(index, 1, denominator), work, matrix.nbytes + bits // 8)
        return True

    def add_stack(self, stack: Integers, first: int) -> bool:
        """Make a piece of the matrices from index `first` on. False if each needs a job."""
        count, n = stack.shape[:2]
        each = place.Work(stack_seconds(n, _bits(stack[0])), compiled_memory(n))
        if not self._takes(each, stack[0].nbytes):
            return False
        if self._trip.byte_seconds and (high := int(stack.max(initial=0))) < 2**31:
            stack = stack.astype(narrowest_type(int(stack.min(initial=0)), high), copy=False)
        work = place.Work(count * each.seconds, compiled_memory(n, count))
        self._append(stack, _Run(first, count), work, stack.nbytes + 64 * count)
        self.flush()
        return True

    def flush(self) -> None:
        """Close the open piece."""
        piece, self._open = self._open, _Piece()
        if piece.stacks:
            compute = partial(determinants_of_stacks, piece.stacks)
            entry = piece, self._caller.own(SideTask(compute, self._caller.wake))
            self._unfinished.append(entry)
            self._begun_seconds += piece.seconds
            self._begun_count += piece.count
            if place.place(self._work(piece), self._executor, True) is place.Place.HERE:
                entry[1].succeed(compute())
            else:
                self._waiting.append(entry)

    def start(self) -> None:
        """Give the waiting pieces to side threads, or else to the actors, who then take all."""
        if self._errand is not None and self._errand.ended:
            errand, self._errand = self._errand, None
            self._caller.result_of(errand)
        while self._errand is None and self._waiting:
            piece, task = self._waiting[0]
            if place.place(work := self._work(piece), self._executor, True) is place.Place.ACTORS:
                if self._executor.is_idle and len(self._unfinished) > len(self._waiting):
                    return  # one of our own will free a core, and wake the caller
                self._errand = self._caller.own(Errand(self._serve, self._caller.wake))
                self._executor.submit(self._errand)
            else:
                self._executor.start_on_side_thread(task, work)
                self._waiting.popleft()

    def finished(self) -> Iterator[tuple[int, Sequence[int | Fraction]]]:
        """Runs of new determinants, each with the index of its first."""
        for entry in [entry for entry in self._unfinished if entry[1].ended]:
            self._unfinished.remove(entry)
            piece, values, start = entry[0], self._caller.result_of(entry[1]), 0
            for first, size, denominator in piece.runs:
                own = values[start : (start := start + size)]
                yield first, own if denominator == 1 else [quotient(v, denominator) for v in own]

    def first_places(self) -> list[int]:
        """The first index of each piece that is not finished."""
        pieces = [self._open, *(piece for piece, _ in self._unfinished)]
        return [piece.runs[0].first for piece in pieces if piece.runs]

    def _takes(self, work: place.Work, nbytes: int) -> bool:
        work = work._replace(memory=work.memory + _COPIES * nbytes)
        if joins := place.joins_a_piece(work, self._executor):
            self._executor.spend(work._replace(seconds=work.seconds / self._executor.cores))
        return joins

    def _append(self, stack: Integers | Matrix, run: _Run, work: place.Work, nbytes: int) -> None:
        piece = self._open
        piece.stacks.append(stack)
        piece.runs.append(run)
        piece.count += run.size
        piece.seconds += work.seconds
        piece.nbytes += nbytes
        piece.scratch = max(piece.scratch, work.memory)
        is_long = piece.seconds >= self._length(piece.seconds / piece.count, piece.runs[0].first)
        if is_long or piece.nbytes >= self._most_bytes() or piece.count >= _MOST_MATRICES:
            self.flush()

    def _length(self, each: float, first: int) -> float:
        """The seconds of a piece that starts at this index, if matrices take so long each."""
        sizing = BatchSizing(self.cores, self._trip.seconds, self._trip.dispatch_seconds)
        total, begun = self._total, self._begun_seconds
        last = sizing.last(each * max(0, total - first)) if total else math.inf
        length = min(sizing.usual(begun, begun), max(last, sizing.round_trip))
        # Local pieces take turns with other calls, and their trips are too cheap to matter.
        return place.PIECE_SECONDS if self._executor.is_local else length

    def _work(self, piece: _Piece) -> place.Work:
        sending = self._trip.dispatch_seconds + self._trip.byte_seconds * piece.nbytes
        return place.Work(piece.seconds, piece.memory, job_seconds=sending, is_piece=True)

    def _most_bytes(self) -> int:
        return min(_MOST_BYTES, self._executor.memory_limit // (2 * _COPIES * _AHEAD * self.cores))

    def _seconds_to_come(self) -> float:
        """The work that is yet to be read. An iterator of unknown length is taken as half done."""
        total, begun = self._total, self._begun_count
        return self._begun_seconds * ((total - begun) / begun if total else 1)

    async def _serve(self, jobs: "Jobs", _: Errand[None]) -> None:
        """Run pieces on the pool, from the engine's thread, until none waits or runs."""
        import trio

        with jobs.pool.expecting(self._seconds_to_come):
            async with jobs.pool.lease(0, 0) as workers, trio.open_nursery() as nursery:
                while self._waiting or nursery.child_tasks:
                    while self._waiting:
                        nursery.start_soon(self._run, workers, *self._waiting.popleft())
                    if workers.cores > self.cores:
                        self._caller.wake()  # there is room for more
                    self.cores = workers.cores
                    await trio.sleep(place.TURN_SECONDS)

    async def _run(self, workers: "Workers", piece: _Piece, outcome: SideTask[list[int]]) -> None:
        from introdet_engine.workers.interface import Listener, Task

        task = Task(determinants_of_stacks, (piece.stacks,), piece.memory)
        deaf = Listener(lambda: None, lambda _: None, minds_steps=False)
        outcome.succeed((await workers.run(task, deaf))[0])
        self._trip = self._trip._replace(seconds=workers.task_seconds)


def _bits(sample: Integers) -> int:
    """About how wide the entries are, for forecasts. A float that is not whole fills a word."""
    if sample.dtype.kind == "f":
        with np.errstate(invalid="ignore"):  # a signalling NaN
            if (sample != np.rint(sample)).any():
                return 62
    with suppress(TypeError, ValueError, OverflowError):
        return min(64, max(-int(sample.min(initial=0)), int(sample.max(initial=0))).bit_length())
    return 64
